"""How kernels are compiled, and the array types that they take."""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering a sum over instants is what lets it use vector lanes.
_SUMMING = {"fastmath": {"reassoc", "nsz"}}
# Code that never allocates need not count references to its arrays, which would cost more than its arithmetic.
_INNER = {"_nrt": False, "forceinline": True}


def kernel(function: _Function) -> _Function:
    """Compile on first use, in strict IEEE arithmetic, and keep the machine code on disk."""
    return _compile(function, {})


def summing_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be reordered."""
    return _compile(function, _SUMMING)


def inner_kernel(function: _Function) -> _Function:
    """A kernel for an inner loop. It may not allocate."""
    return _compile(function, _INNER)


def inner_summing_kernel(function: _Function) -> _Function:
    """A kernel for an inner loop, whose sums may be reordered."""
    return _compile(function, _INNER | _SUMMING)


def _compile(function: _Function, options: dict[str, Any]) -> _Function:
    options = options | {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    function.__qualname__ += f"_{_checksum_of_dependencies(function):x}"
    try:
        return cast("_Function", numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Numba can write neither beside the package nor in the user's cache folder.
        return cast("_Function", numba.njit(**options)(function))


def _checksum_of_dependencies(function: Callable[..., Any]) -> int:
    """Numba notices a change only to a kernel's own file. Other files that go into it must change its cached name."""
    used: list[Any] = [function.__globals__.get(name) for name in function.__code__.co_names]
    files = {__file__, *(inspect.getfile(value.py_func) for value in used if is_jitted(value))}
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in sorted(files)))
