"""`journey_times`: drive the paths of the main method and k from every departure."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ttp_pipeline.steps.measure.delays import LinkDelays
from ttp_pipeline.steps.measure.departures import Departures
from ttp_pipeline.steps.measure.output import Columns, picked
from ttp_pipeline.steps.measure.solutions import Scores
from ttp_pipeline.study.solve import SPLITS, SolveSettings
from ttp_pipeline.traffic import MonthTimes, choose, usual_times_s

_FIGURES = {
    "driven_s": np.inf,
    "instant_s": np.inf,
    "free_flow_s": np.inf,
    "observed_share": 0.0,
    "is_complete": False,
    "poor_share": 0.0,
}
"""What each is for a rank that has no path."""


def journey_rows(
    scores: Scores, times: MonthTimes, departures: Departures, settings: SolveSettings, delays: LinkDelays
) -> Iterator[Columns]:
    """The rows of the best of the k, and then those of each path, so that a query for the first skips the others."""
    solutions = scores.solved.solutions
    is_main = pc.and_(pc.equal(solutions["method"], settings.main_method), pc.equal(solutions["k"], settings.main_k))
    ranked = scores.ranked[np.asarray(is_main), : settings.main_k]
    ranked = ranked.reshape(len(scores.solved.pair_ids), -1, ranked.shape[1])
    each, routes = _drive_each(scores, times, departures, ranked)

    def keys(pairs: NDArray[np.int64], leaves: NDArray[np.int64]) -> dict[str, Any]:
        return {
            "pair_id": picked(scores.solved.pair_ids, pairs),
            "method": picked([settings.main_method], np.zeros(len(pairs), np.int8)),
            "k": np.full(len(pairs), settings.main_k, np.int16),
        } | times_of_departure(departures, leaves)

    winners = choose(each["driven_s"]).winner[:, np.newaxis]
    best = {name: values.min(axis=1) for name, values in each.items() if name.endswith("_s")}
    best |= {name: np.take_along_axis(each[name], winners, axis=1)[:, 0] for name in each.keys() - best.keys()}
    usual_columns = times.clock.usual_column[departures.columns]
    best["usual_s"] = usual_times_s(best["driven_s"], usual_columns, ~departures.is_test)[:, usual_columns]
    if settings.journey_times == "best":
        best["first_path_s"] = each["driven_s"][:, 0]
    best["best_rank"] = winners[:, 0] + 1
    best_routes = np.take_along_axis(routes, winners, axis=1)[:, 0]
    pair_ids = scores.solved.pair_ids.to_pylist()
    worst_links, best["worst_link_excess_s"] = delays.trace(pair_ids, scores.paths, routes[:, 0], best_routes)
    figures = {name: values.ravel() for name, values in best.items()}
    figures["worst_link_id"] = picked(times.cover.link_ids, worst_links.ravel())
    yield keys(*np.divmod(np.arange(worst_links.size), len(departures))) | figures

    if settings.journey_times == "all":
        pairs, ranks, leaves = np.nonzero(has_path := routes >= 0)
        yield keys(pairs, leaves) | {"rank": ranks + 1} | {name: values[has_path] for name, values in each.items()}


def _drive_each(
    scores: Scores, times: MonthTimes, departures: Departures, ranked: NDArray[np.int64]
) -> tuple[dict[str, Any], NDArray[np.int64]]:
    """From pairs x hours x ranks of routes to pairs x ranks x departures: the figures, and the routes."""
    shape = (len(ranked), ranked.shape[2], len(departures))
    each, routes = {name: np.full(shape, filler) for name, filler in _FIGURES.items()}, np.empty(shape, np.int64)
    for (_, part), sets in zip(departures.by_hour(), ranked.swapaxes(0, 1), strict=True):
        routes[..., part] = sets[..., np.newaxis]
        has_path, columns = sets >= 0, departures.columns[part]
        paths = scores.paths.take(sets[has_path])
        figures = times.drive(paths, columns)._asdict() | {
            "instant_s": times.instant_s(paths, columns),
            "free_flow_s": scores.free_flow_s[sets[has_path], np.newaxis],
        }
        for name, values in figures.items():
            each[name][has_path, part] = values
    return each, routes


def times_of_departure(departures: Departures, leaves: NDArray[np.int64]) -> dict[str, Any]:
    clock, columns = departures.clock, departures.columns
    day_types, kinds = np.unique(clock.day_type[columns], return_inverse=True)
    return {
        "hour": clock.hour[columns][leaves],
        "minute": clock.minute[columns][leaves],
        "instant": clock.instants(columns).astype("datetime64[us]").view(np.int64)[leaves],
        "date": clock.date[columns].astype(np.int32)[leaves],
        "day_type": picked(day_types, kinds[leaves]),
        "split": picked(SPLITS, departures.is_test.astype(np.int8)[leaves]),
    }
