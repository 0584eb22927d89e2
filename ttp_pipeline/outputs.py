"""A file that the user asked for by name."""

import tempfile
from pathlib import Path

from ttp_pipeline.errors import InputError


def require_writable(out: Path) -> None:
    """Refuse, before any work is done, a name that cannot become a file. Missing folders are made later."""
    try:
        if out.exists() and not out.is_file():
            raise InputError(f"{out}: this is {'a folder' if out.is_dir() else 'not a plain file'}. Name a file.")
        nearest = next(folder for folder in out.absolute().parents if folder.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except (NotADirectoryError, PermissionError, FileNotFoundError) as error:
        raise InputError(f"{out}: cannot write it ({error.strerror}).") from None
