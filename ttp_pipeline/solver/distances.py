"""Fastest times to the target at all instants at once, each instant in its own vector lane.

A node is worth visiting only if, at some instant, its time to the target plus the least possible time from the source
is within a limit: the time of a path already known. The nodes that pass form the corridor.
"""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.solver.adjacency import Adjacency
from ttp_pipeline.solver.compiled import Flags, Floats, Indices, kernel
from ttp_pipeline.solver.network import Network
from ttp_pipeline.solver.window import ArcTimes

OUTSIDE = -1
ROUNDING_MARGIN = 1 + 1e-9
"""Widens a limit so that no order of adding up a path's times can push the path over it."""


class Distances(NamedTuple):
    """Node v is `remaining_s[slot_of_node[v], j]` from the target at instant j, unless its slot is OUTSIDE."""

    slot_of_node: Indices
    remaining_s: Floats


def distances_to_target(
    incoming: Adjacency,
    times: ArcTimes,
    source: int,
    order: Indices,
    from_source_s: Floats,
    limit_s: Floats,
    *,
    whole_corridor: bool,
) -> Distances:
    """Sweep the nodes in `order`, which starts at the target, until no time improves.

    With `whole_corridor`, every time is exact for paths that stay in the corridor. Without it the limit falls as faster
    paths turn up, and only the times along the fastest paths from the source are exact.
    """
    remaining_s = np.empty((len(order), len(limit_s)))
    limit_s = limit_s * ROUNDING_MARGIN
    slot_of_node = _sweep(incoming, times, source, order, from_source_s, limit_s, whole_corridor, remaining_s)
    return Distances(slot_of_node, remaining_s)


def fastest_paths(network: Network, times: ArcTimes, distances: Distances, source: int, target: int) -> list[Indices]:
    """Paths that between them hold a fastest one for every instant. A path that ties with an earlier one is left out."""
    is_served = np.zeros(times.rows_s.shape[1], np.bool_)
    scratch = np.zeros((3, network.node_count + 1), np.int32)
    paths = []
    while len(path := _trace_next(network.outgoing, times, distances, source, target, is_served, scratch)):
        paths.append(path)
    return paths


@kernel
def _sweep(
    incoming: Adjacency,
    times: ArcTimes,
    source: int,
    order: Indices,
    from_source_s: Floats,
    limit_s: Floats,
    whole_corridor: bool,
    remaining_s: Floats,
) -> Indices:
    first, arcs, tails = incoming
    steady_s, row_of_arc, rows_s = times
    slot_of_node, rank = np.empty(len(from_source_s), np.int32), np.empty(len(from_source_s), np.int32)
    is_inside, is_due = np.zeros(len(from_source_s), np.bool_), np.zeros(len(order), np.bool_)
    slot_of_node[:] = OUTSIDE
    for place in range(len(order)):
        rank[order[place]] = place
    remaining_s[0, :], slot_of_node[order[0]], is_inside[order[0]], is_due[0] = 0.0, 0, True, True
    slot_count, due_count, place, step = 1, 1, 0, 1
    onward_s = np.empty(len(limit_s))
    while due_count:
        if is_due[place]:
            is_due[place], due_count, node = False, due_count - 1, order[place]
            slot = slot_of_node[node]
            for instant in range(len(limit_s)):
                onward_s[instant] = remaining_s[slot, instant]
            if node == source:
                if not whole_corridor:
                    for instant in range(len(limit_s)):
                        limit_s[instant] = min(limit_s[instant], onward_s[instant] * ROUNDING_MARGIN)
                continue
            for position in range(first[node], first[node + 1]):
                tail, steady, row = tails[position], steady_s[arcs[position]], row_of_arc[arcs[position]]
                if steady + from_source_s[tail] == np.inf:
                    continue
                if slot_of_node[tail] == OUTSIDE:
                    slot_of_node[tail], slot_count = slot_count, slot_count + 1
                    for instant in range(len(limit_s)):
                        remaining_s[slot_count - 1, instant] = np.inf
                slot, matters = slot_of_node[tail], False
                before_s = -np.inf if whole_corridor and is_inside[tail] else from_source_s[tail]
                for instant in range(len(limit_s)):
                    known_s, via_s = remaining_s[slot, instant], onward_s[instant] + (steady + rows_s[row, instant])
                    matters |= (via_s < known_s) & (before_s + via_s <= limit_s[instant])
                    remaining_s[slot, instant] = via_s if via_s < known_s else known_s
                if matters and not is_due[rank[tail]]:
                    is_due[rank[tail]], is_inside[tail], due_count = True, True, due_count + 1
        if not 0 <= place + step < len(order):
            step = -step
        place += step
    for node in range(len(slot_of_node)):
        if not is_inside[node]:
            slot_of_node[node] = OUTSIDE
    return slot_of_node


@kernel
def _trace_next(
    outgoing: Adjacency,
    times: ArcTimes,
    distances: Distances,
    source: int,
    target: int,
    is_served: Flags,
    scratch: Indices,
) -> Indices:
    """The fastest path at the first instant not yet served, which then serves every instant at which it is fastest."""
    first, arcs, heads = outgoing
    steady_s, row_of_arc, rows_s = times
    slot_of_node, remaining_s = distances
    visited_at, nodes, positions = scratch[0], scratch[1], scratch[2]
    instant = 0
    while instant < len(is_served) and is_served[instant]:
        instant += 1
    if instant == len(is_served):
        return np.empty(0, np.int32)
    # Depth first, since a time too small to change a sum can make a loop look as fast as the way on.
    depth, nodes[0], positions[0], visited_at[source] = 0, source, first[source], instant + 1
    while nodes[depth] != target:
        node, position = nodes[depth], positions[depth]
        if position == first[node + 1]:
            depth -= 1
            continue
        positions[depth] += 1
        arc, head = arcs[position], heads[position]
        if slot_of_node[head] != OUTSIDE and visited_at[head] != instant + 1:
            via_s = remaining_s[slot_of_node[head], instant] + (steady_s[arc] + rows_s[row_of_arc[arc], instant])
            if via_s <= remaining_s[slot_of_node[node], instant]:
                depth += 1
                nodes[depth], positions[depth], visited_at[head] = head, first[head], instant + 1
    path, total_s = np.empty(depth, np.int32), np.zeros(len(is_served))
    for step in range(depth - 1, -1, -1):
        path[step] = arc = arcs[positions[step] - 1]
        steady, row = steady_s[arc], row_of_arc[arc]
        for other in range(len(is_served)):
            total_s[other] += steady + rows_s[row, other]
    for other in range(len(is_served)):
        is_served[other] |= total_s[other] <= remaining_s[slot_of_node[source], other]
    return path
