"""Yen's algorithm: all loop-free paths, in order of mean time.

A spur is the set of paths that follow a listed path for some steps and then leave it. It is searched only once its
lower bound comes up, and only a little beyond that bound. Most never come up.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.process.compiled import inner_kernel, inner_subroutine
from ttp_pipeline.process.heap import drop_first, push
from ttp_pipeline.solver.adjacency import Adjacency
from ttp_pipeline.solver.trip import TripSearch

_NEEDLESS_IN_A_ROW = 50
_NO_MORE, _NO_ROOM = -1, -2
_NO_PARENT = -1


class _Found(NamedTuple):
    """Paths end to end. Each place is also a spur: that of the paths that leave there."""

    arcs: Indices
    start: Indices
    """Per place, where its path starts."""
    stop: Indices
    left: Indices
    """For the place at which a path left the one before it, the spur that it was found in. Else _NO_PARENT."""
    items: Indices
    """A heap of spurs, and of `-1 - place` for a found path that left its parent at that place."""
    keys: Floats


class _Search(NamedTuple):
    """A*'s working memory. A node's entries hold only if its stamp is the search's."""

    stamps: Indices
    via_arc: Indices
    time_s: Floats
    nodes: Indices
    keys: Floats


def loop_free_paths(trip: TripSearch) -> Iterator[Indices]:
    """Leaves out those that pass a split junction twice for no reason, and ends when it finds little else."""
    skipped = 0
    for path in _paths_by_time(trip):
        if trip.without_needless_loops(path) is path:
            skipped = 0
            yield path
        elif (skipped := skipped + 1) == _NEEDLESS_IN_A_ROW:
            return


def _paths_by_time(trip: TripSearch) -> Iterator[Indices]:
    network, path = trip.network, trip.mean_fastest_path
    nodes, arcs = network.node_count, len(network.tails) + 1
    stamps, via_arc = np.zeros((2, nodes), np.int32)
    search = _Search(stamps, via_arc, np.empty(nodes), np.empty(arcs, np.int32), np.empty(arcs))
    room, length = 64 * len(path), len(path)
    found = _Found._make([*np.empty((5, room), np.int32), np.empty(room)])
    found.arcs[:length], found.start[:length], found.stop[:length], found.left[:length] = path, 0, length, _NO_PARENT
    found.items[0], found.keys[0] = -1, 0.0
    counts = np.array([length, 1, 0])
    graph = network.outgoing, network.tails, trip.mean_s, trip.mean_tree.time_s, trip.target
    while (start := _next(*graph, found, search, counts)) != _NO_MORE:
        if start == _NO_ROOM:
            found = _Found._make(np.concatenate([each, each]) for each in found)
        else:
            yield found.arcs[start : found.stop[start]].copy()


@inner_kernel
def _next(
    outgoing: Adjacency,
    tails: Indices,
    times_s: Floats,
    to_target_s: Floats,
    target: int,
    found: _Found,
    search: _Search,
    counts: Indices,
) -> int:
    """Where the next path starts. `counts` has the places used, the size of the heap and the searches made."""
    arcs = found.arcs
    best_s = to_target_s[tails[arcs[0]]]
    while counts[1]:
        item, bound_s = found.items[0], found.keys[0]
        if item < 0:
            counts[1] = drop_first(found.keys, found.items, counts[1])
            start, elapsed_s, previous = found.start[-1 - item], 0.0, -1
            for place in range(start, found.stop[start]):
                node, bound_s = tails[arcs[place]], np.inf
                for position in range(outgoing.first[node], outgoing.first[node + 1]):
                    arc, head = outgoing.arcs[position], outgoing.ends[position]
                    if arc != arcs[place] and head != previous:
                        bound_s = min(bound_s, elapsed_s + times_s[arc] + to_target_s[head])
                if place >= -1 - item and bound_s < np.inf:
                    counts[1] = push(found.keys, found.items, counts[1], bound_s, np.int32(place))
                elapsed_s, previous = elapsed_s + times_s[arcs[place]], node
            return int(start)

        counts[2] += 2
        limit_s = 2 * bound_s - best_s + 1e-3 * best_s
        time_s, is_there = _search_spur(
            outgoing, tails, times_s, to_target_s, target, found, search, item, limit_s, counts[2]
        )
        if is_there:
            shared, start, node = item - found.start[item], counts[0], target
            stop = start + shared
            while node != tails[arcs[item]]:
                node, stop = tails[search.via_arc[node]], stop + 1
            if stop > len(arcs):
                return _NO_ROOM
            node = target
            for place in range(stop - 1, start - 1, -1):
                arcs[place] = search.via_arc[node] if place >= start + shared else arcs[item - shared + place - start]
                found.start[place], found.stop[place], found.left[place] = start, stop, _NO_PARENT
                node = tails[arcs[place]]
            found.left[start + shared], counts[0] = item, stop
            item = -1 - (start + shared)
        counts[1] = drop_first(found.keys, found.items, counts[1])
        if time_s < np.inf:
            counts[1] = push(found.keys, found.items, counts[1], time_s, np.int32(item))
    return _NO_MORE


@inner_subroutine
def _search_spur(
    outgoing: Adjacency,
    tails: Indices,
    times_s: Floats,
    to_target_s: Floats,
    target: int,
    found: _Found,
    search: _Search,
    spur: int,
    limit_s: float,
    reached: int,
) -> tuple[float, bool]:
    """The time of a spur's fastest path and True, or a bound on it that is over the limit and False."""
    stamps, via_arc, time_s, nodes, keys = search
    settled, start, elapsed_s = reached + 1, tails[found.arcs[spur]], 0.0
    for place in range(found.start[spur], spur):
        stamps[tails[found.arcs[place]]], elapsed_s = settled, elapsed_s + times_s[found.arcs[place]]
    time_s[start], nodes[0], keys[0], size = elapsed_s, start, 0.0, 1
    while size:
        node = nodes[0]
        if node == target or keys[0] > limit_s:
            return keys[0], node == target
        size = drop_first(keys, nodes, size)
        if stamps[node] == settled:
            continue
        stamps[node] = settled
        for position in range(outgoing.first[node], outgoing.first[node + 1]):
            arc, head = outgoing.arcs[position], outgoing.ends[position]
            # The arcs of the paths that were found before, and left, at this very place.
            taken = spur if node == start else _NO_PARENT
            while taken != _NO_PARENT and found.arcs[taken] != arc:
                taken = found.left[taken]
            arrival_s = time_s[node] + times_s[arc]
            is_sooner = stamps[head] < reached or (stamps[head] == reached and arrival_s < time_s[head])
            if taken == _NO_PARENT and is_sooner and arrival_s + to_target_s[head] < np.inf:
                stamps[head], time_s[head], via_arc[head] = reached, arrival_s, arc
                size = push(keys, nodes, size, arrival_s + to_target_s[head], head)
    return np.inf, False
