"""A trip's ground truth: its fastest time at each instant, and paths that take those times."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices, Masks
from ttp_pipeline.process.compiled import inner_kernel, kernel
from ttp_pipeline.solver.adjacency import Adjacency
from ttp_pipeline.solver.distances import OUTSIDE, Distances
from ttp_pipeline.solver.instructions import lowest_bit, prefetch
from ttp_pipeline.solver.network import ArcGraph
from ttp_pipeline.solver.window import ArcTimes


class Fastest(NamedTuple):
    times_s: Floats
    """Per instant."""
    paths: list[Indices]
    """Between them, a fastest path for every instant. One that only ties with others is left out."""
    path_times_s: Floats
    """Paths x instants."""


def fastest_by(outgoing: Adjacency, times: ArcTimes, distances: Distances, source: int, target: int) -> Fastest:
    """Read the paths off the distances to the target. Of equally fast ones, that with the lowest arcs is taken."""
    slot_of_node, remaining_s = distances
    first, arcs, totals_s = _trace(outgoing, times, slot_of_node, remaining_s, source, target)
    paths = [arcs[start:stop] for start, stop in pairwise(first.tolist())]
    return Fastest(remaining_s[slot_of_node[source]].copy(), paths, totals_s[: len(paths)].copy())


class _Marked(NamedTuple):
    """The marked arcs as a graph of their own, in which the target is node 0 and the source node 1."""

    outgoing: Adjacency
    nodes: Indices
    """Their numbers in the network."""
    last_in: Indices
    """Per node, the last of the arcs that lead to it, or OUTSIDE."""
    entries: Indices
    """Per arc: its tail, its head, and the arc before it that leads to that head."""


def fastest_among(
    network: ArcGraph, times: ArcTimes, marks: Masks, arcs: Indices, source: int, target: int
) -> Fastest | None:
    """The same, on a few arcs that are marked for every instant at which they may matter. None if they hold no path."""
    arcs, room = np.sort(arcs), 2 * len(arcs) + 4
    first, own_arcs, ends, nodes, last_in, queue = np.empty((6, room), np.int32)
    graph = _Marked(Adjacency(first, own_arcs, ends), nodes, last_in, np.empty((len(arcs), 3), np.int32))
    nodes[:2] = target, source
    count = _gather(network.tails, network.heads, times, arcs, np.empty(network.node_count, np.int32), graph)
    remaining_s = np.full((count, times.rows_s.shape[1]), np.inf)
    _settle(graph, times, marks, arcs, remaining_s, np.zeros(count, np.int64), queue)
    if remaining_s[1, 0] == np.inf:
        return None
    return fastest_by(graph.outgoing, times, Distances(np.arange(count, dtype=np.int32), remaining_s), 1, 0)


@inner_kernel
def _gather(tails: Indices, heads: Indices, times: ArcTimes, arcs: Indices, number_of: Indices, graph: _Marked) -> int:
    """Fill in the graph, and count its nodes. `number_of` may hold anything, since each entry is checked."""
    (first, own_arcs, ends), nodes, last_in, entries = graph
    for place in range(len(arcs)):
        entries[place, 0], entries[place, 1] = tails[arcs[place]], heads[arcs[place]]
        prefetch(number_of, entries[place, 1])
        prefetch(times.steady_s, arcs[place])
    for node in range(len(first)):
        first[node], last_in[node] = 0, OUTSIDE
    number_of[nodes[0]], number_of[nodes[1]], count = 0, 1, 2
    for place in range(len(arcs)):
        prefetch(times.rows_s, times.row_of_arc[arcs[place]])
        for end in range(2):
            node = entries[place, end]
            if not (0 <= number_of[node] < count and nodes[number_of[node]] == node):
                number_of[node], nodes[count], count = count, node, count + 1
            entries[place, end] = number_of[node]
        first[entries[place, 0]] += 1
        entries[place, 2], last_in[entries[place, 1]] = last_in[entries[place, 1]], place
    for node in range(count):
        first[node + 1] += first[node]
    for place in range(len(arcs) - 1, -1, -1):
        position = first[entries[place, 0]] = first[entries[place, 0]] - 1
        own_arcs[position], ends[position] = arcs[place], entries[place, 1]
    return count


@inner_kernel
def _settle(
    graph: _Marked, times: ArcTimes, marks: Masks, arcs: Indices, remaining_s: Floats, fresh: Masks, queue: Indices
) -> None:
    """Find each node's times to the target. `fresh` has the instants at which a node has yet to pass its time on."""
    for instant in range(remaining_s.shape[1]):
        remaining_s[0, instant] = 0.0
    fresh[0], queue[0], start, stop = -1, 0, 0, 1
    while start != stop:
        node, start = queue[start], start + 1 if start + 1 < len(queue) else 0
        instants, place, fresh[node] = fresh[node], graph.last_in[node], 0
        while place != OUTSIDE and node != 1:
            arc, tail, improved = arcs[place], graph.entries[place, 0], 0
            steady, row, bits = times.steady_s[arc], times.row_of_arc[arc], instants & marks[arc]
            while bits:
                # An arc is marked for few instants, so they are taken one by one.
                instant = lowest_bit(bits)
                bit = bits & -bits
                while instant < remaining_s.shape[1]:
                    via_s = remaining_s[node, instant] + (steady + times.rows_s[row, instant])
                    if via_s < remaining_s[tail, instant]:
                        remaining_s[tail, instant], improved = via_s, improved | bit
                    instant += 64
                bits ^= bit
            if improved and not fresh[tail]:
                queue[stop], stop = tail, stop + 1 if stop + 1 < len(queue) else 0
            fresh[tail] |= improved
            place = graph.entries[place, 2]


@kernel
def _trace(
    outgoing: Adjacency, times: ArcTimes, slot_of_node: Indices, remaining_s: Floats, source: int, target: int
) -> tuple[Indices, Indices, Floats]:
    """Packed paths, and their times.

    Each is the fastest at the first instant not yet served, and serves all at which it is fastest.
    """
    first, arcs, heads = outgoing
    steady_s, row_of_arc, rows_s = times
    instant_count, slot_count = rows_s.shape[1], len(remaining_s)
    visited_at, nodes = np.empty(slot_count, np.int32), np.empty(slot_count, np.int32)
    positions, starts = np.empty(slot_count, np.int32), np.empty(instant_count + 1, np.int32)
    paths, totals_s, least_s = (
        np.empty(slot_count, np.int32),
        np.empty((min(instant_count, 64), instant_count)),
        np.empty(instant_count),
    )
    for slot in range(slot_count):
        visited_at[slot] = -1
    for instant in range(instant_count):
        least_s[instant] = np.inf
    starts[0] = count = size = 0
    for instant in range(instant_count):
        if least_s[instant] <= remaining_s[slot_of_node[source], instant]:
            continue
        # Depth first, since a time too small to change a sum can make a loop look as fast as the way on.
        depth, nodes[0], positions[0], visited_at[slot_of_node[source]] = 0, source, first[source], instant
        while nodes[depth] != target:
            node, position = nodes[depth], positions[depth]
            if position == first[node + 1]:
                depth -= 1
                continue
            positions[depth] += 1
            arc, head = arcs[position], heads[position]
            slot = slot_of_node[head]
            if slot != OUTSIDE and visited_at[slot] != instant:
                via_s = remaining_s[slot, instant] + (steady_s[arc] + rows_s[row_of_arc[arc], instant])
                if via_s <= remaining_s[slot_of_node[node], instant]:
                    depth += 1
                    nodes[depth], positions[depth], visited_at[slot] = head, first[head], instant
        if size + depth > len(paths):
            shorter, paths = paths, np.empty(4 * (size + depth), np.int32)
            for step in range(size):
                paths[step] = shorter[step]
        if count == len(totals_s):
            fewer_s, totals_s = totals_s, np.empty((2 * count, instant_count))
            for path in range(count):
                for other in range(instant_count):
                    totals_s[path, other] = fewer_s[path, other]
        total_s = totals_s[count]
        for other in range(instant_count):
            total_s[other] = 0.0
        for step in range(depth):
            paths[size + step] = arcs[positions[step] - 1]
        # Two arcs at a time, which halves the loads and stores of the sum. The order of adding stays.
        for step in range(size + depth - 1, size - 1, -2):
            arc, before = paths[step], paths[max(step - 1, size)]
            steady, row_s, share = steady_s[arc], rows_s[row_of_arc[arc]], 1.0 if step > size else 0.0
            steady_before, before_s = steady_s[before], rows_s[row_of_arc[before]]
            for other in range(instant_count):
                total_s[other] = (total_s[other] + (steady + row_s[other])) + share * (steady_before + before_s[other])
        for other in range(instant_count):
            least_s[other] = min(least_s[other], total_s[other])
        count, size = count + 1, size + depth
        starts[count] = size
    return starts[: count + 1], paths, totals_s
