"""Files that are written for a user: each is whole, or the old one stays and one error says why."""

import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb

from ttp_pipeline.errors import ResourceError
from ttp_pipeline.storage.database import identifier
from ttp_pipeline.storage.files import flush_to_disk

_CUT_SHORT = "it came out incomplete, so the disk may be full"
_WRITING_LIBRARIES = ("pyogrio", "sqlite3", "xlsxwriter")


@contextmanager
def exported(out: Path) -> Iterator[Path]:
    """Yield a name to write to, which replaces `out` once the block has ended. Raises ResourceError if it cannot.

    The name lies in a temporary folder beside `out`, so a writer's own journals and scratch files go with it.
    """
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".ttp-", suffix=".partial", dir=out.parent) as folder:
            with warnings.catch_warnings():
                # GDAL repeats a failed write as warnings while it closes the file.
                warnings.filterwarnings("ignore", category=RuntimeWarning, module="pyogrio")
                yield (partial := Path(folder) / out.name)
            flush_to_disk(partial)
            partial.replace(out)
    except Exception as error:
        if (reason := _failed_write(error, out)) is None:
            raise
        kept = "The earlier file stays as it was." if out.is_file() else "No file was made."
        raise ResourceError(f"{out}: cannot write it: {reason}. {kept}") from None


def require_whole_layer(package: Path, layer: str, rows: int) -> None:
    """Read a GeoPackage's layer back, since GDAL does not report what fails while it closes the file."""
    with closing(sqlite3.connect(package)) as database:

        def value(query: str, *parameters: str) -> object:
            return (database.execute(query, parameters).fetchone() or [None])[0]

        column = value("SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?", layer)
        index = value("SELECT name FROM sqlite_master WHERE name = ?", f"rtree_{layer}_{column}")
        is_whole = value("PRAGMA quick_check") == "ok" and value(f"SELECT count(*) FROM {identifier(layer)}") == rows
    if not is_whole or (column and not index):
        raise OSError(_CUT_SHORT)


def _failed_write(error: BaseException, out: Path) -> str | None:
    """Why writing failed, in words. None if this error is about something else."""
    if isinstance(error, duckdb.IOException):
        # DuckDB also reads the warehouse and spills to the temporary folder, which may be on other disks.
        return str(error).rpartition(": ")[2] if ".partial" in str(error) and out.name in str(error) else None
    cause = error.args[0] if error.args and isinstance(error.args[0], OSError) else error
    if isinstance(cause, OSError):
        is_elsewhere = cause.filename is not None and not out.absolute().is_relative_to(cause.filename)
        return None if is_elsewhere and ".partial" not in str(cause.filename) else cause.strerror or str(cause)
    if type(error).__module__.startswith(_WRITING_LIBRARIES):
        return f"{_CUT_SHORT} ({str(error).rpartition('failed: ')[2][:200]})"
    return None
