"""Turn the machine's failures, which each library reports in its own way, into one plain message."""

import errno
import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager

import duckdb

from ttp_pipeline.errors import InputError, ResourceError
from ttp_pipeline.study import Study

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NOT_ALLOWED = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR)
_STAY = "Earlier results stay as they were."


@contextmanager
def machine_failures(study: Study) -> Iterator[None]:
    """Explain a full disk, a lack of memory or a folder that cannot be written. Other errors pass unchanged."""
    try:
        yield
    except ResourceError:
        raise
    except Exception as error:
        if (reason := _lack_of_room(error)) is not None:
            raise ResourceError(
                f"{study.warehouse}: the disk is full ({reason}). Free some space and run again. {_STAY}"
            ) from None
        if isinstance(error, duckdb.OutOfMemoryException):
            raise ResourceError(
                f"{study.path}: DuckDB needs more than resources.memory_limit ({study.resources.memory_limit}), or "
                f"more disk space to spill to. Raise the limit or use fewer workers. {_STAY}"
            ) from None
        if isinstance(error, MemoryError | BrokenExecutor):
            cause = "the machine ran out of memory" if isinstance(error, MemoryError) else "a worker was killed"
            raise ResourceError(f"{study.path}: {cause}. Fewer workers need less memory. {_STAY}") from None
        if isinstance(error, OSError) and error.errno in _NOT_ALLOWED:
            raise InputError(f"{error.filename or study.warehouse}: {error.strerror}. {_STAY}") from None
        raise


def _lack_of_room(error: BaseException | None) -> str | None:
    """DuckDB, Arrow and GDAL keep only the text of the system's error, and a reader may have wrapped it."""
    while error is not None:
        for code in _NO_ROOM:
            if getattr(error, "errno", None) == code or os.strerror(code) in str(error):
                return os.strerror(code)
        error = error.__cause__ or error.__context__
    return None
