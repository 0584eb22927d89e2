"""Fill the slots that the optimum leaves empty. More paths cannot raise the error, so the answer stays optimal."""

from itertools import chain, islice

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.process.compiled import summing_kernel
from ttp_pipeline.solver.baselines import penalty
from ttp_pipeline.solver.k_median import choose_by_swaps
from ttp_pipeline.solver.roads import Roads
from ttp_pipeline.solver.scenarios.history import History
from ttp_pipeline.solver.trip import TripSearch
from ttp_pipeline.solver.yen import loop_free_paths

_YEN_PATHS_PER_SLOT = 10
"""Where there are near copies, no more are listed."""


def spare_paths(trip: TripSearch, history: History, chosen: list[Indices], k: int) -> list[Indices]:
    """The paths that would have saved the most time in other scenarios; then penalised ones; then any that exist.

    None is a near copy of a path before it.
    """
    pool, penalised = history.pool, penalty(trip, k)
    # The pool also holds what other hours asked about, which must not sway this one.
    candidates = np.concatenate([history.fastest_rows, pool.add(penalised)])
    chosen_rows = pool.add(chosen)
    helpful, changes_s = _changes(pool.table, candidates, pool.table[chosen_rows].min(axis=0), history.weights)
    slots = _Slots(trip.roads, chosen)
    while len(helpful):
        slots = _Slots(trip.roads, chosen)
        best = dict.fromkeys(choose_by_swaps(changes_s, k - len(chosen)).rows.tolist())
        refused = [place for place in best if not slots.offer(pool.paths[helpful[place]])]
        if not refused:
            break
        helpful, changes_s = np.delete(helpful, refused), np.delete(changes_s, refused, axis=0)
    others = chain(penalised, islice(loop_free_paths(trip), _YEN_PATHS_PER_SLOT * k))
    while len(slots.paths) < k and (path := next(others, None)) is not None:
        slots.offer(path)
    return list(slots.paths.values())[len(chosen) :]


class _Slots:
    """Distinct paths, to which no near copy can be added."""

    def __init__(self, roads: Roads, chosen: list[Indices]) -> None:
        self._roads, self.paths = roads, {path.tobytes(): path for path in chosen}
        self._edges = [roads.edges_of(path) for path in chosen] if roads.is_near_copy else []

    def offer(self, path: Indices) -> bool:
        """Add the path, unless it is here already. False for a near copy."""
        if self._roads.is_near_copy and path.tobytes() not in self.paths:
            if self._roads.is_near_copy(edges := self._roads.edges_of(path), self._edges):
                return False
            self._edges.append(edges)
        self.paths.setdefault(path.tobytes(), path)
        return True


@summing_kernel
def _changes(times_s: Floats, candidates: Indices, served_s: Floats, weights: Floats) -> tuple[Indices, Floats]:
    """The candidates that beat the chosen paths somewhere, and their weighted change in time at the instants that any
    of them improves."""
    helpful, helpful_count = np.empty(len(candidates), np.int32), 0
    is_improved = np.zeros(len(served_s), np.bool_)
    for row in candidates:
        helps = False
        for instant in range(len(served_s)):
            is_faster = times_s[row, instant] < served_s[instant]
            is_improved[instant] |= is_faster
            helps |= is_faster
        helpful[helpful_count], helpful_count = row, helpful_count + helps
    instants, instant_count = np.empty(len(served_s), np.uint32), 0
    for instant in range(len(served_s)):
        instants[instant_count], instant_count = instant, instant_count + is_improved[instant]
    changes_s = np.empty((helpful_count, instant_count))
    for place in range(helpful_count):
        for column in range(instant_count):
            instant = instants[column]
            changes_s[place, column] = weights[instant] * min(times_s[helpful[place], instant] - served_s[instant], 0.0)
    return helpful[:helpful_count], changes_s
