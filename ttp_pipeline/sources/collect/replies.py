"""From a reply to rows in our own columns, dated in UTC by the feed's own time."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds import feed_format
from ttp_pipeline.sources.feeds.datex2.lanes import Breakdowns
from ttp_pipeline.sources.feeds.datex2.tables import reply_tables
from ttp_pipeline.sources.feeds.rows import published_reading_tables
from ttp_pipeline.sources.tables import whole_ids
from ttp_pipeline.sources.timestamps import utc_moments
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study

_CLOCK_ERROR = timedelta(minutes=15)
_TIMESTAMP = pa.timestamp("us", "UTC")


@dataclass(frozen=True)
class Reply:
    """One poll's readings."""

    rows: pa.Table
    counts: Counter[str]
    """Its other values or rows, by the reason that they are left out."""
    oldest_at: datetime
    newest_at: datetime
    rows_hash: str
    values_hash: str
    """The same without the times."""


def read_page(study: Study, source: SourceFile, breakdowns: Breakdowns, counts: Counter[str]) -> pa.Table | None:
    """The rows of one reply, with their times as written, if it has any. What is left out is added to `counts`."""
    if study.traffic.format == "datex2":
        tables = reply_tables(study, source, feed_format(study).reading_columns, breakdowns)
    else:
        tables = published_reading_tables(study, source, needs_time=study.collect.dated_by == "feed")
    batches: list[pa.Table] = []
    for table in tables:
        batches += table.batches()
        counts.update(table.skipped)
        if table.skipped["malformed_row"] and _is_cut(source.path, table.first_malformed):
            raise InputError(f"{source.name}: its last row is cut short.")
    return pa.concat_tables(batches) if any(len(batch) for batch in batches) else None


def dated_reply(study: Study, name: str, pages: Sequence[pa.Table], counts: Counter[str], polled_at: datetime) -> Reply:
    """Raises InputError unless most rows have a time that can be believed."""
    if not pages:
        raise InputError(f"{name}: the reply holds no travel time or speed.")
    rows = pa.concat_tables(pages)
    if study.collect.dated_by == "poll":
        # Collectors that poll a moment apart must date one reply alike.
        slot = datetime.fromtimestamp(polled_at.timestamp() // study.collect.every_s * study.collect.every_s, UTC)
        moments = pa.repeat(pa.scalar(slot, _TIMESTAMP), len(rows))
    else:
        moments = utc_moments(rows, name, study.traffic.timezone or study.timezone, study.traffic.date_order, polled_at)
    is_future = pc.greater(moments, pa.scalar(polled_at + _CLOCK_ERROR, _TIMESTAMP))
    future, unreadable = pc.sum(is_future).as_py() or 0, moments.null_count
    if future > len(rows) / 2:
        raise InputError(f"{name}: its readings are dated in the future. Check `traffic.timezone`, and this clock.")
    if future + unreadable == len(rows):
        raise InputError(f"{name}: its times cannot be read, such as {(rows['time'][0].as_py() or '')[:60]!r}.")
    counts = +(counts + Counter(in_the_future=future, unreadable_time=unreadable))
    values = {
        column: rows[column]
        for column in rows.column_names
        if column not in ("link_id", "date", "time") and rows[column].null_count < len(rows)
    }
    rows = pa.table({"link_id": whole_ids(rows["link_id"]), "time": moments} | values).filter(pc.invert(is_future))
    rows = rows.sort_by([(column, "ascending") for column in rows.column_names])
    span = pc.min_max(rows["time"]).as_py()
    oldest_at, newest_at = (span[end].astimezone(UTC) for end in ("min", "max"))
    values_hash = _hash(rows.drop_columns("time"))
    rows_hash = values_hash if study.collect.dated_by == "poll" else _hash(rows.select(["time"]), values_hash)
    return Reply(rows, counts, oldest_at, newest_at, rows_hash, values_hash)


def _is_cut(path: Path, row: str) -> bool:
    """CSV has no end mark, so a short last row with no line break is all that shows it."""
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 4096, 0))
        return row.strip()[:40].encode() in stream.read().rpartition(b"\n")[2]


def _hash(rows: pa.Table, more: str = "") -> str:
    digest, rows = hashlib.sha256(more.encode()), rows.combine_chunks()
    for batch in rows.to_batches(10_000):
        for column in batch.columns:
            digest.update(repr((column.view(pa.int64()) if column.type == _TIMESTAMP else column).to_pylist()).encode())
    return digest.hexdigest()[:16]
