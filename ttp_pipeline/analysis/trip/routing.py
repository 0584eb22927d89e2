"""The solver, set up for some pairs of ends as the pipeline sets it up."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.analysis.trip.month import TripMonth
from ttp_pipeline.network.roads import RoadPoint
from ttp_pipeline.network.solver_setup import solver_on
from ttp_pipeline.solver import HourTimes, Solved
from ttp_pipeline.traffic import Paths, packed

NodePair = tuple[int, int]
Edges = NDArray[np.int32]

_MOST_ARCS_TO_SHUFFLE = 1000
"""On a larger graph that serves one trip, shuffled delays for its spare paths would be over half of its time."""


class Routing:
    """An end in mid-edge cuts that edge, so paths here are lists of pieces. Closed edges are the month's."""

    def __init__(self, month: TripMonth, pairs: Sequence[NodePair], new_ends: Sequence[RoadPoint] = ()) -> None:
        self._month, self._cut = month, month.network.cut(new_ends)
        network, parent, share, _ = self._cut
        self.shapes = network.shapes
        self._turns = turns = network.turn_graph(*np.transpose(pairs))
        is_measured = month.times.is_measured[parent]
        self._rows = np.searchsorted(month.times.cover.edge_ids, parent[is_measured])
        self._shares = share[is_measured]
        training = ((hour, self._on_pieces(times)) for hour, times in month.training.items())
        shuffles = not new_ends or len(turns.tails) <= _MOST_ARCS_TO_SHUFFLE
        self._solver = solver_on(
            turns, self.shapes, is_measured, network.speed_limit_time_s, training, shuffles=shuffles
        )

    def solve(self, pair: NodePair, hour: int, method: str, k: int, work_limit: int, closed: Collection[int]) -> Solved:
        """Raises UnreachableTargetError."""
        (solved,) = self._solver.solve(
            self._turns.ends([pair]), [hour], [method], [k], work_limit=work_limit, closed_edges=self._pieces(closed)
        )
        return solved

    def fastest_s(
        self, pairs: Sequence[NodePair], times: HourTimes, closed: Collection[int] = ()
    ) -> NDArray[np.float64]:
        """Pairs x instants. It is infinite where there is no path."""
        return self._solver.fastest_times_s(
            self._turns.ends(pairs), self._on_pieces(times), closed_edges=self._pieces(closed)
        )

    def fastest_edges(self, pairs: Sequence[NodePair], times: HourTimes) -> list[Edges]:
        """Per pair, the month's edges that are on its fastest path at any instant."""
        return [
            self.edge_ids(each) for each in self._solver.fastest_edges(self._turns.ends(pairs), self._on_pieces(times))
        ]

    def fastest_paths(self, pair: NodePair, times: HourTimes, closed: Collection[int] = ()) -> list[Edges]:
        """The paths that are fastest at some instant."""
        (ends,) = self._turns.ends([pair])
        return self._solver.fastest_paths(ends, self._on_pieces(times), closed_edges=self._pieces(closed))

    def edge_ids(self, pieces: Edges) -> Edges:
        """The month's edges that a path follows."""
        parents = self._cut.parent[pieces].astype(np.int32)
        return parents[np.flatnonzero(np.diff(parents, prepend=-1))]

    def legs(self, paths: Sequence[Edges]) -> Paths:
        """Paths as the month's times take them."""
        first, pieces = packed(paths)
        return self._month.times.paths(first, self._cut.parent[pieces].astype(np.int32), self._cut.share[pieces])

    def _pieces(self, edge_ids: Collection[int]) -> NDArray[np.int64]:
        return np.flatnonzero(np.isin(self._cut.parent, list(edge_ids)))

    def _on_pieces(self, times: HourTimes) -> HourTimes:
        if not len(parts := np.flatnonzero(self._shares != 1)) and not times.added_edges:
            return times
        added = self._pieces(times.added_edges)
        rows = (
            len(times.varying_s) - len(times.added_edges) + np.searchsorted(times.added_edges, self._cut.parent[added])
        )
        varying_s = times.varying_s.take(np.append(self._rows, rows), axis=0)
        varying_s[parts] *= self._shares[parts, np.newaxis]
        varying_s[len(self._rows) :] *= self._cut.share[added, np.newaxis]
        return HourTimes(varying_s, times.steady_scale, tuple(added.tolist()))
