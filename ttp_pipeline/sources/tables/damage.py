"""Turn the many ways in which libraries reject a damaged file into one InputError."""

import csv
import errno
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
from python_calamine import CalamineError

from ttp_pipeline.errors import DamagedError, InputError

_DAMAGE = (
    CalamineError,
    EOFError,
    NotImplementedError,
    OSError,
    OverflowError,
    RecursionError,
    ValueError,
    csv.Error,
    lzma.LZMAError,
    pa.ArrowException,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)
_MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE)


@contextmanager
def explaining_damage(name: str) -> Iterator[None]:
    """Blame the file `name` for what goes wrong in reading it, unless the machine is at fault."""
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) in _MACHINE_FAULTS:
            raise
        if isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError):
            raise InputError(f"{name}: cannot read it ({error.strerror}).") from None
        reason = " ".join(str(error).split())[:200].rstrip(".")
        raise DamagedError(f"{name}: the file is damaged or cut short ({reason}). Save or download it again.") from None
