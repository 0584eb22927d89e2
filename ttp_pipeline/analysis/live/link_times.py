"""A user's current link times, from a file or an upload."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from ttp_pipeline.analysis.live.router import EARLIEST, LATEST
from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.recognise.columns import time_columns
from ttp_pipeline.sources.recognise.samples import sample_tables
from ttp_pipeline.sources.tables import read_table
from ttp_pipeline.sources.tables.columns import MissingColumnsError
from ttp_pipeline.sources.timestamps import utc_moments
from ttp_pipeline.storage.database import connect, execute
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study.traffic import TrafficSettings

_KPH_PER = {"speed_kph": 1, "speed_mph": 1.609344, "speed_mps": 3.6}
_SECONDS_PER = {"travel_time_s": 1, "travel_time_minutes": 60}
_NUMBERS = (*_SECONDS_PER, *_KPH_PER, "samples")
_TEXT = ("is_observed", "time", "instant", "date")
_IS_OBSERVED = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0"), False
)
_LONGEST_S = 1e7
_USUAL_RULES = TrafficSettings()
_CLOCK_ERROR = timedelta(minutes=15)


@dataclass(frozen=True)
class LiveTimes:
    """At most one time for each link."""

    times_s: dict[str, float] = field(default_factory=dict)
    unobserved: frozenset[str] = frozenset()
    measured_at: dict[str, datetime] = field(default_factory=dict)
    """For those whose row says."""

    @property
    def newest_at(self) -> datetime | None:
        return max(self.measured_at.values(), default=None)

    def too_old(self, at: datetime, max_age_s: float) -> int:
        """How many of them count as missing for this departure."""
        return sum(abs((at - moment).total_seconds()) > max_age_s for moment in self.measured_at.values())


def read_rows(path: Path, name: str, study_columns: Mapping[str, str | int]) -> pd.DataFrame:
    """The file may use our names for its columns, or the feed's. Its times may be under any name."""
    if path.exists() and not path.is_file():
        raise InputError(f"{name}: the live times must be in a file, not a folder or a pipe.")
    try:
        with path.open("rb") as file:
            source = SourceFile(path, name, hashlib.file_digest(file, "sha256").hexdigest())
    except OSError as error:
        raise InputError(f"{name}: cannot read the live times ({error.strerror}).") from None
    # A position describes the feed's own files, which have no header. This one has.
    headers = {ours: theirs for ours, theirs in study_columns.items() if isinstance(theirs, str)}
    names = {ours: list(dict.fromkeys([headers.get(ours, ours), ours])) for ours in ("link_id", *_NUMBERS, *_TEXT)}
    # The reader below says what is wrong with a file, and by its proper name.
    with suppress(InputError):
        sample = sample_tables(path)[0]
        if not any(sample.has(each) for ours in ("time", "instant") for each in names[ours]):
            names |= {ours: [theirs] for ours, theirs in next(iter(time_columns(sample)), {}).items()}
    read = partial(
        read_table,
        source,
        text=[each for ours in _TEXT for each in names[ours]],
        numbers=[each for ours in _NUMBERS for each in names[ours]],
    )
    try:
        rows = read(required=names["link_id"][:1])
    except MissingColumnsError:
        rows = read(required=["link_id"])
    found = {ours: [each for each in spellings if each in rows.attrs["columns"]] for ours, spellings in names.items()}
    if not any(found[ours] for ours in (*_SECONDS_PER, *_KPH_PER)):
        raise InputError(f"{name}: no column `travel_time_s` or `speed_kph`.")
    return pd.DataFrame({ours: rows[(*found[ours], ours)[0]] for ours in names})


def rows_of(records: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """The same rows as a file's, from parsed JSON."""
    texts = {
        name: pd.Series(
            [None if (value := row.get(name)) is None else str(value).strip() for row in records], dtype="str"
        )
        for name in ("link_id", *_TEXT)
    }
    return pd.DataFrame(texts | {name: np.array([row.get(name) for row in records], float) for name in _NUMBERS})


def judge_rows(
    rows: pd.DataFrame,
    links: pd.DataFrame,
    name: str,
    timezone: str,
    received_at: datetime | None = None,
    *,
    rules: TrafficSettings = _USUAL_RULES,
    near: datetime | None = None,
) -> tuple[LiveTimes, Counter[str]]:
    """Take each link's latest time, check it as a month's readings are, and count every row once.

    A `time` with no offset is in `timezone`. A date that can be read both ways is the one `near` the departure. An
    upload has a `received_at`, which dates the rows that have no `time`. They are kept until newer ones come, so there
    a `time` in the future loses its row.
    """
    texts = rows["time"].fillna(rows["instant"])
    moments = _moments(rows["date"], texts, name, timezone, rules, near or received_at or datetime.now(UTC))
    time_s, problems = _checked_times(rows, rows["link_id"].map(links["length_m"]).astype(float), rules)
    faults = {
        "unknown link": ~rows["link_id"].isin(links.index),
        "link not measured that month": ~rows["link_id"].isin(links.index[links["is_measured"]]),
    }
    is_unreadable = texts.notna() & moments.isna()
    if received_at is not None:
        faults["unreadable time"] = is_unreadable
        faults["in the future"] = moments > received_at + _CLOCK_ERROR
        moments = moments.where(texts.notna(), received_at).mask(faults["in the future"])
    # A row with no moment is older than none, so it clashes with the link's others instead of being guessed.
    faults["older than the link's latest"] = moments < moments.groupby(rows["link_id"]).transform("max")
    faults["no time"] = ~(time_s < _LONGEST_S) | (problems == "missing_value") | (rows["samples"] == 0)
    outcome = np.select([fault.to_numpy(bool) for fault in faults.values()], list(faults), "used")

    usable = rows.assign(travel_time_s=time_s, moment=moments)[outcome == "used"]
    used = _once_each(usable.assign(is_observed=_flags(usable["is_observed"], name)), name)
    # These come last, since a link with two times is a mistake in the file whatever the times are.
    late_faults = problems.mask(is_unreadable, "unreadable_time")[used.index].dropna()
    outcomes = Counter([*outcome.tolist(), *(fault.replace("_", " ") for fault in late_faults)])
    outcomes.update({"used": len(used) - len(usable) - len(late_faults), "repeated": len(usable) - len(used)})
    used = used.drop(late_faults.index)
    dated = used.dropna(subset="moment")
    times = LiveTimes(
        dict(zip(used["link_id"], used["travel_time_s"], strict=True)),
        frozenset(used["link_id"][~used["is_observed"]]),
        {link: at.to_pydatetime(warn=False) for link, at in zip(dated["link_id"], dated["moment"], strict=True)},
    )
    return times, +outcomes


def parse_moment(text: str, timezone: str) -> datetime:
    """Read a departure. With no offset it is in `timezone`."""
    if (moment := _moment(text, timezone)) is None:
        raise InputError(f"{text!r} is not a date and time from {EARLIEST.year} on. Write it as 2014-03-20T08:15.")
    return moment


def _checked_times(rows: pd.DataFrame, length_m: pd.Series, rules: TrafficSettings) -> tuple[pd.Series, pd.Series]:
    """Each row's time in seconds, and what `reading_problem.sql` finds wrong with it."""
    given_s, given_kph = (
        pd.concat([rows[name] * scale for name, scale in units.items()], axis=1).bfill(axis=1).iloc[:, 0]
        for units in (_SECONDS_PER, _KPH_PER)
    )
    is_timed = given_s > 0
    time_s = given_s.where(is_timed, 3.6 * length_m / given_kph)
    kph = (3.6 * length_m / given_s).where(is_timed, given_kph)
    with connect() as connection:
        values = {"value": given_s.where(is_timed, given_kph), "time_s": time_s, "kph": kph}
        connection.register("live_readings", pa.Table.from_pandas(pd.DataFrame(values)))
        execute(connection, "clean/reading_problem")
        limits = {"max_speed_kph": rules.max_speed_kph, "missing_values": list(rules.missing_values)}
        problems = execute(connection, "live/reading_problems", **limits).fetchall()
    return time_s, pd.Series([problem for (problem,) in problems], rows.index, object)


def _moments(
    dates: pd.Series, texts: pd.Series, name: str, timezone: str, rules: TrafficSettings, near: datetime
) -> pd.Series:
    parsed = {text: _moment(text, timezone) for text in texts[dates.isna()].dropna().unique()}
    moments = pd.to_datetime(texts.where(dates.isna()).map(parsed).astype(object), utc=True).dt.as_unit("us")
    if (is_other := texts.notna() & moments.isna()).any():
        spelled = pa.table(
            {"date": dates[is_other], "time": texts[is_other]}, pa.schema(dict.fromkeys(("date", "time"), pa.string()))
        )
        # A date that can be read both ways, of which neither is near, stays unreadable.
        with suppress(InputError):
            found = (
                utc_moments(spelled, name, timezone, rules.date_order, near).to_pandas().set_axis(texts.index[is_other])
            )
            moments = moments.fillna(found.where((found >= EARLIEST) & (found < LATEST)))
    return moments


def _moment(text: str, timezone: str) -> datetime | None:
    try:
        moment = pd.to_datetime(text, format="ISO8601")
        if moment is pd.NaT or not EARLIEST.year <= moment.year < LATEST.year or not text[:1].isdigit():
            return None
    except (ValueError, OverflowError):
        return None
    plain: datetime = moment.to_pydatetime(warn=False)
    return (plain if plain.tzinfo else plain.replace(tzinfo=ZoneInfo(timezone))).astimezone(EARLIEST.tzinfo)


def _flags(texts: pd.Series, name: str) -> pd.Series:
    flags = texts.fillna("true").str.lower().map(_IS_OBSERVED)
    if flags.isna().any():
        raise InputError(f"{name}: `is_observed` must be true or false, not {texts[flags.isna()].iloc[0]!r}.")
    return flags.astype(bool)


def _once_each(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    latest = rows.drop_duplicates(["link_id", "travel_time_s"])
    if (clashes := latest["link_id"].duplicated()).any():
        raise InputError(
            f"{name}: link {latest['link_id'][clashes].iloc[0]!r} has more than one time. Keep one row for each link, "
            "or add a `time` column such as 2014-03-20 08:15, so that the latest can be taken."
        )
    return latest
