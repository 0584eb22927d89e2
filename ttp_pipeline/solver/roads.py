"""What the solver's paths are to a driver: the edges that they follow, and whether they make sense."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.process.compiled import inner_kernel, kernel
from ttp_pipeline.solver.adjacency import Adjacency, group_arcs, offsets
from ttp_pipeline.solver.network import ArcGraph


class Roads:
    """Where junctions are split, an edge lies under several arcs. Whatever slows it must slow them all."""

    def __init__(
        self,
        network: ArcGraph,
        edge_of_step: NDArray[np.integer] | None = None,
        junction_of_node: NDArray[np.integer] | None = None,
        is_near_copy: Callable[[Indices, list[Indices]], bool] | None = None,
    ) -> None:
        """A step is what the network calls an edge. The arguments are those of a `RoadGraph`."""
        self.network, self.is_near_copy, self._junction_of_node = network, is_near_copy, junction_of_node
        steps, lengths = network.edges, np.diff(network.first_edge)
        edges = steps if edge_of_step is None else edge_of_step[steps].astype(np.int32)
        self._edge_count = int(edges.max(initial=0)) + 1
        self._junction_count = 0 if junction_of_node is None else int(junction_of_node.max()) + 1
        arcs = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)[edges >= 0]
        self._first, self._edges = offsets(np.bincount(arcs, minlength=len(lengths))), edges[edges >= 0]
        self._arcs, self._own_arcs = arcs, network.arc_of_edge[steps[edges >= 0]]

    @cached_property
    def own_arc(self) -> Indices:
        """Per edge, an arc that is that edge alone."""
        arcs = np.zeros(self._edge_count, np.int32)
        arcs[self._edges] = self._own_arcs
        return arcs

    @cached_property
    def longest_arc(self) -> Indices:
        """Per edge, a chain that it is in, or else its own arc."""
        arcs = np.zeros(self._edge_count, np.int32)
        np.maximum.at(arcs, self._edges, self._arcs)
        return arcs

    @cached_property
    def first_edge(self) -> Indices:
        """Per arc that has one."""
        return self._edges[np.minimum(self._first[:-1], len(self._edges) - 1)]

    def edges_of(self, path: Indices) -> Indices:
        """The edges that a path drives along, in order."""
        return _expand(self._first, self._edges, path)

    def add_to_arcs(self, per_arc: Floats, edges: Indices, amounts: Floats) -> None:
        """Add each edge's amount to every arc that drives along it."""
        _spread(self._arcs_of_edge.first, self._arcs_of_edge.ends, edges, amounts, per_arc)

    def repeats_a_junction(self, path: Indices) -> bool:
        """Only a graph with split junctions lets a path do that."""
        if self._junction_of_node is None:
            return False
        is_passed = np.zeros(self._junction_count, np.bool_)
        is_passed[self._junction_of_node[self.network.tails[path[0]]]] = True
        junctions = _expand(*self._junctions, path)
        is_passed[junctions] = True
        return bool(np.count_nonzero(is_passed) <= len(junctions))

    def arcs_along(self, edges: ArrayLike, *, invert: bool = False) -> Flags:
        """The arcs that drive along any of these edges, or with `invert` along any other."""
        listed, is_listed = np.asarray(edges, np.int64), np.full(self._edge_count, invert)
        is_listed[listed[(listed >= 0) & (listed < self._edge_count)]] = not invert
        is_along = np.zeros(len(self.network.tails), np.bool_)
        is_along[self._arcs[is_listed.take(self._edges)]] = True
        return is_along

    @cached_property
    def _arcs_of_edge(self) -> Adjacency:
        return group_arcs(self._edges, self._arcs, self._edge_count)

    @cached_property
    def _junctions(self) -> tuple[Indices, Indices]:
        """Those that each arc arrives at, packed."""
        assert self._junction_of_node is not None
        return self._first, self._junction_of_node[self.network.heads[self._own_arcs]].astype(np.int32)


@kernel
def _expand(first: Indices, items: Indices, path: Indices) -> Indices:
    size = 0
    for arc in path:
        size += first[arc + 1] - first[arc]
    expanded = np.empty(size, np.int32)
    size = 0
    for arc in path:
        for position in range(first[arc], first[arc + 1]):
            expanded[size] = items[position]
            size += 1
    return expanded


@inner_kernel
def _spread(first: Indices, arcs: Indices, edges: Indices, amounts: Floats, per_arc: Floats) -> None:
    for place in range(len(edges)):
        for position in range(first[edges[place]], first[edges[place] + 1]):
            per_arc[arcs[position]] += amounts[place]
