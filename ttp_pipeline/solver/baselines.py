"""The methods to compare against. Each lists paths in an order that does not depend on k."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import islice

import numpy as np

from ttp_pipeline.solver import dijkstra
from ttp_pipeline.solver.compiled import Indices
from ttp_pipeline.solver.trip import Trip

_DRAWS = 100
_PENALTY = 1.2
_PENALTY_ROUNDS = 100


def mean_fastest(trip: Trip, k: int) -> list[Indices]:
    """The one fastest path on mean times."""
    return [trip.mean_fastest_path]


def k_variance(trip: Trip, k: int) -> list[Indices]:
    return _first_distinct(_drawn_paths(trip), k)


def penalty(trip: Trip, k: int) -> list[Indices]:
    return _first_distinct(_penalised_paths(trip), k)


y_moderate = penalty


def _drawn_paths(trip: Trip) -> Iterator[Indices]:
    window = trip.window
    random = np.random.default_rng([trip.source, trip.target])
    yield trip.mean_fastest_path
    for _ in range(_DRAWS):
        drawn_s = window.row_mean_s + window.row_deviation_s * random.standard_normal(len(window.row_mean_s))
        yield trip.fastest_path(trip.per_arc_s(np.maximum(drawn_s, window.row_least_s)), trip.least_to_target_s)


def _penalised_paths(trip: Trip) -> Iterator[Indices]:
    times_s, path = trip.mean_s.copy(), trip.mean_fastest_path
    for _ in range(_PENALTY_ROUNDS):
        yield path
        times_s[path] *= _PENALTY
        path = trip.fastest_path(times_s)


def _first_distinct(paths: Iterator[Indices], k: int) -> list[Indices]:
    distinct: dict[bytes, Indices] = {}
    for path in paths:
        distinct.setdefault(path.tobytes(), path)
        if len(distinct) == k:
            break
    return list(distinct.values())
