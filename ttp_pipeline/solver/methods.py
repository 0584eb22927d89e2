"""Run any method on a trip, and measure its answer by Equation 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Indices
from ttp_pipeline.solver import baselines
from ttp_pipeline.solver.answer import Answer, Work
from ttp_pipeline.solver.exact.proof import best_paths
from ttp_pipeline.solver.exact.spare import spare_paths
from ttp_pipeline.solver.k_median import total_regret_s
from ttp_pipeline.solver.paper import paper_exact, top_picker
from ttp_pipeline.solver.scenarios.history import History
from ttp_pipeline.solver.trip import TripSearch

_SEARCHES: dict[str, Callable[[TripSearch, int, Work], Answer]] = {
    "exact": best_paths,
    "paper_exact": paper_exact,
    "top_picker": top_picker,
}
_BASELINES: dict[str, Callable[[TripSearch, int], list[Indices]]] = {
    "y_moderate": baselines.y_moderate,
    "penalty": baselines.penalty,
    "mean_fastest": baselines.mean_fastest,
}
METHODS = (*_SEARCHES, "k_variance", *_BASELINES)


@dataclass(frozen=True, eq=False)
class Solution:
    """At most k paths, with their error on the graph's `times`."""

    paths: list[NDArray[np.int32]]
    """Distinct and loop-free. Each is an array of indices into `tails` and `heads`."""
    is_spare: list[bool]
    """Per path: it was added for unseen days, after the others had settled the error."""
    error_s: float
    """The mean over instants of how far the best of the paths trails the fastest path: the paper's Equation 1."""
    lower_bound_s: float
    """No k paths have a lower error."""
    is_optimal: bool
    """True only when that is proved."""


def run_method(method: str, trip: TripSearch, history: History, k: int, work_limit: int) -> Solution:
    """Paths come in order of mean time, and then the spare ones in the order in which they were chosen."""
    if method in _SEARCHES:
        answer = _SEARCHES[method](trip, k, Work(work_limit))
        if method != "top_picker" and not answer.is_proved:
            answer = answer._replace(paths=baselines.first_distinct(map(trip.without_needless_loops, answer.paths), k))
    elif method == "k_variance":
        answer = Answer(baselines.k_variance(trip, history, k))
    else:
        answer = Answer(_BASELINES[method](trip, k))
    regrets_s = trip.regrets_s(answer.paths)
    paths = [answer.paths[row] for row in regrets_s.sum(axis=1).argsort(kind="stable").tolist()]
    spares = spare_paths(trip, history, paths, k) if method == "exact" and len(paths) < k else []
    total_s = total_regret_s(trip.regrets_s(paths + spares) if spares else regrets_s)

    # One path's error is its mean time less a constant, so the mean-fastest path bounds every method at k = 1.
    bound_s = total_regret_s(trip.regrets_s([trip.mean_fastest_path])) if k == 1 else answer.bound_s
    is_optimal = bool(answer.is_proved or total_s - bound_s <= trip.tolerance_s)
    instant_count = trip.window.instant_count
    return Solution(
        [trip.roads.edges_of(path) for path in paths + spares],
        [False] * len(paths) + [True] * len(spares),
        total_s / instant_count,
        (total_s if is_optimal else float(bound_s)) / instant_count,
        is_optimal,
    )
