"""A month of the archive: its readings as one file, and the stretches in which nothing was collected."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from ttp_pipeline.errors import NotPublishedError
from ttp_pipeline.months import Month
from ttp_pipeline.sources.archive.records import PollRecord
from ttp_pipeline.sources.archive.store import Archive, Entry
from ttp_pipeline.storage.cache import cached_folder, code_fingerprint, file_sha256
from ttp_pipeline.storage.database import connect, execute, literal
from ttp_pipeline.storage.files import SourceFile

QUARTER_HOUR = timedelta(minutes=15)

_MARGIN = timedelta(hours=1)
"""A reading beside the month may last into it."""
_OUTAGES_FILE = "collector_outages.json"
_NOTES_KEY = "ttp_collected"


class Outage(NamedTuple):
    """Whole quarter hours for which the archive has nothing, because no poll was made or none succeeded."""

    first_instant: datetime
    last_instant: datetime
    detail: str


_OUTAGES = TypeAdapter(list[Outage])


class MonthNotes(NamedTuple):
    """What a month's file says besides its rows."""

    outages: list[Outage]
    counts: dict[str, int]
    """The replies' values that are no readings of their own, by reason."""


def month_file(archive: Archive, month: Month) -> SourceFile:
    """Each of the month's readings once. Raises NotPublishedError if there are none."""
    study = archive.study
    names = [entry.name for entry in entries_of(month, study.timezone, archive.entries())]
    key = [code_fingerprint("sources/archive"), str(archive.root), month, study.timezone, names]
    path = cached_folder(study.cache_folder / "collected", key, partial(_write, archive, month)) / "readings.parquet"
    return SourceFile(path, f"archive/{month}", file_sha256(path))


def month_notes(path: Path) -> MonthNotes:
    """Those of a `month_file`."""
    outages, counts = json.loads(pq.read_metadata(path).metadata[_NOTES_KEY.encode()])
    return MonthNotes(_OUTAGES.validate_python(outages), counts)


def save_outages(path: Path, folder: Path) -> None:
    """Put those of a `month_file` in the folder of its cleaned month."""
    (folder / _OUTAGES_FILE).write_bytes(_OUTAGES.dump_json(month_notes(path).outages))


def saved_outages(folder: Path) -> list[Outage]:
    """None for a month that was not collected."""
    return _OUTAGES.validate_json(path.read_bytes()) if (path := folder / _OUTAGES_FILE).exists() else []


def entries_of(month: Month, timezone: str, entries: Sequence[Entry]) -> list[Entry]:
    """The files that may hold readings of a month."""
    first, last = (month.start(timezone) - _MARGIN).date(), (month.end(timezone) + _MARGIN).date()
    return [entry for entry in entries if entry.day >= first and entry.first_day <= last]


def collected_quarters(
    archive: Archive, files: Sequence[Path], records: Sequence[PollRecord], start: datetime, end: datetime
) -> np.ndarray:
    """For each quarter hour of a span, whether a reading is dated in it or lasts into it."""
    # A feed that is an hour apart has no outage between its readings.
    steps_s = np.diff(sorted({record.newest_at.timestamp() for record in records if record.newest_at}))
    step_s = min(float(np.quantile(steps_s, 0.25, method="lower")), 3600) if len(steps_s) else 0
    is_collected = np.zeros(max(-((start - end) // QUARTER_HOUR), 0), bool)
    if not files:
        return is_collected
    with connect(archive.study) as connection:
        parameters = {"files": [str(path) for path in files], "start": start, "end": end, "step_s": step_s}
        is_collected[execute(connection, "archive/collected_quarters", **parameters).fetchnumpy()["quarter"]] = True
    return is_collected


def _write(archive: Archive, month: Month, folder: Path) -> None:
    timezone = archive.study.timezone
    start, end = month.start(timezone), month.end(timezone)
    with archive.fetched(partial(entries_of, month, timezone)) as copies:
        records, files = archive.records(copies), list(copies.values())
        is_collected = collected_quarters(archive, files, records, start, end)
        if not is_collected.any():
            raise NotPublishedError(
                f"{archive.root}: nothing has been collected for {month}. `ttp collect STUDY --status` says what has."
            )
        # Two collectors store the same reply twice.
        replies = {(each.newest_at, each.readings): each.counts for each in records if each.newest_at}
        counts = sum((Counter(each) for (at, _), each in replies.items() if start <= at < end), Counter[str]())
        outages = list(_outages(is_collected, start, records))
        notes = json.dumps(MonthNotes(outages, dict(sorted(counts.items()))), default=str)
        metadata = f"KV_METADATA {{{_NOTES_KEY}: {literal(notes)}}}"
        archive.merge(files, folder / "readings.parquet", start - _MARGIN, end + _MARGIN, metadata)


def _outages(is_collected: np.ndarray, start: datetime, records: Sequence[PollRecord]) -> Iterator[Outage]:
    changes = np.flatnonzero(np.diff(is_collected, prepend=True, append=True)).tolist()
    for first, stop in zip(changes[::2], changes[1::2], strict=True):
        span = start + first * QUARTER_HOUR, start + (stop - 1) * QUARTER_HOUR
        outcomes = Counter(record.outcome for record in _polls_during(span[0], records))
        failures = outcomes["failed"] + outcomes["unreadable"]
        # If polls were answered all along, it is the feed that stood still, which the estimate finds by itself.
        if outcomes["repeated"] + outcomes["stored"] >= max((stop - first) / 2, failures):
            continue
        polls = "1 poll" if failures == 1 else f"{failures:,} polls"
        yield Outage(*span, f"was not collected: {polls} failed" if failures else "was not polled")


def _polls_during(first: datetime, records: Sequence[PollRecord]) -> Sequence[PollRecord]:
    """Those between the polls that brought the readings on either side, since a feed's clock lags the collector's."""
    dated = [(at, record.newest_at) for at, record in enumerate(records) if record.newest_at]
    after = next((at for at, newest_at in dated if newest_at >= first), len(records))
    before = max((at for at, _ in dated if at < after), default=-1)
    return records[before + 1 : after]
