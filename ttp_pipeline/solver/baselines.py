"""The methods to compare against. Each starts from the fastest path on mean times."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from ttp_pipeline.solver import dijkstra
from ttp_pipeline.solver.compiled import Indices
from ttp_pipeline.solver.trip import Trip
from ttp_pipeline.solver.yen import loop_free_paths

_DRAWS_PER_PATH = 40
_LEAST_DRAW = 0.8
"""A drawn time is at least this share of the least time seen, since a normal distribution runs below zero."""
_LISTED_PER_PATH = 6
_MAX_OVERLAP = 0.9
_PENALTY = 1.2
_PENALTY_ROUNDS_PER_PATH = 20
_MAX_PENALISED_S = 1e200


def mean_fastest(trip: Trip, k: int) -> list[Indices]:
    """The one fastest path on mean times."""
    return [trip.mean_fastest_path]


def k_variance(trip: Trip, k: int) -> list[Indices]:
    """Fastest paths on times drawn from each edge's normal distribution, until k are distinct."""
    return first_distinct(islice(_drawn_paths(trip), _DRAWS_PER_PATH * k), k)


def penalty(trip: Trip, k: int) -> list[Indices]:
    """Take the fastest path on mean times and slow its edges down, until k are distinct."""
    return first_distinct(islice(_penalised_paths(trip), _PENALTY_ROUNDS_PER_PATH * k), k)


def y_moderate(trip: Trip, k: int) -> list[Indices]:
    """Yen's paths, keeping one only if little enough of its mean time lies on any one path kept before.

    Slots still empty at the end of the list go to the fastest of the paths passed over.
    """
    kept: list[Indices] = []
    passed_over: list[Indices] = []
    time_on_path_s = np.zeros(len(trip.mean_s))
    for path in islice(loop_free_paths(trip), _LISTED_PER_PATH * k):
        time_on_path_s[path] = trip.mean_s[path]
        most_shared_s = _MAX_OVERLAP * time_on_path_s[path].sum()
        (kept if all(time_on_path_s[other].sum() <= most_shared_s for other in kept) else passed_over).append(path)
        time_on_path_s[path] = 0.0
        if len(kept) == k:
            break
    return (kept + passed_over)[:k]


def first_distinct(paths: Iterable[Indices], k: int) -> list[Indices]:
    """The first k different paths, asking for no more than it takes."""
    distinct: dict[bytes, Indices] = {}
    for path in paths:
        distinct.setdefault(path.tobytes(), path)
        if len(distinct) == k:
            break
    return list(distinct.values())


def _drawn_paths(trip: Trip) -> Iterator[Indices]:
    yield trip.mean_fastest_path
    window, random = trip.window, np.random.default_rng([trip.source, trip.target])
    least_s = _LEAST_DRAW * window.row_least_s
    guide_s = dijkstra.tree_to(trip.network, trip.per_arc_s(least_s), trip.target).time_s
    while True:
        drawn_s = window.row_mean_s + window.row_deviation_s * random.standard_normal(len(least_s))
        yield trip.fastest_path(trip.per_arc_s(np.maximum(drawn_s, least_s)), guide_s)


def _penalised_paths(trip: Trip) -> Iterator[Indices]:
    times_s, path = trip.mean_s.copy(), trip.mean_fastest_path
    while times_s[path].max() < _MAX_PENALISED_S:
        yield path
        times_s[path] *= _PENALTY
        path = trip.fastest_path(times_s)
