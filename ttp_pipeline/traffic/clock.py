"""A month's quarter hours, which are the columns of its matrices of times."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.months import Month
from ttp_pipeline.study.day_types import Calendar

QUARTER_HOUR_S = 900
QUARTERS_PER_DAY = 96


@dataclass(frozen=True)
class Clock:
    """Every quarter hour of a month and of the 24 hours after it, in which its last trips end.

    They are evenly spaced in UTC, so a clock change shows only in `date`, `hour` and `minute`, which are local.
    """

    start_s: int
    """The first one's start, in seconds since 1970."""
    date: NDArray[np.datetime64]
    hour: NDArray[np.int8]
    minute: NDArray[np.int8]
    day_type: NDArray[np.str_]
    is_weekend: NDArray[np.bool_]
    """A holiday may or may not be."""

    @classmethod
    def of(cls, month: Month, timezone: str, calendar: Calendar) -> Self:
        start_s, end_s = (int(moment.timestamp()) for moment in (month.start(timezone), month.end(timezone)))
        zone = ZoneInfo(timezone)
        local = [dt.datetime.fromtimestamp(at_s, zone) for at_s in range(start_s, end_s + 86_400, QUARTER_HOUR_S)]
        dates = [moment.date() for moment in local]
        day_types = {day: calendar.day_type(day) for day in set(dates)}
        weekend = {day for day in day_types if calendar.is_weekend(day)}
        return cls(
            start_s,
            np.array(dates, "datetime64[D]"),
            np.array([moment.hour for moment in local], np.int8),
            np.array([moment.minute for moment in local], np.int8),
            np.array([day_types[day] for day in dates]),
            np.array([day in weekend for day in dates]),
        )

    def __len__(self) -> int:
        return len(self.hour)

    def part(self, columns: slice) -> Self:
        """Some consecutive columns."""
        arrays = (getattr(self, field.name)[columns] for field in fields(self)[1:])
        return type(self)(self.start_s + QUARTER_HOUR_S * int(columns.start or 0), *arrays)

    def is_on(self, dates: Sequence[dt.date]) -> NDArray[np.bool_]:
        """Per column: whether it is on one of these local dates."""
        return np.isin(self.date, np.array(dates, "datetime64[D]"))

    def columns(self, instants: NDArray[np.datetime64]) -> NDArray[np.int64]:
        """The column of each UTC instant."""
        return (instants.astype("datetime64[s]").astype(np.int64) - self.start_s) // QUARTER_HOUR_S

    def instants(self, columns: NDArray[np.int64]) -> NDArray[np.datetime64]:
        """The UTC start of each column."""
        return (self.start_s + QUARTER_HOUR_S * columns).astype("datetime64[s]")

    @property
    def quarter(self) -> NDArray[np.int64]:
        """The local quarter hour of the day, 0 to 95."""
        return 4 * self.hour.astype(np.int64) + self.minute // 15

    @property
    def usual_column(self) -> NDArray[np.int64]:
        """Where a table of usual times has this quarter hour: a working day's 96 come first, then other days' 96."""
        column: NDArray[np.int64] = self.quarter + QUARTERS_PER_DAY * (self.day_type != "working")
        return column

    @property
    def is_off_peak(self) -> NDArray[np.bool_]:
        """Weekdays 09-16 and 19-22 and weekends 06-22, as in FHWA's Urban Congestion Report."""
        by_day = self.is_weekend | np.isin(self.hour, [6, 7, 8, 16, 17, 18], invert=True)
        return np.asarray(by_day & (self.hour >= 6) & (self.hour < 22))
