"""The methods to compare against. Each starts from the fastest path on mean times."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ttp_pipeline.process.arrays import Indices
from ttp_pipeline.solver.scenarios.history import History
from ttp_pipeline.solver.trip import TripSearch
from ttp_pipeline.solver.yen import loop_free_paths

_LISTED_PER_PATH = 6
_MAX_OVERLAP = 0.9
_PENALTY = 1.2
_PENALTY_ROUNDS_PER_PATH = 20
_MAX_PENALISED_S = 1e200


def mean_fastest(trip: TripSearch, k: int) -> list[Indices]:
    """The one fastest path on mean times."""
    return [trip.mean_fastest_path]


def k_variance(trip: TripSearch, history: History, k: int) -> list[Indices]:
    """Fastest paths on times drawn from each edge's normal distribution, until k are distinct."""
    return first_distinct(chain([trip.mean_fastest_path], history.drawn_paths(trip.window, k)), k)


def penalty(trip: TripSearch, k: int) -> list[Indices]:
    """Take the fastest path on mean times and slow its edges down, until k are distinct."""
    if k not in trip.penalised:
        trip.penalised[k] = first_distinct(islice(_penalised_paths(trip), _PENALTY_ROUNDS_PER_PATH * k), k)
    return trip.penalised[k]


def y_moderate(trip: TripSearch, k: int) -> list[Indices]:
    """Yen's paths, keeping one only if little enough of its mean time lies on any one path kept before.

    Slots still empty at the end of the list go to the fastest of the paths passed over.
    """
    kept: list[Indices] = []
    passed_over: list[Indices] = []
    kept_edges: list[Indices] = []
    time_on_path_s = np.zeros(len(trip.roads.own_arc))
    for path in islice(loop_free_paths(trip), _LISTED_PER_PATH * k):
        edges = trip.roads.edges_of(path)
        time_on_path_s[edges] = own_s = trip.window.edge_mean_s[edges]
        most_shared_s = _MAX_OVERLAP * own_s.sum()
        if all(time_on_path_s[other].sum() <= most_shared_s for other in kept_edges):
            kept.append(path)
            kept_edges.append(edges)
        else:
            passed_over.append(path)
        time_on_path_s[edges] = 0.0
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


def _penalised_paths(trip: TripSearch) -> Iterator[Indices]:
    times_s, path, factors = trip.mean_s.copy(), trip.mean_fastest_path, np.ones(len(trip.roads.own_arc))
    while times_s[path].max() < _MAX_PENALISED_S:
        yield path
        edges = trip.roads.edges_of(path)
        trip.roads.add_to_arcs(times_s, edges, (_PENALTY - 1) * factors[edges] * trip.window.edge_mean_s[edges])
        factors[edges] *= _PENALTY
        path = trip.fastest_path(times_s)
