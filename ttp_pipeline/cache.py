"""Results kept under a hash of everything that they were made from."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from ttp_pipeline.locks import Timeout, locked
from ttp_pipeline.resources import SQL_FOLDER

_UNUSED_FOR_S = 90 * 86_400


def file_sha256(path: Path) -> str:
    """The hash of a file's content."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(*parts: object) -> str:
    """A short hash of values that JSON or `str` can spell."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:24]


@cache
def code_fingerprint(*folders: str) -> str:
    """A hash of the Python and SQL in the named folders, so that an upgrade never reuses a stale result."""
    package = Path(__file__).parent
    sources = [(package / name).rglob("*.py") for name in folders] + [
        (SQL_FOLDER / name).rglob("*.sql") for name in folders
    ]
    return fingerprint([file_sha256(path) for found in sources for path in sorted(found)])


def cached_folder(shelf: Path, key: Sequence[object], build: Callable[[Path], object]) -> Path:
    """Return the folder under `shelf` for `key`, calling `build` on an empty one if it is not there yet.

    The folder appears whole or not at all. Of several processes that want it, one builds and the others wait.
    """
    entry = shelf / fingerprint(*key)
    if not entry.is_dir():
        shelf.mkdir(parents=True, exist_ok=True)
        with locked(entry.with_suffix(".lock")):
            if not entry.is_dir():
                _build_whole(entry, build)
    os.utime(entry)
    return entry


def prune(shelf: Path) -> None:
    """Remove what killed builds left behind, and entries that no run has used for 90 days."""
    for entry in sorted(shelf.glob("*/")):
        try:
            with locked(entry.with_suffix(".lock"), wait=False):
                if entry.suffix == ".partial" or time.time() - entry.stat().st_mtime > _UNUSED_FOR_S:
                    # Renamed first: a half-removed entry must not pass for a whole one.
                    shutil.rmtree(entry.rename(entry.with_suffix(".partial")))
        except (Timeout, OSError):
            continue


def _build_whole(entry: Path, build: Callable[[Path], object]) -> None:
    partial = entry.with_suffix(".partial")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir()
    try:
        build(partial)
        partial.rename(entry)
    except BaseException:
        shutil.rmtree(partial, ignore_errors=True)
        raise
