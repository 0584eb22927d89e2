"""The latest time of each link, uploaded or collected."""

import tempfile
import threading
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ttp_pipeline.analysis.live.link_times import LiveTimes, judge_rows, read_rows, rows_of
from ttp_pipeline.analysis.live.router import Router
from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.archive.newest import Follower
from ttp_pipeline.sources.archive.store import Archive
from ttp_pipeline.study import Study

_NAME = "The upload"


class LiveBoard:
    """It keeps only links that a served month has measured, so it cannot outgrow the feed."""

    def __init__(self, study: Study) -> None:
        self._columns, self._timezone = study.traffic.columns, study.traffic.timezone or study.timezone
        self._rules, self._lock = study.traffic, threading.Lock()
        self._follower = Follower(Archive(study)) if study.collect.url else None
        self.times = LiveTimes()
        """Replaced and never changed, so a reader needs no lock."""

    def add_records(self, router: Router, records: Sequence[Mapping[str, Any]]) -> Counter[str]:
        """Returns what became of the rows."""
        return self._add(router, rows_of(records))

    def add_collected(self, router: Router) -> None:
        """Take in what the study's archive has gained since the last call, if it collects a feed."""
        if self._follower:
            self._follower.hand_on(partial(self.add_records, router))

    def add_csv(self, router: Router, content: bytes) -> Counter[str]:
        """Returns what became of the rows."""
        # The table reader would also unpack archives and open map layers, whose size the body's limit does not bound.
        if b"\0" in content or not _starts_with_header(content):
            raise InputError(f"{_NAME} is not CSV in UTF-8 with a header line.")
        with tempfile.TemporaryDirectory(prefix="ttp-upload-") as folder:
            (path := Path(folder) / "upload.csv").write_bytes(content)
            return self._add(router, read_rows(path, _NAME, self._columns))

    def _add(self, router: Router, rows: pd.DataFrame) -> Counter[str]:
        new, outcomes = judge_rows(rows, router.links, _NAME, self._timezone, datetime.now(UTC), rules=self._rules)
        with self._lock:
            old = self.times
            taken = {link for link, at in new.measured_at.items() if at >= old.measured_at.get(link, at)}
            self.times = LiveTimes(
                old.times_s | {link: new.times_s[link] for link in taken},
                (old.unobserved - taken) | (new.unobserved & taken),
                old.measured_at | {link: new.measured_at[link] for link in taken},
            )
        late = len(new.times_s) - len(taken)
        outcomes.update({"used": -late, "older than the link's latest": late})
        return +outcomes


def _starts_with_header(content: bytes) -> bool:
    try:
        first = content.decode("utf-8-sig").lstrip()[:1]
    except UnicodeDecodeError:
        return False
    return first.isalnum() or first in tuple('"_,;')
