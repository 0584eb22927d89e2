"""The road graph with its dead ends and chains contracted.

A junction is a node that offers a through route a choice. All other nodes fall into pockets: connected groups of
chain and dead-end nodes. A trip enters only the pockets that hold its two ends, and crosses the others by shortcuts.
An arc is an edge or a shortcut. Inside the solver a path is an array of arcs.
"""

from collections.abc import Sequence

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.solver.adjacency import Adjacency, group_arcs, neighbours_of, offsets

NO_POCKET = -1


class ArcGraph:
    """Topology alone, so that one contraction serves every window of times. Nodes are numbered from 0."""

    def __init__(self, tails: Indices, heads: Indices, node_count: int) -> None:
        self.node_count = node_count
        is_dead_end, is_junction, self.pocket_of_node = _classify_nodes(tails, heads, node_count)
        outgoing = group_arcs(tails, heads, node_count)
        chain_lengths, chain_edges = _walk_chains(outgoing, is_dead_end, is_junction)

        plain = np.flatnonzero(tails != heads).astype(np.int32)
        self.first_edge = offsets(np.concatenate([np.ones(len(plain), np.int32), chain_lengths]))
        self.edges = np.concatenate([plain, chain_edges])
        """Arc a stands for `edges[first_edge[a]:first_edge[a + 1]]`."""
        opening_edges = self.edges[self.first_edge[:-1]]
        self.tails = tails[opening_edges]
        self.heads = heads[self.edges[self.first_edge[1:] - 1]]
        self.outgoing = group_arcs(self.tails, self.heads, node_count)
        self.incoming = group_arcs(self.heads, self.tails, node_count)

        self.pocket_of_arc = np.maximum(self.pocket_of_node[self.tails], self.pocket_of_node[heads[opening_edges]])
        self.is_through = (self.pocket_of_arc == NO_POCKET) | (np.diff(self.first_edge) > 1)

        self.arc_of_edge = np.cumsum(tails != heads, dtype=np.int32) - 1
        """Each edge but a self-loop is also an arc by itself."""

    def usable_arcs(self, source: int, target: int) -> Flags:
        """The arcs in which each loop-free path from source to target appears exactly once."""
        is_usable: Flags = self.is_through.copy()
        for pocket in {self.pocket_of_node[source], self.pocket_of_node[target]} - {NO_POCKET}:
            is_usable ^= self.pocket_of_arc == pocket
        return is_usable

    def sum_over_arcs(self, per_edge: Floats) -> Floats:
        """Add up a quantity over the edges of each arc."""
        return np.add.reduceat(per_edge[self.edges], self.first_edge[:-1])


def pack(paths: Sequence[Indices]) -> tuple[Indices, Indices]:
    """Paths in the form that kernels take: where each starts, and their arcs end to end."""
    return offsets([len(path) for path in paths]), np.concatenate(paths)


def _classify_nodes(tails: Indices, heads: Indices, node_count: int) -> tuple[Flags, Flags, Indices]:
    """Which nodes lie in dead ends, which are junctions, and each node's pocket."""
    starts, ends = tails[tails != heads].astype(np.int64), heads[tails != heads].astype(np.int64)
    directed = np.sort(starts * node_count + ends)
    parallel = directed[1:][directed[1:] == directed[:-1]]
    neighbours = neighbours_of(starts, ends, node_count)

    degree = _peel_dead_ends(neighbours)
    is_dead_end = degree < 2
    is_junction = degree > 2
    # Parallel edges are a choice too.
    near, far = np.divmod(parallel, node_count)
    is_through = ~is_dead_end[near] & ~is_dead_end[far]
    is_junction[near[is_through]] = is_junction[far[is_through]] = True
    return is_dead_end, is_junction, _number_pockets(neighbours, is_junction)


@kernel
def _peel_dead_ends(neighbours: Adjacency) -> Indices:
    """Each node's count of neighbours after those with only one are removed, again and again."""
    node_count = len(neighbours.first) - 1
    degree = np.empty(node_count, np.int32)
    for node in range(node_count):
        degree[node] = neighbours.first[node + 1] - neighbours.first[node]
    for start in range(node_count):
        node = start
        while degree[node] == 1:
            degree[node] = 0
            for position in range(neighbours.first[node], neighbours.first[node + 1]):
                if degree[neighbours.ends[position]] > 0:
                    node = neighbours.ends[position]
                    degree[node] -= 1
                    break
    return degree


@kernel
def _number_pockets(neighbours: Adjacency, is_junction: Flags) -> Indices:
    pocket = np.empty(len(is_junction), np.int32)
    pocket[:] = NO_POCKET
    stack = np.empty(len(is_junction), np.int32)
    for start in range(len(is_junction)):
        if is_junction[start] or pocket[start] != NO_POCKET:
            continue
        pocket[start], stack[0], size = start, start, 1
        while size:
            size -= 1
            node = stack[size]
            for position in range(neighbours.first[node], neighbours.first[node + 1]):
                other = neighbours.ends[position]
                if not is_junction[other] and pocket[other] == NO_POCKET:
                    pocket[other], stack[size] = start, other
                    size += 1
    return pocket


@kernel
def _walk_chains(outgoing: Adjacency, is_dead_end: Flags, is_junction: Flags) -> tuple[Indices, Indices]:
    """The edge counts and the edges of the chains that can be driven from one junction to another."""
    lengths, edges = np.empty(len(outgoing.arcs), np.int32), np.empty(len(outgoing.arcs), np.int32)
    chain_count = kept = 0
    for start in range(len(is_junction)):
        if not is_junction[start]:
            continue
        for opening in range(outgoing.first[start], outgoing.first[start + 1]):
            previous, node, size = start, outgoing.ends[opening], kept + 1
            edges[kept] = outgoing.arcs[opening]
            while not is_junction[node] and not is_dead_end[node]:
                for position in range(outgoing.first[node], outgoing.first[node + 1]):
                    onward = outgoing.ends[position]
                    if onward != previous and onward != node and not is_dead_end[onward]:
                        previous, node, edges[size] = node, onward, outgoing.arcs[position]
                        size += 1
                        break
                else:
                    break
            if is_junction[node] and node != start and size - kept > 1:
                lengths[chain_count] = size - kept
                chain_count, kept = chain_count + 1, size
    return lengths[:chain_count], edges[:kept]
