"""A journey's two points moved onto the roads that make the sensible trip. No reading has a say."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ttp_pipeline.network.components import strong_components
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.pairs.spots import Point, SpotFinder
from ttp_pipeline.network.projection import earth_centred
from ttp_pipeline.network.roads import Network, RoadPoint
from ttp_pipeline.network.turns import legal_moves
from ttp_pipeline.process.arrays import Floats, Ints

# A road this much further away than the nearest is about equally near. It must save more time than it is charged.
_EQUALLY_NEAR_M = 50.0
_CHARGE_S, _CHARGE_S_PER_M = 4.0, 0.35
# Without this, a trip that begins by turning round through a gap in the median would seem as good as any.
_TURNING_S_PER_DEGREE = 0.07
# Where those roads allow no journey, how much further an end may move: beyond this it would be some other journey.
_FURTHER_M, _FURTHER_SHARE = 300.0, 0.1
_LAST_RESORT_S_PER_M = 1_000.0

_Choices = tuple[tuple[RoadPoint, float], ...]
"""The places that an end may take, each with its charge in seconds."""


class Placement(NamedTuple):
    """A journey's ends, or why it cannot be made: `bad_coordinates`, `off_map`, `same_node` or `unreachable`."""

    reason: str | None
    source: RoadPoint | None = None
    target: RoadPoint | None = None


class Placer:
    """Build it once and use it from any thread. It overlooks the cuts that other journeys have made in the network."""

    def __init__(self, network: Network) -> None:
        self._network = network = network.uncut()
        self._moves = moves = legal_moves(network.topology, network.rules)
        first, xyz = network.shapes.first, network.shapes.xyz
        entry, exit_ = xyz[first[:-1] + 1] - xyz[first[:-1]], xyz[first[1:] - 1] - xyz[first[1:] - 2]
        # Rounded, since the sum of an edge's pieces is not quite its own time.
        self._time_s = np.round(network.speed_limit_time_s, 6) + 1e-6 + _turning_s(entry, exit_)
        self._turn_s = _turning_s(exit_[moves.edge[moves.origin]], entry[moves.edge[moves.onto]])
        self._move_s = self._time_s[moves.edge[moves.origin]] + self._turn_s
        tail, head, _, node_ids = network.topology
        self._leaving, self._arriving = (Runs.grouped(np.arange(len(end)), end, len(node_ids)) for end in (tail, head))
        self._states = Runs.grouped(np.arange(len(moves.edge)), moves.edge, len(tail))
        # A list of places asks about the same points, and sets out from the same one, many times over.
        self._spots_near = lru_cache(maxsize=2048)(SpotFinder(network).near)
        self._search_from = lru_cache(maxsize=4)(self._search)

    def place(self, origin: Point, destination: Point, snap_m: float) -> Placement:
        """Each point is a longitude and a latitude, and moves by at most `snap_m`."""
        points = [(float(lon), float(lat)) for lon, lat in (origin, destination)]
        if not all(abs(lon) <= 180 and abs(lat) <= 90 for lon, lat in points):
            return Placement("bad_coordinates")
        spots = [self._spots_near(point, snap_m, _EQUALLY_NEAR_M) for point in points]
        if not all(spots):
            return Placement("off_map")
        nearest = spots[0][0].end, spots[1][0].end
        if nearest[0].node_id == nearest[1].node_id:
            return Placement("same_node", *nearest)
        straight_m = math.dist(*earth_centred(np.array(points)))
        sources, targets = (
            _charged([spot.end for spot in each if spot.is_closest], straight_m / 4, _CHARGE_S_PER_M) for each in spots
        )
        if best := self._best(sources, targets):
            return Placement(None, *best)
        further_m = min(max(_FURTHER_M, _FURTHER_SHARE * straight_m), straight_m / 2)
        sources, targets = (
            _charged([spot.end for spot in self._spots_near(point, snap_m, further_m)], further_m, _LAST_RESORT_S_PER_M)
            for point in points
        )
        best = self._best(sources, targets)
        if best and sum(end.snap_m for end in best) - sum(end.snap_m for end in nearest) <= straight_m / 2:
            return Placement(None, *best)
        return Placement("unreachable", *nearest)

    def _best(self, sources: _Choices, targets: _Choices) -> tuple[RoadPoint, RoadPoint] | None:
        """The two ends with the least time at the speed limits plus charges, if any two are joined."""
        sources = tuple(each for each in sources if each[0].node_id != targets[0][0].node_id)
        taken = {source.node_id for source, _ in sources}
        if len(sources) == len(targets) == 1 and self._are_surely_joined(sources[0][0], targets[0][0]):
            return sources[0][0], targets[0][0]
        entered_s, parent, source_of = self._search_from(sources)
        best_s, best = math.inf, None
        for target, charge_s in (each for each in targets if each[0].node_id not in taken):
            for edge, fraction in self._on_edges(target, self._arriving, 1.0):
                states = self._states.run(edge)
                state = states[entered_s[states].argmin()]
                if (total_s := entered_s[state] + fraction * self._time_s[edge] + charge_s) < best_s:
                    while state not in source_of or parent[state] != len(self._moves.edge):
                        state = parent[state]
                    best_s, best = total_s, (source_of[state], target)
                for source, source_s in sources:
                    if source.edge < 0 or edge not in (source.edge, self._network.reverse[source.edge]):
                        continue
                    ahead = fraction - (source.fraction if edge == source.edge else 1 - source.fraction)
                    if ahead > 0 and (total_s := source_s + ahead * self._time_s[edge] + charge_s) < best_s:
                        best_s, best = total_s, (source, target)
        return best

    def _are_surely_joined(self, source: RoadPoint, target: RoadPoint) -> bool:
        """Ends that have no other place to go need no search, if a driver can make a round trip through both."""
        leaving, arriving = self._on_edges(source, self._leaving, 0.0), self._on_edges(target, self._arriving, 1.0)
        parts = self._strong_parts[[edge for edge, _ in leaving]]
        return bool((parts == 0).any()) and any(self._strong_parts[edge] == 0 for edge, _ in arriving)

    @cached_property
    def _strong_parts(self) -> Ints:
        """Per state: 0 in the largest, unless that is a single state."""
        moves = self._moves
        parts = strong_components(moves.origin, moves.onto, len(moves.edge), np.ones(len(moves.edge)))
        return parts + (np.count_nonzero(parts == 0) < 2)

    def _search(self, sources: _Choices) -> tuple[Floats, Ints, dict[int, RoadPoint]]:
        """When each state's edge is entered, the state before it, and the source of each state that comes first."""
        moves, seeds = self._moves, []
        for source, charge_s in sources:
            for edge, fraction in self._on_edges(source, self._leaving, 0.0):
                if source.edge < 0:
                    seeds.append((charge_s, edge, source))
                    continue
                at_head_s = charge_s + (1 - fraction) * self._time_s[edge]
                onward = range(moves.first[edge], moves.first[edge + 1])
                seeds += [(at_head_s + self._turn_s[move], int(moves.onto[move]), source) for move in onward]
        first = {state: (time_s, source) for time_s, state, source in sorted(seeds, reverse=True)}
        # The search starts from one more node, whose arcs are the seeds.
        count = len(moves.edge)
        times_s = np.append(self._move_s, [time_s for time_s, _ in first.values()])
        onto = np.append(moves.onto, list(first)).astype(np.int32)
        graph = csr_array((times_s, onto, np.append(moves.first, len(onto)).astype(np.int32)), shape=(count + 1,) * 2)
        entered_s, parent = dijkstra(graph, indices=count, return_predecessors=True)
        return entered_s, parent, {state: source for state, (_, source) in first.items()}

    def _on_edges(self, end: RoadPoint, at_nodes: Runs, fraction_at_node: float) -> list[tuple[int, float]]:
        """The directed edges that an end lies on, and how far along each."""
        if end.edge < 0:
            node = int(np.searchsorted(self._network.topology.node_ids, end.node_id))
            return [(edge, fraction_at_node) for edge in at_nodes.run(node).tolist()]
        reverse = int(self._network.reverse[end.edge])
        return [(end.edge, end.fraction), (reverse, 1 - end.fraction)][: 1 + (reverse >= 0)]


def _charged(ends: list[RoadPoint], further_m: float, s_per_m: float) -> _Choices:
    """The nearest pays a little too, since SciPy's graphs have no arcs of zero length."""
    extra_m = [max(end.snap_m - ends[0].snap_m, 0) for end in ends]
    return tuple(
        (end, 1 + _CHARGE_S * (place > 0) + s_per_m * extra_m[place])
        for place, end in enumerate(ends)
        if extra_m[place] <= further_m
    )


def _turning_s(before: Floats, after: Floats) -> Floats:
    angle = np.arctan2(np.linalg.norm(np.cross(before, after), axis=1), (before * after).sum(axis=1))
    return np.asarray(_TURNING_S_PER_DEGREE * np.degrees(angle))
