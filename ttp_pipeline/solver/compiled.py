"""How kernels are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, in strict IEEE arithmetic, and keep the machine code on disk."""
    return _compile(function)


def summing_kernel(function: _Function) -> _Function:
    """A kernel whose sums over instants may be reordered, which is what lets them use vector lanes."""
    return _compile(function, fastmath={"reassoc", "nsz"})


def inner_kernel(function: _Function) -> _Function:
    """A summing kernel for an inner loop. It may not allocate, so Numba need not count references to its arrays."""
    return _compile(function, fastmath={"reassoc", "nsz"}, _nrt=False, forceinline=True)


def _compile(function: _Function, **options: Any) -> _Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast("_Function", numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Numba can write neither beside the package nor in the user's cache folder.
        return cast("_Function", numba.njit(**options)(function))
