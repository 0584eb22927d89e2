"""The array types that the solver's kernels take."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Integer = Any
"""A Python or NumPy integer. Kernels cast theirs to one width, or Numba would compile a version for each."""
Masks = NDArray[np.int64]
"""Sets of instants, with instant j at bit j % 64. A set may therefore seem to hold more instants than were put in."""
