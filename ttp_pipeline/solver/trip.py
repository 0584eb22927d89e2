"""One source and target in one window. Whatever is worked out here serves every method and every k."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.solver import dijkstra
from ttp_pipeline.solver.adjacency import Adjacency
from ttp_pipeline.solver.distances import OUTSIDE, ROUNDING_MARGIN, Distances, Limits, distances_to_target
from ttp_pipeline.solver.fastest import Fastest, fastest_by
from ttp_pipeline.solver.window import ArcTimes, Window

RELATIVE_TOLERANCE = 1e-10
"""A proof shows that no answer is better by more than this share of the mean fastest time."""


class UnreachableTargetError(ValueError):
    """No path leads from the source to the target."""


class Corridor(NamedTuple):
    """The part of the network that can matter to a trip, as seen from one of its ends."""

    adjacency: Adjacency
    distances: Distances
    start: int
    end: int
    is_forward: bool


class TripSearch:
    """The source must differ from the target."""

    def __init__(
        self, window: Window, source: int, target: int, fastest: Fastest | None = None, is_closed: Flags | None = None
    ) -> None:
        """Give `fastest` if it is known already. The rest is worked out only when it is asked for."""
        self.window, self.source, self.target, self._is_closed = window, source, target, is_closed
        self.network, self.roads = window.layout.network, window.layout.roads
        self._fastest = fastest
        self.penalised: dict[int, list[Indices]] = {}
        """By k, the paths of the `penalty` method, which spare slots use too."""

    @cached_property
    def fastest(self) -> Fastest:
        """Raises UnreachableTargetError."""
        return self._fastest or self._search_fastest()

    @cached_property
    def times(self) -> ArcTimes:
        """The window as this trip sees it."""
        is_closed = ~self.network.usable_arcs(self.source, self.target)
        return self.window.arc_times(is_closed if self._is_closed is None else is_closed | self._is_closed)

    @cached_property
    def mean_s(self) -> Floats:
        """Per arc."""
        return self.per_arc_s(self.window.row_mean_s)

    @cached_property
    def mean_tree(self) -> dijkstra.Tree:
        """To the target."""
        return dijkstra.tree_to(self.network, self.mean_s, self.target)

    @cached_property
    def mean_fastest_path(self) -> Indices:
        if self.mean_tree.time_s[self.source] == np.inf:
            raise UnreachableTargetError("no path leads from the source to the target")
        return dijkstra.path_in(self.mean_tree, self.network, self.source)

    def per_arc_s(self, per_row_s: Floats) -> Floats:
        """One time for each arc, from a statistic of the window's rows."""
        return self.times.steady_s + per_row_s.take(self.times.row_of_arc)

    def fastest_path(self, times_s: Floats, at_least_s: Floats | None = None) -> Indices:
        """The fastest path under other times, which are nowhere below the mean unless `at_least_s` is given."""
        guide_s = self.mean_tree.time_s if at_least_s is None else at_least_s
        path = dijkstra.fastest_path(self.network, times_s, self.source, self.target, guide_s)
        return self.mean_fastest_path if path is None else path

    @cached_property
    def corridor(self) -> Corridor:
        """Holds every path that the mean-fastest path does not dominate, and so an optimal answer for every k."""
        return Corridor(self.network.outgoing, self._distances(whole_corridor=True), self.source, self.target, True)

    @cached_property
    def reversed_corridor(self) -> Corridor:
        """The same nodes, to be searched from the target back to the source."""
        is_inside = self.corridor.distances.slot_of_node != OUTSIDE
        order = self._least_tree.order[is_inside[self._least_tree.order]]
        limits = Limits(np.where(is_inside, 0.0, np.inf), np.full(self.window.instant_count, np.inf), is_fixed=True)
        distances = distances_to_target(self.network.outgoing, self.times, self.target, order, limits)
        return Corridor(self.network.incoming, distances, self.target, self.source, False)

    @cached_property
    def tolerance_s(self) -> float:
        """The tolerance of a proof, on a sum over instants."""
        return RELATIVE_TOLERANCE * float(self.fastest.times_s.sum())

    def without_needless_loops(self, path: Indices) -> Indices:
        """The path itself, unless it passes a junction twice and only some of its edges would make a legal trip."""
        if not self.roads.repeats_a_junction(path):
            return path
        edges = self.roads.edges_of(path)
        shorter = self.fastest_path(np.where(self.roads.arcs_along(edges, invert=True), np.inf, self.mean_s))
        return shorter if len(self.roads.edges_of(shorter)) < len(edges) else path

    def regrets_s(self, paths: Sequence[Indices]) -> Floats:
        """Paths x instants: how far each path trails the fastest one."""
        return np.maximum(self.window.path_times_s(paths) - self.fastest.times_s, 0.0)

    def _search_fastest(self) -> Fastest:
        distances = self._distances(whole_corridor=False)
        return fastest_by(self.network.outgoing, self.times, distances, self.source, self.target)

    def _distances(self, *, whole_corridor: bool) -> Distances:
        limits = Limits(self._least_tree.time_s, self._limit_s, is_fixed=whole_corridor)
        return distances_to_target(self.network.incoming, self.times, self.source, self.mean_tree.order, limits)

    @cached_property
    def _limit_s(self) -> Floats:
        limit_s: Floats = self.window.path_times_s([self.mean_fastest_path])[0]
        return limit_s

    @cached_property
    def _least_tree(self) -> dijkstra.Tree:
        least_s = self.per_arc_s(self.window.row_least_s)
        return dijkstra.tree_from(self.network, least_s, self.source, self._limit_s.max() * ROUNDING_MARGIN)
