"""Searches with one time per arc: Dijkstra's, and A*."""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.process.heap import drop_first, push
from ttp_pipeline.solver.adjacency import Adjacency
from ttp_pipeline.solver.network import ArcGraph

_NOWHERE = -1


class Tree(NamedTuple):
    """Fastest paths to or from one node."""

    time_s: Floats
    """Per node; infinite where the search did not reach."""
    via_arc: Indices
    order: Indices
    """The nodes reached, nearest first."""


def tree_to(network: ArcGraph, times_s: Floats, target: int) -> Tree:
    """Every node's fastest path to the target."""
    return Tree(*_search(network.incoming, times_s, np.zeros(network.node_count), target, _NOWHERE, np.inf))


def tree_from(network: ArcGraph, times_s: Floats, source: int, radius_s: float) -> Tree:
    """The fastest paths from the source that take at most `radius_s`."""
    return Tree(*_search(network.outgoing, times_s, np.zeros(network.node_count), source, _NOWHERE, radius_s))


def path_in(tree: Tree, network: ArcGraph, source: int) -> Indices:
    """The source's path in a `tree_to`."""
    return _follow(tree.via_arc, network.heads, source, False)


def fastest_path(network: ArcGraph, times_s: Floats, source: int, target: int, at_least_s: Floats) -> Indices | None:
    """A*, guided by each node's time to the target under times that are nowhere above `times_s`.

    A node whose `at_least_s` is infinite is closed.
    """
    time_s, via_arc, _ = _search(network.outgoing, times_s, at_least_s, source, target, np.inf)
    return _follow(via_arc, network.tails, target, True) if time_s[target] < np.inf else None


@kernel
def _search(
    adjacency: Adjacency, times_s: Floats, at_least_s: Floats, start: int, stop: int, radius_s: float
) -> tuple[Floats, Indices, Indices]:
    first, arcs, ends = adjacency
    time_s, is_settled = np.empty(len(at_least_s)), np.zeros(len(at_least_s), np.bool_)
    via_arc, order = np.empty(len(at_least_s), np.int32), np.empty(len(at_least_s), np.int32)
    keys, nodes = np.empty(len(arcs) + 1), np.empty(len(arcs) + 1, np.int32)
    time_s[:] = np.inf
    time_s[start], via_arc[start], keys[0], nodes[0] = 0.0, _NOWHERE, 0.0, start
    size, settled = 1, 0
    while size:
        node = nodes[0]
        size = drop_first(keys, nodes, size)
        if is_settled[node]:
            continue
        is_settled[node], order[settled] = True, node
        settled += 1
        if node == stop:
            break
        for position in range(first[node], first[node + 1]):
            end, arrival_s = ends[position], time_s[node] + times_s[arcs[position]]
            if arrival_s < time_s[end] and arrival_s <= radius_s and not is_settled[end] and at_least_s[end] < np.inf:
                time_s[end], via_arc[end] = arrival_s, arcs[position]
                size = push(keys, nodes, size, arrival_s + at_least_s[end], end)
    return time_s, via_arc, order[:settled]


@kernel
def _follow(via_arc: Indices, next_node: Indices, start: int, backwards: bool) -> Indices:
    size, node = 0, start
    while via_arc[node] != _NOWHERE:
        size, node = size + 1, next_node[via_arc[node]]
    path, node = np.empty(size, np.int32), start
    for step in range(size):
        path[size - 1 - step if backwards else step] = via_arc[node]
        node = next_node[via_arc[node]]
    return path
