"""Input files by content, and output files that appear whole."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class SourceFile:
    """An input on the local disk."""

    path: Path
    name: str
    """What the user calls it: a path, or a URL without its secrets. Safe in messages and in `runs`."""
    sha256: str


@dataclass(frozen=True)
class FeedFiles:
    """What a feed offers for one month."""

    links: list[SourceFile]
    readings: list[SourceFile]
    neighbours: list[SourceFile]
    """Readings of the months before and after, which hold this month's edges when the feed keeps another clock."""


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a temporary name that replaces `path` once the block has written it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.stem}-{uuid.uuid4().hex[:8]}.partial{path.suffix}")
    try:
        yield partial
        flush_to_disk(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def flush_to_disk(path: Path) -> None:
    """Make a file's content, or a folder's list of names, survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
