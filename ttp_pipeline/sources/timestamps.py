"""Dates and times as feeds spell them. Whether the day or the month comes first is decided once for all of them."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import get_args
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.database import connect, create_table, create_view, execute
from ttp_pipeline.study.traffic import DateOrder

_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER".split()  # noqa: SIM905
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? ")
_YEAR = r"(?P<year>\d{4}|\d\d)"
_PLAIN = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?|[A-Z]{3,})[-/.] ?(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)(?:ST|ND|RD|TH|\.)?[-/ ]?(?P<month>[A-Z]{3,})\.?,?[-/ ]?" + _YEAR,
        r"(?P<month>[A-Z]{3,})\.?[-/ ](?P<day>\d\d?)(?:ST|ND|RD|TH)?,?[-/ ]" + _YEAR,
    )
]
_EITHER_ORDER = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)", re.ASCII)
_APART = "\x1f"


def parse_days(
    spellings: Sequence[str], name: str, *, stated: DateOrder | None, usual: DateOrder | None
) -> tuple[list[date | None], DateOrder | None]:
    """The date of each upper-case spelling, or None, and the order used if any needed one.

    The order is the `stated` one, else the one that a day above 12 proves, else the format's `usual` one.
    """
    texts = [_WEEKDAY.sub("", text) for text in spellings]
    either = {text: _both_orders(found) for text in texts if (found := _EITHER_ORDER.fullmatch(text))}
    order = _choose_order(either, name, stated, usual)
    return [either[text][order or "day_first"] if text in either else _plain(text) for text in texts], order


def _choose_order(
    either: dict[str, dict[DateOrder, date | None]], name: str, stated: DateOrder | None, usual: DateOrder | None
) -> DateOrder | None:
    differing = {text: days for text, days in either.items() if days["day_first"] != days["month_first"]}
    if not differing:
        return None
    proofs = {
        order: text for text, days in differing.items() for order in days if days[order] and not all(days.values())
    }
    fix = 'Set `traffic.date_order` to "day_first" or "month_first".'
    if stated and proofs and stated not in proofs:
        raise InputError(f"{name}: `traffic.date_order` is {stated!r}, which cannot read {min(proofs.values())!r}.")
    if stated:
        return stated
    if len(proofs) == 2:
        day_first, month_first = proofs["day_first"], proofs["month_first"]
        raise InputError(f"{name}: {day_first!r} has the day first, and {month_first!r} the month. {fix}")
    if proofs:
        return next(iter(proofs))
    # No country writes the month first between full stops.
    order = "day_first" if all("." in text for text in differing) else usual
    if order is None:
        raise InputError(f"{name}: in {min(differing)!r} the day or the month may be first, and no date tells. {fix}")
    return order


def _both_orders(found: re.Match[str]) -> dict[DateOrder, date | None]:
    first, second, year = found.groups()
    return {"day_first": _date(year, second, first), "month_first": _date(year, first, second)}


def _plain(text: str) -> date | None:
    if re.fullmatch("[3-6][0-9]{4}", text):
        return _SPREADSHEET_EPOCH + timedelta(days=int(text))
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _PLAIN)), None)
    return _date(found["year"], found["month"], found["day"]) if found else None


def _date(year: str, month: str, day: str) -> date | None:
    named = (number for number, name in enumerate(_MONTHS, 1) if name.startswith(month))
    try:
        found = date(int(year) + 2000 * (len(year) == 2), int(month) if month.isdigit() else next(named, 0), int(day))
    except ValueError:
        return None
    return found if 1970 <= found.year < 2200 else None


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
