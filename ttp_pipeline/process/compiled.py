"""The package's Numba decorators. Each compiles on first use, and keeps the machine code on disk if it can."""

import inspect
import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

_ALWAYS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Reordering a sum over instants is what lets it use vector lanes.
_SUMMING = {"fastmath": {"reassoc", "nsz"}}
# Code that never allocates need not count references to its arrays, which would cost more than its arithmetic.
_INNER = {"_nrt": False, "forceinline": True}
log = logging.getLogger(__name__)


def kernel(function: _Function) -> _Function:
    """Compile in strict IEEE arithmetic."""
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


def subroutine(function: _Function) -> _Function:
    """For a function that only kernels call. It needs no entry from Python, which is much of the time to compile."""
    return register_jitable(**_ALWAYS)(function)


def inner_subroutine(function: _Function) -> _Function:
    """A subroutine for an inner loop. It may not allocate."""
    return register_jitable(**_ALWAYS, **_INNER)(function)


def inner_summing_subroutine(function: _Function) -> _Function:
    """A subroutine for an inner loop, whose sums may be reordered."""
    return register_jitable(**_ALWAYS, **_INNER, **_SUMMING)(function)


def _compile(function: _Function, options: dict[str, Any]) -> _Function:
    _announce_compiling()
    options = {**options, **_ALWAYS, "nogil": True}
    function.__qualname__ += f"_{_checksum_of_dependencies(function):x}"
    try:
        return cast("_Function", numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Numba can write neither beside the package nor in the user's cache folder.
        return cast("_Function", numba.njit(**options)(function))


def _checksum_of_dependencies(function: Callable[..., Any]) -> int:
    """Numba notices a change only to a kernel's own file. All else that goes into it must change its cached name."""
    # A function may call one that is defined below it, so each file's imports are followed, not each function's calls.
    namespaces, pending = {}, [function.__globals__]
    while pending:
        namespace = pending.pop()
        if namespace["__file__"] not in namespaces:
            namespaces[namespace["__file__"]] = namespace
            called = (getattr(value, "py_func", value) for value in namespace.values())
            pending += [each.__globals__ for each in called if _is_ours(each)]
    files = sorted(name for name, space in namespaces.items() if _holds_kernels(space))
    constants = [(name, value) for name, value in function.__globals__.items() if isinstance(value, int | float)]
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in files) + repr(constants).encode())


def _is_ours(value: object) -> bool:
    return inspect.isfunction(value) and value.__module__.startswith("ttp_pipeline.")


def _holds_kernels(namespace: dict[str, Any]) -> bool:
    return any(_is_ours(value) and value.__module__ == __name__ for value in namespace.values())


class _Notice(event.Listener):
    """Numba sends no event for a kernel that it loads from disk."""

    is_given = False

    def on_start(self, started: event.Event) -> None:
        if not self.is_given and started.data["dispatcher"].py_func.__module__.startswith("ttp_pipeline."):
            self.is_given = True
            log.info("Compiling for this machine, which can take a minute. Later runs use the result.")

    def on_end(self, ended: event.Event) -> None:
        pass


@cache
def _announce_compiling() -> None:
    """Log once, when this process first compiles one of the package's kernels."""
    event.register("numba:compile", _Notice())
