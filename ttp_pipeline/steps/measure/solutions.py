"""Score solutions on the paper's times, for `paths`, `errors`, `daily_errors` and `reliability`."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.steps.measure.departures import Departures
from ttp_pipeline.steps.measure.lines import RouteLines
from ttp_pipeline.steps.measure.output import Columns, picked
from ttp_pipeline.steps.measure.solved import SolvedPairs
from ttp_pipeline.study.solve import SPLITS
from ttp_pipeline.traffic import (
    TIE_S,
    MonthTimes,
    RoadNames,
    choose,
    free_flow_s,
    percentiles,
    rank_order,
    reliability,
)

Places = NDArray[np.int64]


class Scores:
    """The figures of a group of pairs. A figure of a split that has no instants is NaN."""

    def __init__(self, solved: SolvedPairs, times: MonthTimes, departures: Departures) -> None:
        self.solved, self._times = solved, times
        self.paths = times.paths(*solved.packed_edges())
        self.free_flow_s = free_flow_s(times.instant_s(self.paths, times.free_flow_columns))
        """Per route."""
        self._length_m = self.paths.total_lengths_m()
        self._dates = dates = np.unique(times.clock.date[departures.columns])
        solutions, places = solved.routes.shape
        self._win_shares = np.full((solutions, len(SPLITS), places), np.nan)
        self._errors: dict[str, Floats] = defaultdict(lambda: np.full((solutions, len(SPLITS)), np.nan))
        # A lambda that named `self` would make a cycle, and keep each batch's arrays until the next collection.
        self._daily: dict[str, Floats] = defaultdict(lambda: np.zeros((solutions, len(dates))))
        # The place after the last is for the best of the k.
        self._spread: dict[str, Floats] = defaultdict(lambda: np.full((solutions, places + 1, len(SPLITS)), np.nan))
        for hour, part in departures.by_hour():
            for split in range(len(SPLITS)):
                if len(columns := departures.columns[part][departures.is_test[part] == split]):
                    self._score_window(hour, split, columns)
        self._order = rank_order(self._win_shares[:, 0], solved.is_spare)
        self.ranked = np.take_along_axis(solved.routes, self._order, axis=1)
        """Solutions x ranks of routes, padded with -1."""

    def tables(self, lines: RouteLines, roads: RoadNames) -> dict[str, Columns]:
        """Each table's rows, in the order of their keys."""
        shapes = pa.concat_arrays([lines.of_routes(*self.solved.packed_edges()), lines.of_pairs(self.solved.pair_ids)])
        return {
            "paths": self._path_rows(shapes, roads),
            "errors": self._error_rows(shapes),
            "daily_errors": self._daily_rows(),
            "reliability": self._reliability_rows(shapes),
        }

    def _score_window(self, hour: int, split: int, columns: Places) -> None:
        rows = np.flatnonzero(self.solved.solutions["hour"].to_numpy() == hour)
        routes = self.solved.routes[rows]
        used = np.unique(routes[routes >= 0])
        paths, sets = self.paths.take(used), np.where(routes >= 0, np.searchsorted(used, routes), -1)
        times_s = self._times.instant_s(paths, columns)
        choice = choose(padded(times_s, np.inf)[sets])
        fastest_s = self.solved.fastest_s(hour, SPLITS[split])[self.solved.pair_of_solution[rows]]
        errors_s = choice.errors_s(fastest_s)
        self._win_shares[rows, split] = choice.win_shares(routes.shape[1])

        observed_m = padded(self._times.observed_m(paths, columns), 0)[sets].sum(axis=1)
        for name, values in {
            "instants": len(columns),
            "observed_share": (observed_m / padded(self._length_m, 0)[routes].sum(axis=1)).clip(max=1),
            "mean_error_s": errors_s.mean(axis=1),
            "p95_error_s": percentiles(errors_s, 0.95)[0],
            "max_error_s": errors_s.max(axis=1),
            "mean_fastest_s": fastest_s.mean(axis=1),
        }.items():
            self._errors[name][rows, split] = values

        dates, starts, counts = np.unique(self._times.clock.date[columns], return_index=True, return_counts=True)
        cells = np.ix_(rows, np.searchsorted(self._dates, dates))
        self._daily["instants"][cells], self._daily["split"][cells] = counts, split
        self._daily["mean_error_s"][cells] = np.add.reduceat(errors_s, starts, axis=1) / counts

        each = reliability(times_s, self.free_flow_s[used])
        best = reliability(choice.best_s, padded(self.free_flow_s, np.inf)[routes].min(axis=1))
        for name in each:
            self._spread[name][rows, :, split] = np.column_stack([padded(each[name], np.nan)[sets], best[name]])

    def _path_rows(self, shapes: pa.Array, roads: RoadNames) -> Columns:
        rows, ranks = np.nonzero(self.ranked >= 0)
        places, routes = self._order[rows, ranks], self.ranked[rows, ranks]
        return self._keys(rows) | {
            "rank": ranks + 1,
            "edge_ids": self.solved.edge_ids.take(routes),
            "length_m": self._length_m[routes],
            "mean_time_s": self._spread["mean_s"][rows, places, 0],
            "win_share": self._win_shares[rows, 0, places],
            "test_win_share": self._win_shares[rows, 1, places],
            "measured_share": (self._times.measured_m(self.paths) / self._length_m).clip(max=1)[routes],
            "is_spare": self.solved.is_spare[rows, places],
            "label": pa.array(self._labels(roads)[rows, ranks], pa.string()),
            "geometry": picked(shapes, routes),
        }

    def _labels(self, roads: RoadNames) -> NDArray[np.object_]:
        first, edge_ids = self.solved.packed_edges()
        first_route, labels = self.solved.first_route, np.empty(self.ranked.shape, object)
        for pair in range(len(self.solved.pair_ids)):
            rows = slice(*np.searchsorted(self.solved.pair_of_solution, [pair, pair + 1]))
            own = first[first_route[pair] : first_route[pair + 1] + 1]
            sets = (self.ranked[rows] - first_route[pair]).clip(min=-1)
            labels[rows] = roads.label_sets(own - own[0], edge_ids[own[0] : own[-1]], sets)
        return labels

    def _error_rows(self, shapes: pa.Array) -> Columns:
        rows, splits = np.nonzero(self._errors["instants"] > 0)
        figures = {name: values[rows, splits] for name, values in self._errors.items()}
        solutions, is_test = self.solved.solutions.take(rows), splits == 1
        bound_s = solutions["lower_bound_s"].to_numpy(zero_copy_only=False)
        # Rounding can leave an error a hair under a bound that it meets.
        bound_s = np.where(
            bound_s <= figures["mean_error_s"] + 2 * TIE_S, bound_s.clip(max=figures["mean_error_s"]), bound_s
        )
        return (
            self._keys(rows)
            | figures
            | {
                "split": picked(SPLITS, splits),
                "lower_bound_s": np.where(is_test, np.nan, bound_s),
                "is_optimal": pc.if_else(is_test, None, solutions["is_optimal"]),
                "solve_ms": solutions["solve_ms"],
                "geometry": picked(shapes, self._pair_shapes(rows)),
            }
        )

    def _daily_rows(self) -> Columns:
        rows, days = np.nonzero(self._daily["instants"])
        figures = {name: values[rows, days] for name, values in self._daily.items()}
        split = picked(SPLITS, figures.pop("split").astype(np.int64))
        return self._keys(rows) | figures | {"split": split, "date": self._dates[days]}

    def _reliability_rows(self, shapes: pa.Array) -> Columns:
        by_rank = np.insert(self._order, 0, self._order.shape[1], axis=1)
        has_row = np.take_along_axis(~np.isnan(self._spread["mean_s"]), by_rank[..., np.newaxis], axis=1)
        rows, ranks, splits = np.nonzero(has_row)
        figures = {name: values[rows, by_rank[rows, ranks], splits] for name, values in self._spread.items()}
        return (
            self._keys(rows)
            | figures
            | {
                "rank": pa.array(ranks, mask=ranks == 0),
                "split": picked(SPLITS, splits),
                "geometry": picked(shapes, np.where(ranks == 0, self._pair_shapes(rows), self.ranked[rows, ranks - 1])),
            }
        )

    def _pair_shapes(self, rows: Places) -> Places:
        return np.asarray(len(self.solved.edge_ids) + self.solved.pair_of_solution[rows], np.int64)

    def _keys(self, rows: Places) -> dict[str, Any]:
        solutions = self.solved.solutions
        texts = {name: solutions[name].dictionary_encode().take(rows) for name in ("pair_id", "method")}
        return texts | {name: solutions[name].take(rows) for name in ("hour", "k")}


def padded(values: Floats, filler: float) -> Floats:
    """With one more row, which the -1 that pads a set of paths then picks."""
    return np.concatenate([values, np.full((1, *values.shape[1:]), filler)])
