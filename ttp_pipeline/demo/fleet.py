"""The town's taxis: GPS fixes of fares through traffic whose true times are known, with a real fleet's faults."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ttp_pipeline.demo.congestion import slowdowns
from ttp_pipeline.demo.streets import Town, lon_lats
from ttp_pipeline.months import Month
from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.traffic import QUARTER_HOUR_S

JAM_DAY = 21
"""On this day of each month, the ring road and the bridges are jammed in the evening."""
_JAM_HOURS, _JAM_FACTOR = (16, 17, 18), 4
SHIFT_HOURS = range(7, 19)
_FARE_EVERY_S, _FIX_EVERY_S = 1200, 30
_NOISE_M = 10
_WAITING_SHARE = 0.25
_ROUTE_CHOICES = 8
_JUMP_SHARE, _REPEAT_SHARE = 0.002, 0.005
_DEPOT_BLOCKS = (0.5, 0.5)


class Fleet:
    """Vehicles that take a fare between two random corners every 20 minutes, from 07:00 to 19:00."""

    def __init__(self, town: Town, vehicles: int) -> None:
        streets, side = list(town.streets()), town.blocks + 1
        self._vehicles, self._depot_m = vehicles, town.position_m(_DEPOT_BLOCKS)
        self._corners_m = np.array([town.position_m(divmod(corner, side)) for corner in range(side**2)])
        ends = np.array([(street.start, street.end) for street in streets]) @ [side, 1]
        self._tail, self._head = np.concatenate([ends, ends[:, ::-1]]).T
        length_m = np.hypot(*(self._corners_m[self._head] - self._corners_m[self._tail]).T)
        self._free_flow_s = 1.15 * length_m / np.tile([street.limit_kph / 3.6 for street in streets], 2)
        self._can_jam = np.tile([street.is_bridge or street.highway == "primary" for street in streets], 2)
        self._street = np.zeros((side**2, side**2), np.int64)
        self._street[self._tail, self._head] = np.arange(len(self._tail))
        # Drivers differ in which way they believe to be fastest.
        beliefs_s = self._free_flow_s * np.random.default_rng(0).lognormal(0, 0.25, (_ROUTE_CHOICES, len(length_m)))
        graphs = (csr_array((each, (self._head.astype(np.int32), self._tail.astype(np.int32)))) for each in beliefs_s)
        self._next_corner = np.array([dijkstra(graph, return_predecessors=True)[1] for graph in graphs])

    def write_month(self, month: Month, timezone: str, folder: Path) -> None:
        """Write `fixes-<month>.parquet`, and `true-times-<month>.parquet` with each street's mean times.

        The streets are named by their ends' OpenStreetMap nodes, which are the `from_node` and `to_node` of `edges`.
        """
        generator = np.random.default_rng([month.year, month.number])
        instants = pd.date_range(month.start(timezone), month.end(timezone), freq="15min", inclusive="left")
        local = instants.tz_convert(timezone)
        middles_m = (self._corners_m[self._tail] + self._corners_m[self._head]) / 2
        true_s = self._free_flow_s[:, np.newaxis] * slowdowns(middles_m, local, generator)
        true_s[np.ix_(self._can_jam, (local.day == JAM_DAY) & local.hour.isin(_JAM_HOURS))] *= _JAM_FACTOR
        streets = {"from_node": self._tail + 1, "to_node": self._head + 1}
        truth = {name: np.repeat(nodes, len(instants)) for name, nodes in streets.items()}
        rows = truth | {
            "instant": instants[np.tile(np.arange(len(instants)), len(true_s))],
            "travel_time_s": true_s.ravel(),
        }
        pd.DataFrame(rows).to_parquet(folder / f"true-times-{month}.parquet", index=False)

        shifts_s = np.flatnonzero((local.hour == SHIFT_HOURS[0]) & (local.minute == 0)) * QUARTER_HOUR_S
        days = [self._day(start_s, true_s, generator) for start_s in shifts_s.tolist()]
        vehicle, time_s, xy, is_in_service = map(np.concatenate, zip(*days, strict=True))
        xy += generator.normal(0, _NOISE_M, xy.shape) + 5_000 * (generator.random((len(xy), 1)) < _JUMP_SHARE)
        lon, lat = lon_lats(xy).round(6).T
        names = pd.Categorical.from_codes(vehicle, [f"taxi-{number:03d}" for number in range(self._vehicles)])
        time = instants[0] + pd.to_timedelta(time_s, "s")
        fixes = pd.DataFrame(
            {"vehicle_id": names, "time": time, "lon": lon, "lat": lat, "is_in_service": is_in_service}
        )
        repeated = np.repeat(fixes.index, 1 + (generator.random(len(fixes)) < _REPEAT_SHARE))
        fixes.iloc[repeated].to_parquet(folder / f"fixes-{month}.parquet", index=False)

    def _day(
        self, start_s: int, true_s: Floats, generator: np.random.Generator
    ) -> tuple[Ints, Ints, Floats, NDArray[np.bool_]]:
        """Each fix's vehicle, seconds since the month began, place, and whether it is in service."""
        fares = len(SHIFT_HOURS) * 3600 // _FARE_EVERY_S
        vehicle, number = np.divmod(np.arange(self._vehicles * fares), fares)
        leaves_s = start_s + number * _FARE_EVERY_S + generator.integers(_FARE_EVERY_S, size=self._vehicles)[vehicle]
        clock_s, corners = self._drive(leaves_s, true_s, generator)
        # The last minutes before the next fare go unrecorded, so that no vehicle seems to leap there.
        after_s = np.arange(0, _FARE_EVERY_S - 240, _FIX_EVERY_S)
        fare, fix = np.nonzero(after_s <= clock_s[:, -1:] - leaves_s[:, np.newaxis] + _FIX_EVERY_S)
        time_s, apart_s = leaves_s[fare] + after_s[fix], 1e7 * np.arange(len(leaves_s))
        knots_s = (clock_s + apart_s[:, np.newaxis]).ravel()
        xy = np.column_stack(
            [
                np.interp(time_s.clip(max=clock_s[fare, -1]) + apart_s[fare], knots_s, each)
                for each in self._corners_m[corners.ravel()].T
            ]
        )
        parked, minute = np.divmod(np.arange(self._vehicles * 8), 8)
        return (
            np.append(vehicle[fare], parked),
            np.append(time_s, start_s - 6000 + 720 * minute),
            np.concatenate([xy, np.tile(self._depot_m, (len(parked), 1))]),
            np.append(time_s <= clock_s[fare, -1], np.ones(len(parked), np.bool_)),
        )

    def _drive(self, leaves_s: Ints, true_s: Floats, generator: np.random.Generator) -> tuple[Floats, Ints]:
        """Fares x moments: when each reaches a corner or drives on from it, and that corner."""
        at, goal = generator.integers(len(self._corners_m), size=(2, len(leaves_s)))
        choice, haste = generator.integers(_ROUTE_CHOICES, size=len(at)), generator.normal(1, 0.08, len(at))
        clock_s, corners = [leaves_s.astype(float)], [at]
        while (is_driving := at != goal).any():
            onto = np.where(is_driving, self._next_corner[choice, goal, at], at)
            mean_s = is_driving * haste * true_s[self._street[at, onto], (clock_s[-1] // QUARTER_HOUR_S).astype(int)]
            clock_s.append(clock_s[-1] + (1 - _WAITING_SHARE) * mean_s)
            clock_s.append(clock_s[-1] + _WAITING_SHARE * mean_s * generator.exponential(size=len(at)))
            corners += [at := onto] * 2
        return np.column_stack(clock_s), np.column_stack(corners)
