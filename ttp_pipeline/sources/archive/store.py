"""The archive's files of readings: a file for each poll, until its day's are compacted into one."""

import hashlib
import logging
import os
import re
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from ttp_pipeline.errors import InputError, TtpError
from ttp_pipeline.sources.archive.records import FeedState, PollRecord
from ttp_pipeline.storage.bucket import objects
from ttp_pipeline.storage.database import connect, copy_to_parquet, literal, statement
from ttp_pipeline.storage.files import copy_file, flush_to_disk
from ttp_pipeline.study import Study
from ttp_pipeline.study.storage_path import BucketPath, StoragePath

log = logging.getLogger(__name__)

NO_READINGS = pa.table({"link_id": pa.array([], pa.string()), "time": pa.array([], pa.timestamp("us", "UTC"))})

_NAME = re.compile(
    r"readings/(\d{4}-\d\d-\d\d)/(?:poll|whole)-(\d{8}T\d{6}\.\d{6}Z)-\w+-from-(\d{4}-\d\d-\d\d)\.parquet"
)
_RECORDS = TypeAdapter(list[PollRecord])
_RECORDS_KEY = "ttp_polls"
_MOST_LISTINGS = 10
_ABANDONED_AFTER_S = 86_400


class Entry(NamedTuple):
    """A file of readings. Its name says all this, so that nothing need be opened to find a month."""

    polled_at: datetime
    """Of its last poll."""
    day: date
    """The UTC day of its newest reading, or else of the poll."""
    first_day: date
    """That of its oldest reading. Feeds go on sending a dead sensor's last."""
    name: str


class Archive:
    """One study's."""

    def __init__(self, study: Study) -> None:
        self.study, self.root = study, study.archive

    def sizes(self, folder: str) -> dict[str, int]:
        """The bytes of each file under a folder, by its name in the archive."""
        if isinstance(self.root, BucketPath):
            return {each.path.below(self.root): each.size_bytes for each in objects.listing(self.root / folder / "")}
        sizes = {}
        for parent, _, names in os.walk(self.root / folder):
            for path in (Path(parent, name) for name in names if not name.startswith(".")):
                try:
                    sizes[path.relative_to(self.root).as_posix()] = path.stat().st_size
                except FileNotFoundError:
                    continue
        return sizes

    def put(self, file: Path, name: str) -> None:
        """Store a file, whole and for good."""
        copy_file(file, target := self.root / name)
        if isinstance(target, Path):
            flush_to_disk(target.parent)
            flush_to_disk(target.parent.parent)

    def get(self, name: str, file: Path) -> bool:
        """Copy a file out, and return whether it is still there."""
        source: StoragePath = self.root / name
        if isinstance(source, BucketPath):
            with file.open("wb") as stream:
                return objects.read_into(stream, source) is not None
        try:
            shutil.copyfile(source, file)
        except FileNotFoundError:
            return False
        return True

    def delete(self, names: Iterable[str]) -> None:
        """Whether or not they are there."""
        if isinstance(self.root, BucketPath):
            objects.delete([self.root / name for name in names])
            return
        for name in names:
            (self.root / name).unlink(missing_ok=True)

    def entries(self) -> list[Entry]:
        """In the order of their polls."""
        # A bucket lists in order of name, in which a day's file follows what it replaces. A folder lists in no order,
        # so one pass during a compaction could miss both.
        names = {*self.sizes("readings"), *(self.sizes("readings") if isinstance(self.root, Path) else ())}
        found = filter(None, map(_NAME.fullmatch, names))
        return sorted(
            Entry(datetime.fromisoformat(each[2]), date.fromisoformat(each[1]), date.fromisoformat(each[3]), each[0])
            for each in found
        )

    @contextmanager
    def fetched(self, choose: Callable[[list[Entry]], Sequence[Entry]]) -> Iterator[dict[Entry, Path]]:
        """Local copies of the chosen files. If one is compacted away meanwhile, the choice is made again."""
        with tempfile.TemporaryDirectory(prefix="ttp-archive-") as folder:
            for _ in range(_MOST_LISTINGS):
                copies = {entry: Path(folder, entry.name.replace("/", "-")) for entry in choose(self.entries())}
                if all(objects.in_parallel(lambda copy: self.get(copy[0].name, copy[1]), copies.items())):
                    yield copies
                    return
        raise TtpError(f"{self.root}: its files kept changing while they were read. Try again.")

    def records(self, copies: dict[Entry, Path]) -> list[PollRecord]:
        """The polls in some files, each once and in order."""
        found: dict[str, PollRecord] = {}
        for entry, path in copies.items():
            try:
                listed = _RECORDS.validate_json((pq.read_metadata(path).metadata or {})[_RECORDS_KEY.encode()])
            except (ValueError, KeyError, OSError):
                raise InputError(f"{self.root / entry.name}: this file is damaged. Restore it, or remove it.") from None
            found |= {record.poll_id: record for record in listed}
        return sorted(found.values(), key=lambda record: (record.polled_at, record.poll_id))

    def state(self) -> FeedState:
        """As the latest poll left it. A damaged file must not stop the collection."""
        with self.fetched(lambda entries: entries[-1:]) as copies:
            try:
                return next((record.state for record in self.records(copies)[-1:] if record.state), FeedState())
            except InputError as error:
                log.warning("%s", error)
                return FeedState()

    def add(self, record: PollRecord, readings: pa.Table = NO_READINGS) -> None:
        """Store a poll and its readings, in one write."""
        day = (record.newest_at or record.polled_at).astimezone(UTC).date()
        # A poll that brought nothing explains the gap that begins at the feed's newest reading.
        oldest_at = record.oldest_at or (record.state and record.state.newest_at)
        first_day = min(oldest_at.astimezone(UTC).date(), day) if oldest_at else day
        with tempfile.TemporaryDirectory(prefix="ttp-poll-") as folder:
            with pq.ParquetWriter(
                path := Path(folder, "poll"), readings.schema, compression="zstd", store_schema=False
            ) as out:
                out.write_table(readings)
                out.add_key_value_metadata({_RECORDS_KEY: _dumped([record])})
            self.put(path, _name("poll", day, first_day, record.polled_at, record.poll_id))

    def compact(self, open_days: Collection[date]) -> None:
        """Make one file of each day's, except for days that are still being added to."""
        by_day = defaultdict(list)
        for entry in self.entries():
            by_day[entry.day].append(entry)
        for day in [day for day, entries in by_day.items() if len(entries) > 1 and day not in open_days]:
            self._compact_day(day)

    def merge(self, files: Iterable[Path], out: Path, start: datetime, end: datetime, *options: str) -> int:
        """Write each distinct reading of a span of time once, in order, and return how many there are."""
        with connect(self.study) as connection:
            parameters = {"files": [str(path) for path in files], "start": start, "end": end}
            return copy_to_parquet(connection, statement("archive/distinct_readings"), out, parameters, *options)

    def _compact_day(self, day: date) -> None:
        with self.fetched(lambda entries: [entry for entry in entries if entry.day == day]) as copies:
            *earlier, last = self.records(copies)
            records = [*(record.model_copy(update={"state": None}) for record in earlier), last]
            # Named by its polls: a collector that compacts the same ones makes this very file, and so spares it.
            polls_hash = hashlib.sha256(" ".join(record.poll_id for record in records).encode()).hexdigest()[:16]
            name = _name("whole", day, min(entry.first_day for entry in copies), last.polled_at, polls_hash)
            out = next(iter(copies.values())).with_name("whole")
            metadata = f"KV_METADATA {{{_RECORDS_KEY}: {literal(_dumped(records).decode())}}}"
            self.merge(
                copies.values(), out, datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC), metadata
            )
            self.put(out, name)
            self.delete(entry.name for entry in copies if entry.name != name)
        if isinstance(self.root, Path):
            _remove_abandoned(self.root)


def _name(kind: str, day: date, first_day: date, polled_at: datetime, identifier: str) -> str:
    return f"readings/{day}/{kind}-{polled_at.astimezone(UTC):%Y%m%dT%H%M%S.%fZ}-{identifier}-from-{first_day}.parquet"


def _dumped(records: list[PollRecord]) -> bytes:
    return _RECORDS.dump_json(records, exclude_defaults=True)


def _remove_abandoned(root: Path) -> None:
    """What collectors were writing when they were killed."""
    for path in root.rglob(".*.partial*"):
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
                path.unlink()
