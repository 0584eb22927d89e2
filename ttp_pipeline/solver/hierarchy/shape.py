"""The part of a hierarchy that depends only on the map: an order of the nodes, and the rows that it implies.

Taking nodes away from the lowest rank up, and joining the remaining neighbours of each, leaves a link wherever two
nodes have a way between them through lower ones. A node's higher neighbours are then all on one chain of parents, so a
search from it need only climb that chain. A row is a link in a direction that can be driven. Where turn rules have
split the junctions, most links have one row or none.
"""

import threading
from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags, Indices
from ttp_pipeline.process.compiled import inner_kernel, kernel
from ttp_pipeline.solver.adjacency import Adjacency, group_arcs, neighbours_of, offsets
from ttp_pipeline.solver.network import NO_POCKET, ArcGraph

NONE = -1
_METIS = threading.Lock()
"""It draws on the C library's one random generator."""


class Shape(NamedTuple):
    """Nodes go by their rank. Rank r has two sides: 2r for the rows that lead up from it, and 2r + 1 for those down."""

    rank_of_node: Indices
    """NONE in a pocket."""
    parent: Indices
    """Per rank. A root has the count of ranks."""
    first_row: Indices
    """Per side. Its rows are in the order of their upper ends."""
    upper: Indices
    """Per row."""
    first_fan: Indices
    """Per side."""
    fans: Indices
    """A row between the side's rank and a lower one, and the start and stop of that one's rows which continue it.
    Each makes a triangle with one of the side's own rows."""
    first_arc: Indices
    """Per row."""
    arcs: Indices
    height: int
    """The longest chain of parents."""
    triangles: int
    most_triangles: int
    """Of one side."""


def shape_of(network: ArcGraph, most_links: int) -> Shape | None:
    """None if the map has no junction, or no cuts small enough for `most_links`."""
    arcs = np.flatnonzero(network.is_through).astype(np.int32)
    if not len(arcs):
        return None
    is_junction = network.pocket_of_node == NO_POCKET
    count, number = int(is_junction.sum()), np.cumsum(is_junction) - 1
    # The split graph is ordered, not the junctions: a cut through a junction would take all of its nodes.
    ranks = _nested_dissection(neighbours_of(number[network.tails[arcs]], number[network.heads[arcs]], count))
    rank_of_node = np.where(is_junction, ranks[number], NONE).astype(np.int32)
    tails, heads = rank_of_node[network.tails[arcs]], rank_of_node[network.heads[arcs]]

    lower, upper = np.empty((2, min(most_links, count * count)), np.int32)
    link_count, height = _eliminate(neighbours_of(tails, heads, count), lower, upper)
    if link_count == NONE:
        return None
    links = group_arcs(lower[:link_count], upper[:link_count], count)
    has_parent = np.diff(links.first) > 0
    parent = np.full(count, count, np.int32)
    parent[has_parent] = links.ends[links.first[:-1][has_parent]]

    by_side = group_arcs(2 * np.minimum(tails, heads) + (tails > heads), np.maximum(tails, heads), 2 * count)
    first_row, first_fan, last_below, row_to = np.zeros((4, 2 * count + 1), np.int32)
    upper, row_of_arc = np.empty(2 * link_count, np.int32), np.empty(len(arcs), np.int32)
    fans, below = np.empty((2 * link_count, 3), np.int32), np.empty((2 * link_count, 2), np.int32)
    last_below[:], is_open = NONE, np.zeros(count, np.bool_)
    triangles = _list_rows(
        links, by_side, first_row, upper, first_fan, fans, row_of_arc, last_below, below, row_to, is_open
    )
    upper, fans = upper[: first_row[-1]].copy(), fans[: first_fan[-1]].copy()
    first_arc, arcs = offsets(np.bincount(row_of_arc, minlength=len(upper))), arcs[np.argsort(row_of_arc)]
    return Shape(rank_of_node, parent, first_row, upper, first_fan, fans, first_arc, arcs, height, *triangles)


@inner_kernel
def _list_rows(
    links: Adjacency,
    arcs: Adjacency,
    first_row: Indices,
    upper: Indices,
    first_fan: Indices,
    fans: Indices,
    row_of_arc: Indices,
    last_below: Indices,
    below: Indices,
    row_to: Indices,
    is_open: Flags,
) -> tuple[int, int]:
    """Fill in a shape, and count its triangles: all, and the most of one side.

    Each side has a list of the rows that will open its fans. `below` gives the row before each, and its own side.
    """
    row = fan = total = most = 0
    for side in range(len(first_row) - 1):
        rank, near, triangles = side >> 1, last_below[side], 0
        for position in range(arcs.first[side], arcs.first[side + 1]):
            is_open[arcs.ends[position]] = True
        while near != NONE:
            stop = start = first_row[(below[near, 1] ^ 1) + 1]
            while start > first_row[below[near, 1] ^ 1] and upper[start - 1] > rank:
                start -= 1
                is_open[upper[start]] = True
            if start < stop:
                fans[fan, 0], fans[fan, 1], fans[fan, 2], fan = near, start, stop, fan + 1
            near, triangles = below[near, 0], triangles + stop - start
        for link in range(links.first[rank], links.first[rank + 1]):
            end = links.ends[link]
            if is_open[end]:
                opened = 2 * end + 1 - (side & 1)
                below[row, 0], below[row, 1], last_below[opened] = last_below[opened], side, row
                upper[row], row_to[end], is_open[end], row = end, row, False, row + 1
        for position in range(arcs.first[side], arcs.first[side + 1]):
            row_of_arc[arcs.arcs[position]] = row_to[arcs.ends[position]]
        first_row[side + 1], first_fan[side + 1], total, most = row, fan, total + triangles, max(most, triangles)
    return total, most


def _nested_dissection(neighbours: Adjacency) -> Indices:
    """Ranks in which the junctions of a small cut come after the two parts that it separates."""
    import pymetis

    graph = pymetis.CSRAdjacency(neighbours.first.astype(np.int64), neighbours.ends.astype(np.int64))
    with _METIS:
        _, ranks = pymetis.nested_dissection(graph)
    return np.array(ranks, np.int32)


@kernel
def _eliminate(neighbours: Adjacency, lower: Indices, upper: Indices) -> tuple[int, int]:
    """List the links in order of their upper ends. Returns their count, or NONE if out of room, and the height."""
    count = len(neighbours.first) - 1
    parent, linked_to, height = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    size = most = 0
    for rank in range(count):
        parent[rank], linked_to[rank], height[rank] = rank, rank, 1
        for position in range(neighbours.first[rank], neighbours.first[rank + 1]):
            other = neighbours.ends[position]
            while other < rank and linked_to[other] != rank:
                if size == len(lower):
                    return NONE, 0
                if parent[other] == other:
                    parent[other], height[rank] = rank, max(height[rank], height[other] + 1)
                lower[size], upper[size], linked_to[other] = other, rank, rank
                other, size = parent[other], size + 1
        most = max(most, height[rank])
    return size, most
