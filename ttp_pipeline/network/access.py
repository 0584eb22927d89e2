"""Forbidden runs that keep through traffic off unmeasured roads that are destination-only, or closed at some hours."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ttp_pipeline.network.components import weak_components
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.roads import Network
from ttp_pipeline.network.turns import legal_moves
from ttp_pipeline.process.arrays import Flags


def without_through_traffic(network: Network, is_restricted: Flags, is_measured: Flags) -> Network:
    """A driver who enters such roads may go by the quickest way to any place among them, and may not come out again.

    Listing every way through would take runs without number. A journey that starts among them is not held back.
    """
    if not (is_restricted & ~is_measured).any():
        return network
    tail, head, _, node_ids = network.topology
    is_inside = is_restricted & ~is_measured
    # Streets that can be reached only over restricted ones are inside too.
    piece = weak_components(tail[~is_inside], head[~is_inside], len(node_ids))
    is_outside = np.isin(piece, piece[tail[is_measured]])
    is_inside |= ~is_outside[tail]
    entrances, is_exit = np.flatnonzero(is_inside & is_outside[tail]), is_inside & is_outside[head]

    moves = legal_moves(network.topology, network.rules)
    origin, onto_edge = moves.origin, moves.edge[moves.onto]
    is_inward = is_inside[onto_edge] & ~is_exit[onto_edge] & ~is_outside[tail[onto_edge]]
    ends = origin[is_inward].astype(np.int32), moves.onto[is_inward].astype(np.int32)
    graph = csr_array((network.speed_limit_time_s[onto_edge[is_inward]], ends), shape=(len(moves.edge),) * 2)
    time_s, parent, _ = dijkstra(graph, indices=entrances, min_only=True, return_predecessors=True)

    driven: dict[int, tuple[int, ...]] = {}
    runs = []
    for state in np.argsort(time_s, kind="stable")[: np.isfinite(time_s).sum()].tolist():
        driven[state] = (*driven.get(parent[state], ()), int(moves.edge[state]))
        onward = moves.onto[moves.first[state] : moves.first[state + 1]]
        runs += [(*driven[state], edge) for edge in moves.edge[onward[parent[onward] != state]].tolist()]
    # Inside, the stand-in for a near copy may be shut now.
    network = replace(
        network, forbidden=network.forbidden.filter(~network.is_near_copy | network.runs.all_of(~is_inside))
    )
    return network.forbidding(Runs.of(runs), "access")
