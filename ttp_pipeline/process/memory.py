"""When our own processes collect garbage and hand memory back. A program that imports us decides for itself."""

import atexit
import ctypes
import gc

_ALLOCATIONS_PER_COLLECTION = 50_000


def collect_seldom() -> None:
    """By default a twelfth of a run goes on scanning the libraries' objects, as they are imported and at exit."""
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)


def release_memory() -> None:
    """Hand freed memory back. Otherwise Arrow keeps it, and glibc does for the thread that first asked for it."""
    import pyarrow

    pyarrow.default_memory_pool().release_unused()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
