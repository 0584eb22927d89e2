"""A trip's figures, by the definitions that the published tables use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.analysis.trip.answer import Departure, DrivenTimes, HourAdvice, TripErrors
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.solver import Solution
from ttp_pipeline.study.day_types import DAY_TYPES
from ttp_pipeline.traffic import (
    QUARTERS_PER_DAY,
    MonthTimes,
    Paths,
    choose,
    free_flow_s,
    percentiles,
    rank_order,
    reliability,
)

Columns = NDArray[np.int64]


def ranked_paths(
    times: MonthTimes, paths: Paths, is_spare: Sequence[bool], columns: Mapping[str, Columns]
) -> tuple[list[int], list[dict[str, Any]]]:
    """A solution's paths in order of rank, and in that order their figures in `paths`."""
    spares_last = np.argsort(is_spare, kind="stable")
    paths, spare = paths.take(spares_last), np.array(is_spare)[spares_last]
    times_s = {split: times.instant_s(paths, own) for split, own in columns.items()}
    wins = {split: choose(own_s).win_shares(len(spare)) for split, own_s in times_s.items()}
    length_m = paths.total_lengths_m()
    figures = {
        "length_m": length_m,
        "mean_time_s": times_s["train"].mean(axis=1),
        "win_share": wins["train"],
        "test_win_share": wins.get("test", np.full(len(spare), None)),
        "measured_share": (times.measured_m(paths) / length_m).clip(max=1),
        "is_spare": spare,
    }
    order = rank_order(wins["train"], spare)
    return spares_last[order].tolist(), [{name: each.item(at) for name, each in figures.items()} for at in order]


def trip_errors(
    times: MonthTimes, paths: Paths, split: str, columns: Columns, fastest_s: Floats, solution: Solution
) -> TripErrors:
    """One split's row of `errors`."""
    errors_s = choose(times.instant_s(paths, columns)).errors_s(fastest_s)
    is_training = split == "train"
    return TripErrors(
        split=split,
        instants=len(columns),
        observed_share=min(times.observed_m(paths, columns).sum() / paths.total_lengths_m().sum(), 1),
        mean_error_s=errors_s.mean(),
        p95_error_s=float(percentiles(errors_s, 0.95)[0]),
        max_error_s=errors_s.max(),
        mean_fastest_s=fastest_s.mean(),
        lower_bound_s=min(solution.lower_bound_s, errors_s.mean()) if is_training else None,
        is_optimal=solution.is_optimal if is_training else None,
    )


def driven_times(times: MonthTimes, paths: Paths, columns: Columns) -> list[list[DrivenTimes]]:
    """For each path and then for the best of them, a row for each day type. `paths` are in order of rank."""
    driven_s, observed_share, *_ = times.drive(paths, columns)
    best_s, winner = choose(driven_s)
    count = len(driven_s)
    free_s = free_flow_s(times.instant_s(paths, times.free_flow_columns))
    driven_s, free_s = np.vstack([driven_s, best_s]), np.append(free_s, free_s.min())
    observed_share = np.vstack([observed_share, observed_share[winner, np.arange(len(columns))]])
    rows: list[list[DrivenTimes]] = [[] for _ in driven_s]
    for day_type in DAY_TYPES:
        if (is_of_type := times.clock.day_type[columns] == day_type).any():
            figures: dict[str, Any] = reliability(driven_s[:, is_of_type], free_s)
            figures["observed_share"] = observed_share[:, is_of_type].mean(axis=1)
            figures["win_share"] = np.append(np.bincount(winner[is_of_type], minlength=count) / is_of_type.sum(), 1)
            for path, own in enumerate(rows):
                values = {name: figures[name][path] for name in figures.keys() & DrivenTimes.model_fields.keys()}
                own.append(DrivenTimes(day_type=day_type, departures=is_of_type.sum(), **values))
    return rows


class DayGrid:
    """A month's quarter hours, grouped by day type and time of day."""

    def __init__(self, times: MonthTimes, dates: NDArray[np.datetime64]) -> None:
        clock = times.clock
        columns = np.flatnonzero(times.has_rows & np.isin(clock.date, dates))
        kinds = np.select([clock.day_type[columns] == each for each in DAY_TYPES], range(len(DAY_TYPES)))
        groups, group_of, days = np.unique(
            kinds * QUARTERS_PER_DAY + clock.quarter[columns], return_inverse=True, return_counts=True
        )
        self.columns, self._days = columns, days
        places = np.argsort(group_of, kind="stable")
        first = np.cumsum(days) - days
        self._by_size = [
            (chosen := np.flatnonzero(days == size), places[first[chosen, np.newaxis] + np.arange(size)])
            for size in np.unique(days)
        ]
        self._keys = [
            (DAY_TYPES[kind], f"{quarter // 4:02d}:{15 * (quarter % 4):02d}")
            for kind, quarter in zip(*np.divmod(groups, QUARTERS_PER_DAY), strict=True)
        ]

    def departures(self, driven_s: Floats, advice: Mapping[tuple[str, int], HourAdvice]) -> list[Departure]:
        """The best of the paths for each group, from paths x `columns`, and the advice by day type and hour."""
        best_s, allow_s = driven_s.min(axis=0), {key: hour.allow_s for key, hour in advice.items()}
        spread_s = np.empty((2, len(self._keys)))
        for groups, places in self._by_size:
            spread_s[:, groups] = percentiles(best_s[places], 0.5, 0.95)
        return [
            Departure(
                day_type=day_type,
                leave=leave,
                days=days,
                p50_s=p50_s,
                p95_s=p95_s,
                allow_s=allow_s.get((day_type, int(leave[:2]))),
            )
            for (day_type, leave), days, p50_s, p95_s in zip(
                self._keys, self._days.tolist(), *spread_s.round(1).tolist(), strict=True
            )
        ]
