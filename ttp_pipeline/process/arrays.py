"""The array types that the whole package shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]
Ints = NDArray[np.int64]
Integer = Any
"""A Python or NumPy integer. Kernels cast theirs to one width, or Numba would compile a version for each."""
Masks = NDArray[np.int64]
"""Sets of instants, with instant j at bit j % 64. A set may therefore seem to hold more instants than were put in."""
