"""The unmeasured roads that join the measured ones into a network: junctions, slip roads and gaps."""

import heapq
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ttp_pipeline.network.arrays import group_starts
from ttp_pipeline.network.components import strong_components
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.turns import legal_moves
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.steps.conflate.edges.split import Edges
from ttp_pipeline.steps.conflate.graph import RoadMap

UNMEASURED_PRICE = 3.0
"""A connector must be this many times quicker than the measured way round, or it would be a rat run and not a join."""
_MOST_EDGES_AWAY = 6
_BRIDGE_IN_CONNECTORS = 5
_MOTORWAY_BRIDGE_TIMES = 3
"""Between its junctions a motorway or trunk road may run a long way with no detector, and is still the way to go."""


def with_connectors(
    road_map: RoadMap, edges: Edges, time_s: Floats, is_measured: Flags, forbidden: Runs, connector_m: float
) -> Flags:
    """Which edges to keep: the measured ones, the joins between them, longer bridges between separate pieces, and
    the way round each forbidden turn among those."""
    nodes = len(edges.node_ids)
    cost = np.where(is_measured, time_s, UNMEASURED_PRICE * time_s)
    gap_m = np.where(is_measured, 0.0, np.where(road_map.is_restricted[edges.road], np.inf, edges.to_m - edges.from_m))
    forwards, backwards = _adjacency(edges.tail, edges.head, nodes), _adjacency(edges.head, edges.tail, nodes)
    is_on_measured = np.zeros(nodes, np.bool_)
    is_on_measured[edges.tail[is_measured]] = is_on_measured[edges.head[is_measured]] = True
    is_kept, labels = is_measured.copy(), _labels(nodes)
    alike, none_wanted = is_on_measured - 1, np.zeros(1, np.bool_)
    for source in np.flatnonzero(is_on_measured)[:, np.newaxis]:
        _keep_ways(forwards, labels, cost, gap_m, alike, source, float(connector_m), none_wanted, 0, True, is_kept)

    gap_m /= np.where(road_map.graph.minorness[edges.road] == 0, _MOTORWAY_BRIDGE_TIMES, 1)
    piece = strong_components(edges.tail[is_kept], edges.head[is_kept], nodes, is_on_measured)
    piece[~is_on_measured] = -1
    members = np.flatnonzero(is_on_measured)
    members = members[np.argsort(piece[members], kind="stable")]
    first, longest_m = group_starts(piece[members], 0), _BRIDGE_IN_CONNECTORS * float(connector_m)
    is_apart = np.ones(len(first) - 1, np.bool_)
    for hub in range(len(is_apart)):
        if is_apart[hub]:
            for adjacency in (forwards, backwards):
                sources, is_wanted = members[first[hub] : first[hub + 1]], np.ones_like(is_apart)
                _keep_ways(
                    adjacency, labels, cost, gap_m, piece, sources, longest_m, is_wanted, len(is_wanted), False, is_kept
                )
                is_apart &= is_wanted
    is_kept[_ways_round(edges, cost, gap_m, is_kept, forbidden, longest_m)] = True
    return is_kept


def _ways_round(edges: Edges, cost: Floats, gap_m: Floats, is_kept: Flags, forbidden: Runs, longest_m: float) -> Ints:
    """The edges of the cheapest legal way between each two measured edges that a forbidden run of kept edges parts."""
    kept = _KeptRoads(edges, gap_m == 0, is_kept)
    parted: dict[int, set[int]] = defaultdict(set)
    for run, is_inside in zip(forbidden.as_tuples(), forbidden.all_of(is_kept), strict=True):
        if is_inside:
            ahead = kept.measured_from([run[-1]], is_forwards=True)
            for edge in kept.measured_from([run[0]], is_forwards=False):
                parted[edge] |= ahead - {edge, int(edges.reverse[edge])}
    if not parted:
        return np.empty(0, np.int64)
    moves = legal_moves(edges.topology, forbidden)
    adjacency, labels = _adjacency(moves.origin, moves.onto, len(moves.edge)), _labels(len(moves.edge))
    edge_of_move = moves.edge[moves.onto]
    cost, piece, gap_m = cost[edge_of_move], np.where(gap_m[moves.edge] == 0, moves.edge, -1), gap_m[edge_of_move]
    is_used, is_wanted = np.zeros(len(moves.onto), np.bool_), np.zeros(len(is_kept), np.bool_)

    def join(sources: set[int], wanted: set[int]) -> set[int]:
        """Returns those that cannot be reached."""
        is_wanted[list(wanted)] = True
        starts = np.array(sorted(sources))
        _keep_ways(adjacency, labels, cost, gap_m, piece, starts, longest_m, is_wanted, len(wanted), False, is_used)
        missed = {edge for edge in wanted if is_wanted[edge]}
        is_wanted[list(wanted)] = False
        return missed

    for edge, others in parted.items():
        sources, missed = {edge}, join({edge}, others)
        # The way round may have to leave the first road earlier, or meet the second further on.
        for _ in range(_MOST_EDGES_AWAY if missed else 0):
            sources |= kept.measured_next(sources, is_forwards=False)
            missed |= kept.measured_next(missed, is_forwards=True) - sources
            if join(sources, missed) != missed:
                break
    return edge_of_move[is_used]


class _KeptRoads:
    """Short walks over the measured edges and their connectors, which overlook forbidden turns."""

    def __init__(self, edges: Edges, is_measured: Flags, is_kept: Flags) -> None:
        self._edges, self._is_measured, kept = edges, is_measured, np.flatnonzero(is_kept)
        self._leaving = Runs.grouped(kept, edges.tail[kept], len(edges.node_ids))
        self._arriving = Runs.grouped(kept, edges.head[kept], len(edges.node_ids))

    def measured_from(self, starts: Iterable[int], *, is_forwards: bool) -> set[int]:
        """The starts that are measured, and the measured edges at which the other starts' connectors end."""
        seen = set(starts)
        pending = list(seen)
        while pending:
            if not self._is_measured[edge := pending.pop()]:
                fresh = self._onward(edge, is_forwards) - seen
                seen |= fresh
                pending += fresh
        return {edge for edge in seen if self._is_measured[edge]}

    def measured_next(self, starts: set[int], *, is_forwards: bool) -> set[int]:
        onward = (each for edge in starts for each in self._onward(edge, is_forwards))
        return self.measured_from(onward, is_forwards=is_forwards)

    def _onward(self, edge: int, is_forwards: bool) -> set[int]:
        """Only measured edges, if there are any."""
        edges = self._edges
        onward = self._leaving.run(edges.head[edge]) if is_forwards else self._arriving.run(edges.tail[edge])
        onward = onward[onward != edges.reverse[edge]]
        return set(onward[self._is_measured[onward]].tolist() or onward.tolist())


def _adjacency(near: Ints, far: Ints, nodes: int) -> "Adjacency":
    return group_starts(near, nodes), np.argsort(near, kind="stable"), near, far


def _labels(nodes: int) -> "Labels":
    return np.full(nodes, np.inf), np.zeros(nodes), np.zeros(nodes, np.int64)


Adjacency = tuple[Ints, Ints, Ints, Ints]
"""Where each node's edges start, those edges, and each edge's near and far node."""
Labels = tuple[Floats, Floats, Ints]
"""Per node: the cost so far, the unmeasured metres just driven, and the edge that led there."""


@kernel
def _keep_ways(
    adjacency: Adjacency,
    labels: Labels,
    cost: Floats,
    gap_m: Floats,
    piece: Ints,
    sources: Ints,
    longest_m: float,
    is_wanted: Flags,
    wanted_count: int,
    joins: bool,
    is_kept: Flags,
) -> None:
    """Keep the cheapest way from the sources to each wanted piece that they can reach, which is then wanted no more.

    With `joins`, keep too each cheapest way to a piece that uses no measured road at all. Such a way is called open.
    """
    first, leaving, near, far = adjacency
    best, run_m, parent = labels
    queue, touched = [(0.0, source, joins) for source in sources], list(sources)
    for source in sources:
        best[source], run_m[source], parent[source] = 0.0, 0.0, -1
    open_ways = joins * len(sources)
    while queue and (wanted_count or open_ways):
        so_far, node, is_open = heapq.heappop(queue)
        open_ways -= is_open
        if so_far > best[node]:
            continue
        if piece[node] >= 0 and (is_wanted[piece[node]] or (is_open and parent[node] >= 0)):
            wanted_count -= is_wanted[piece[node]]
            is_wanted[piece[node]], is_open, back = False, False, node
            while parent[back] >= 0:
                edge = parent[back]
                is_kept[edge], parent[back] = True, -1
                back = near[edge]
        for at in range(first[node], first[node + 1]):
            edge = leaving[at]
            onto = far[edge]
            if so_far + cost[edge] < best[onto] and run_m[node] + gap_m[edge] <= longest_m:
                touched.append(onto)
                best[onto], parent[onto] = so_far + cost[edge], edge
                run_m[onto] = 0.0 if piece[onto] >= 0 else run_m[node] + gap_m[edge]
                stays_open = is_open and gap_m[edge] > 0
                open_ways += stays_open
                heapq.heappush(queue, (best[onto], onto, stays_open))
    for node in touched:
        best[node] = np.inf
