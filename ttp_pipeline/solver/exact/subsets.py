"""The least regret that one path can have, summed over a subset of the instants, for many subsets at once."""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.process.compiled import inner_kernel
from ttp_pipeline.solver import dijkstra
from ttp_pipeline.solver.answer import Work
from ttp_pipeline.solver.distances import OUTSIDE, ROUNDING_MARGIN, Distances, Limits, distances_to_target
from ttp_pipeline.solver.fastest import fastest_by
from ttp_pipeline.solver.trip import TripSearch
from ttp_pipeline.solver.window import ArcTimes

SUBSETS_AT_ONCE = 64
_ARCS_PER_STEP = 8192
"""Keeps the temporary arrays small."""
_WORK_PER_SWEEP = 200_000
_WORK_PER_ARC_LANE = 3
_WORK_PER_NODE_LANE = 20


class _Sweep(NamedTuple):
    times: ArcTimes
    distances: Distances


class Subsets:
    """Each subset gets a vector lane, in which an arc costs its regrets at those instants.

    Regrets are never negative, so the sweep can stop wherever it has spent more than a known path does in all.
    """

    def __init__(self, trip: TripSearch) -> None:
        self._trip, network = trip, trip.network
        (slot_of_node, remaining_s), (back_slot, elapsed_s) = trip.corridor.distances, trip.reversed_corridor.distances
        # A node matters only if the mean-fastest path is no better than the best way through it, at some instant.
        limit_s = trip.window.path_times_s([trip.mean_fastest_path])[0] * ROUNDING_MARGIN
        nodes, matters = np.flatnonzero(back_slot != OUTSIDE), np.zeros(network.node_count, np.bool_)
        matters[nodes] = (elapsed_s[back_slot[nodes]] + remaining_s[slot_of_node[nodes]] <= limit_s).any(axis=1)
        arcs = np.flatnonzero(matters[network.tails] & matters[network.heads] & (trip.times.steady_s < np.inf))

        self._steady_s, self._row_of_arc = np.full(len(network.tails), np.inf), np.zeros_like(network.tails)
        self._steady_s[arcs], self._row_of_arc[arcs] = 0.0, np.arange(len(arcs))
        self._order = dijkstra.tree_from(network, trip.mean_s + self._steady_s, trip.source, np.inf).order
        self._regrets_s = trip.times.rows_s[trip.times.row_of_arc[arcs]]
        for start in range(0, len(arcs), _ARCS_PER_STEP):
            some, regrets_s = arcs[start : start + _ARCS_PER_STEP], self._regrets_s[start : start + _ARCS_PER_STEP]
            regrets_s += trip.times.steady_s[some, np.newaxis]
            regrets_s += remaining_s[slot_of_node[network.heads[some]]]
            regrets_s -= remaining_s[slot_of_node[network.tails[some]]]
        self._rows_s = np.empty((len(arcs), SUBSETS_AT_ONCE))

    def sweep_work(self, reached_share: float = 0.5) -> int:
        """What one call costs, if it reaches this share of the nodes."""
        per_lane = _WORK_PER_ARC_LANE * len(self._rows_s) + _WORK_PER_NODE_LANE * reached_share * len(self._order)
        return _WORK_PER_SWEEP + SUBSETS_AT_ONCE * int(per_lane)

    def least_regrets_s(self, is_member: Flags, known_s: Floats, work: Work) -> Floats:
        """`is_member` is subsets x instants, and `known_s` has the regrets of some paths."""
        slot_of_node, spent_s = self._sweep(is_member, known_s, work).distances
        least_s: Floats = spent_s[slot_of_node[self._trip.target], : len(is_member)]
        return least_s.copy()

    def best_paths(self, is_member: Flags, known_s: Floats, work: Work) -> list[Indices]:
        """Between them, a path with that least regret for each subset."""
        trip = self._trip
        found = fastest_by(trip.network.incoming, *self._sweep(is_member, known_s, work), trip.target, trip.source)
        return [path[::-1].copy() for path in found.paths]

    def _sweep(self, is_member: Flags, known_s: Floats, work: Work) -> _Sweep:
        trip, node_count = self._trip, self._trip.network.node_count
        instants = np.flatnonzero(is_member.any(axis=0)).astype(np.int32)
        weights = np.zeros((4 * -(-len(instants) // 4), SUBSETS_AT_ONCE))
        weights[: len(instants)] = np.resize(is_member[:, instants], (SUBSETS_AT_ONCE, len(instants))).T
        instants = np.resize(instants, len(weights))
        limit_s = np.empty((len(known_s), SUBSETS_AT_ONCE))
        _add_up(self._regrets_s, instants, weights, self._rows_s)
        _add_up(known_s, instants, weights, limit_s)
        times = ArcTimes(self._steady_s, self._row_of_arc, self._rows_s)
        limits = Limits(np.zeros(node_count), limit_s.min(axis=0) + trip.tolerance_s, is_fixed=False)
        distances = distances_to_target(trip.network.outgoing, times, trip.target, self._order, limits)
        work.spend(self.sweep_work(np.count_nonzero(distances.slot_of_node != OUTSIDE) / len(self._order)))
        return _Sweep(times, distances)


@inner_kernel
def _add_up(regrets_s: Floats, instants: Indices, weights: Floats, sums_s: Floats) -> None:
    """A matrix product, on one thread and in a fixed order. Four instants at a time halve its loads and stores."""
    for row in range(len(regrets_s)):
        for lane in range(sums_s.shape[1]):
            sums_s[row, lane] = 0.0
        for at in range(0, len(instants), 4):
            a, b = max(0.0, regrets_s[row, instants[at]]), max(0.0, regrets_s[row, instants[at + 1]])
            c, d = max(0.0, regrets_s[row, instants[at + 2]]), max(0.0, regrets_s[row, instants[at + 3]])
            if a + b + c + d > 0:
                for lane in range(sums_s.shape[1]):
                    sum_s = sums_s[row, lane] + a * weights[at, lane] + b * weights[at + 1, lane]
                    sums_s[row, lane] = sum_s + c * weights[at + 2, lane] + d * weights[at + 3, lane]
