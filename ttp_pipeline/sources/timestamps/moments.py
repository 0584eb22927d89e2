"""A reply's times in UTC, in any spelling that a month's files may have."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import get_args
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.timestamps.dates import parse_days
from ttp_pipeline.storage.database import connect, create_table, create_view, execute
from ttp_pipeline.study.traffic import DateOrder

_APART = "\x1f"


def utc_moments(
    rows: pa.Table, name: str, timezone: str, date_order: DateOrder | None, polled_at: datetime
) -> pa.ChunkedArray:
    """Per row, its `date` and `time` to the second, or null. The poll's own time settles what they leave open."""
    dates = rows["date"].fill_null("") if "date" in rows.column_names else ""
    spellings = pc.binary_join_element_wise(dates, rows["time"].fill_null(""), _APART)
    distinct = spellings.unique()
    with connect() as connection:
        connection.register("spellings_given", pa.table({"spelling": distinct}))
        create_view(connection, "staged", "archive/given_times")
        create_table(connection, "spelled_times", "clean/spelled_times")
        parts = execute(connection, "archive/time_parts").fetchall()
    zone = ZoneInfo(timezone)
    days = _days([day or "" for _, day, _, _ in parts], name, date_order, polled_at.date())
    moments = {
        spelling: _moment(datetime.combine(day, time(), UTC) + timedelta(seconds=after_s), offset_s, zone, polled_at)
        for (spelling, _, after_s, offset_s), day in zip(parts, days, strict=True)
        if day and after_s is not None
    }
    found = pa.array([moments.get(spelling) for spelling in distinct.to_pylist()], pa.timestamp("us", "UTC"))
    return pa.chunked_array([found]).take(pc.index_in(spellings, distinct))


def _days(spellings: Sequence[str], name: str, stated: DateOrder | None, today: date) -> list[date | None]:
    """One reply seldom has a day above 12 to prove the order of day and month, but it is about today."""
    try:
        return parse_days(spellings, name, stated=stated, usual=None)[0]
    except InputError:
        both = (
            [] if stated else [parse_days(spellings, name, stated=each, usual=None)[0] for each in get_args(DateOrder)]
        )
        recent = [days for days in both if any(day and abs((day - today).days) <= 2 for day in days)]
        if len(recent) != 1:
            raise
        return recent[0]


def _moment(wall: datetime, offset_s: int | None, zone: ZoneInfo, polled_at: datetime) -> datetime:
    if offset_s is not None:
        return wall - timedelta(seconds=offset_s)
    # When the clocks go back, a local time happens twice. The later is meant only if it has come.
    first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return second if first < second <= polled_at + timedelta(minutes=5) < second + timedelta(hours=1) else first
