"""Whether a month's files are still being copied in. Half of a text file can read like a whole one."""

import time
from collections.abc import Callable

from ttp_pipeline.errors import NotPublishedError
from ttp_pipeline.storage.files import FeedFiles, SourceFile
from ttp_pipeline.study import Study

_STALLED_FOR_S = 600
"""For how long after its last write a copy may only have paused."""


class StillArrivingError(NotPublishedError):
    """The readings changed while they were being watched."""


def pull_when_still(study: Study, pull: Callable[[], FeedFiles], still_for_s: float) -> FeedFiles:
    """Pull. If the readings were written in the last `still_for_s`, wait that out and see that they stay the same."""
    began = time.time()
    feed = pull()
    if still_for_s and (files := _written_since(study, feed, began - still_for_s)):
        time.sleep(min(still_for_s, max(0, _written_at(files[-1]) + still_for_s - time.time())))
        if _contents(pull()) != _contents(feed):
            raise StillArrivingError(f"{files[-1].name} is still being written.")
    return feed


def just_written(study: Study, feed: FeedFiles) -> list[SourceFile]:
    """The readings that may be a copy which has paused."""
    return _written_since(study, feed, time.time() - _STALLED_FOR_S)


def stops_within_a_line(file: SourceFile) -> bool:
    """Whether it is a text table whose last line has no end."""
    if file.path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    with file.path.open("rb") as stream:
        stream.seek(max(0, file.path.stat().st_size - 2))
        # Two bytes, for UTF-16.
        return not set(stream.read()) & set(b"\r\n")


def _written_since(study: Study, feed: FeedFiles, moment: float) -> list[SourceFile]:
    """Oldest first. A download is left out: its date is that of our own copy."""
    own = [file for file in feed.readings if not file.path.is_relative_to(study.cache_folder)]
    return sorted((file for file in own if _written_at(file) > moment), key=_written_at)


def _written_at(file: SourceFile) -> float:
    try:
        return file.path.stat().st_mtime
    except OSError:
        return time.time()  # It has just been moved away.


def _contents(feed: FeedFiles) -> list[tuple[str, str]]:
    return [(file.name, file.sha256) for file in feed.readings]
