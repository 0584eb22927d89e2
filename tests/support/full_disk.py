"""A disk that fills when any one file reaches a given size."""

import resource
from contextlib import contextmanager


@contextmanager
def files_cut_at(size_bytes):
    """Python ignores SIGXFSZ, so the write fails with EFBIG, in GDAL, SQLite and DuckDB too."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
