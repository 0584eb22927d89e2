"""Which nodes can reach which."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from ttp_pipeline.network.arrays import group_starts
from ttp_pipeline.process.arrays import Flags, Floats, Ints


def strong_components(tail: Ints, head: Ints, nodes: int, weight: Floats | Flags) -> Ints:
    """Each node's strongly connected component, numbered from 0 by falling total of the nodes' weights."""
    _, component = connected_components(_matrix(tail, head, nodes), connection="strong")
    order = np.argsort(-np.bincount(component, weight), kind="stable")
    return np.asarray(np.argsort(order)[component], np.int64)


def weak_components(tail: Ints, head: Ints, nodes: int) -> Ints:
    """Each node's piece of the graph, whichever way the edges point."""
    return np.asarray(connected_components(_matrix(tail, head, nodes), connection="weak")[1], np.int64)


def reached(tail: Ints, head: Ints, nodes: int, starts: Ints) -> Flags:
    """Whether each node can be reached from any of the starts."""
    graph = _matrix(np.append(tail, np.full(len(starts), nodes)), np.append(head, starts), nodes + 1)
    is_reached = np.zeros(nodes + 1, np.bool_)
    is_reached[breadth_first_order(graph, nodes, return_predecessors=False)] = True
    return is_reached[:-1]


def distances_from(tail: Ints, head: Ints, nodes: int, cost: Floats, starts: Ints, limit: float = np.inf) -> Floats:
    """Each node's least cost from any of the starts. It is infinite beyond `limit`."""
    # Built from its rows, the matrix keeps parallel edges apart.
    order = np.argsort(tail, kind="stable")
    graph = csr_array(
        (cost[order], head[order].astype(np.int32), group_starts(tail, nodes).astype(np.int32)), (nodes,) * 2
    )
    return np.asarray(dijkstra(graph, indices=np.unique(starts), min_only=True, limit=limit), np.float64)


class Reach:
    """Answers whether a journey is possible, on the small graph of the components."""

    def __init__(self, tail: Ints, head: Ints, component: Ints) -> None:
        self._component = component
        self._between = _matrix(component[tail], component[head], int(component.max(initial=-1)) + 1)
        self._reached_from = lru_cache(maxsize=256)(self._search)

    def table(self, sources: Ints, targets: Ints) -> Flags:
        """Whether each source (row) can reach each target (column)."""
        rows = [self._reached_from(start)[self._component[targets]] for start in self._component[sources].tolist()]
        return np.array(rows, np.bool_).reshape(len(sources), len(targets))

    def _search(self, start: int) -> Flags:
        is_reached = np.zeros(self._between.shape[0], np.bool_)
        is_reached[breadth_first_order(self._between, start, return_predecessors=False)] = True
        return is_reached


def _matrix(tail: Ints, head: Ints, nodes: int) -> Any:
    return csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
