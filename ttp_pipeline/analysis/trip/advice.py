"""A trip's advice for the month ahead, and when to leave.

A stored pair has its rows of `advice`. Any other trip has only this month's times, and gets the rule of
`sql/macros/ttp_advice.sql` with the margin that the stored pairs have learnt.
"""

import re
from collections.abc import Iterable
from datetime import time

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ttp_pipeline.analysis.trip.answer import HourAdvice, Leave
from ttp_pipeline.errors import InputError
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.storage.database import connect, execute
from ttp_pipeline.study.day_types import DAY_TYPES
from ttp_pipeline.traffic import Clock
from ttp_pipeline.traffic.month import Trips
from ttp_pipeline.warehouse.definitions import view_definitions

_USUAL_SPREAD_DEPARTURES = 80
_LEAST_SPREAD = 0.002
_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?")


class Adviser:
    """`stored` has the rows of `sql/trip/advice.sql`, and `columns` are the departures at which trips are driven."""

    def __init__(self, stored: pa.Table, clock: Clock, columns: NDArray[np.int64]) -> None:
        self._stored = stored
        kinds = np.select([clock.day_type[columns] == each for each in DAY_TYPES], range(len(DAY_TYPES)))
        groups, self._group_of = np.unique(24 * kinds + clock.hour[columns], return_inverse=True)
        self._kinds, self._hours = np.divmod(groups, 24)
        self._hour_of, self._is_working = clock.hour[columns], self._kinds == DAY_TYPES.index("working")
        self._in_hour = (self._hour_of[:, np.newaxis] == np.arange(24)).astype(np.float64)

        self._margins, self._hour_factors, self._is_cautious = np.full((3, len(groups)), np.nan)
        shared = stored.group_by(["day_type", "hour"]).aggregate(
            [("margin", "max"), ("hour_factor", "max"), ("is_cautious", "max")]
        )
        for row in shared.to_pylist():
            is_alike = self._is_working == (row["day_type"] == "working")
            self._margins[is_alike], self._is_cautious[is_alike] = row["margin_max"], row["is_cautious_max"]
            self._hour_factors[is_alike & (self._hours == row["hour"])] = row["hour_factor_max"]

    def stored(self, pair_id: str | None) -> list[HourAdvice]:
        """A stored pair's advice, for the solved hours."""
        rows = self._stored.filter(pc.equal(self._stored["pair_id"], pa.scalar(pair_id, pa.string())))
        return [HourAdvice(**row) for row in rows.to_pylist()]

    def worked_out(self, trips: Trips) -> list[HourAdvice]:
        """For every hour and day type, from paths x departures in order of rank."""
        driven_s, observed_share = trips.driven_s, trips.observed_share
        path_of_hour = (driven_s @ self._in_hour).round(3).argmin(axis=0)
        taken = path_of_hour[self._hour_of], np.arange(driven_s.shape[1])
        times_s, is_observed = driven_s[taken], observed_share[taken] > 0
        departures, everyone = self._sums(is_observed), self._sums(np.ones_like(times_s))

        counted = np.flatnonzero(is_observed | (departures == 0)[self._group_of])
        ordered_s = times_s[counted[np.lexsort((times_s[counted], self._group_of[counted]))]]
        sizes = np.bincount(self._group_of[counted])
        first = np.cumsum(sizes) - sizes
        typical_s = (ordered_s[first + (sizes - 1) // 2] + ordered_s[first + sizes // 2]) / 2

        excess = self._sums(np.log(times_s / typical_s[self._group_of]).clip(min=0) * is_observed)
        allow_s = np.ceil(10 * typical_s * (1 + self._margins * self._spreads(excess, departures)) - 1e-3) / 10
        is_thin = (self._sums(observed_share[taken]) < everyone / 2) | (departures < 20)
        is_thin |= self._sums(trips.poor_share[taken]) > everyone / 4
        return [
            HourAdvice(
                day_type=DAY_TYPES[self._kinds[at]],
                hour=self._hours[at],
                rank=path_of_hour[self._hours[at]] + 1,
                typical_s=round(typical_s[at], 1),
                allow_s=allow_s[at],
                months=1,
                is_cautious=bool(self._is_cautious[at]),
                is_thin=is_thin[at],
            )
            for at in np.flatnonzero(~np.isnan(allow_s))
        ]

    def _spreads(self, excess: Floats, departures: Floats) -> Floats:
        """An hour that was not solved has no usual spread to be drawn towards."""
        is_solved = ~np.isnan(self._hour_factors)
        usual = excess / departures.clip(min=1)
        for is_alike in (is_solved & self._is_working, is_solved & ~self._is_working):
            usual[is_alike] = self._hour_factors[is_alike] * excess[is_alike].sum() / max(departures[is_alike].sum(), 1)
        shrunk = (excess + _USUAL_SPREAD_DEPARTURES * usual) / (departures + _USUAL_SPREAD_DEPARTURES)
        return np.asarray(shrunk.clip(min=_LEAST_SPREAD))

    def _sums(self, values: Floats | NDArray[np.bool_]) -> Floats:
        return np.asarray(np.bincount(self._group_of, values), np.float64)


def parse_arrival(arrive_by: str | time) -> time:
    """A local time of day, from HH:MM."""
    if isinstance(arrive_by, time):
        return arrive_by.replace(second=0, microsecond=0, tzinfo=None)
    if not (parts := _CLOCK.fullmatch(arrive_by.strip())):
        raise InputError(f"The time to arrive by must be HH:MM, from 00:00 to 23:59, not {arrive_by!r}.")
    return time(int(parts[1]), int(parts[2]))


def leave_by(choices: Iterable[Iterable[HourAdvice]], arrive_by: time, day_type: str) -> Leave | None:
    """By the macro behind `leave_by`, on the first of `choices` that has the hours it needs, or else on the last."""
    found = []
    with connect() as connection:
        connection.execute(view_definitions({}, only=["ttp_leave_by"]))
        for hours in choices:
            if rows := [{"pair_id": "", **hour.model_dump()} for hour in hours if hour.day_type == day_type]:
                connection.register("hours_advice", pa.Table.from_pylist(rows))
                found = execute(connection, "trip/leave", arrive_by=arrive_by).to_arrow_table().to_pylist()
                if found and found[0]["is_latest"]:
                    break
    return Leave(**found[0], arrive_by=f"{arrive_by:%H:%M}") if found else None
