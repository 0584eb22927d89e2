"""Have OSMnx simplify the directed graph of the segments into roads.

A NetworkX edge takes about a kilobyte, so OSMnx sees only the segments that might be joined, and those in pieces.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.sources.roads.segments import Segments
from ttp_pipeline.sources.roads.ways import NO_ROAD, Ways

_SEGMENTS_PER_PIECE = 5_000

Road = tuple[int, ...]
"""Directed segments in driving order: twice a segment's index, plus one if it is driven backward."""


def simplified_roads(ways: Ways, segments: Segments, via_node_ids: list[int]) -> list[Road]:
    """Every directed road, in an order that depends on the map's content alone. None runs through a via node."""
    end_points = np.column_stack([segments.first_point, segments.last_point])
    node_ids, end_nodes, degrees = np.unique(ways.node_ids[end_points].ravel(), return_inverse=True, return_counts=True)
    degrees[np.isin(node_ids, via_node_ids)] += 2
    # A directed segment starts at its own entry of these, and ends at the other of its two.
    tags = ways.tag_indices[segments.way].ravel()
    ends = np.argsort(end_nodes, kind="stable")
    meeting = ends[degrees[end_nodes[ends]] == 2].reshape(-1, 2)
    meeting = meeting[(tags[meeting] == tags[meeting[:, ::-1] ^ 1]).all(axis=1)]
    is_bend, is_lone = np.zeros(len(node_ids), np.bool_), np.ones(len(segments.way), np.bool_)
    is_bend[end_nodes[meeting]], is_lone[meeting // 2] = True, False

    roads: list[Road] = list(zip(np.flatnonzero(is_lone.repeat(2) & (tags != NO_ROAD)).tolist()))
    with progress_bar("Building the road graph", int((~is_lone).sum())) as advance:
        for piece in _pieces(meeting // 2, is_lone):
            directed = np.column_stack([2 * piece, 2 * piece + 1]).ravel()
            roads += _simplify(directed[tags[directed] != NO_ROAD], end_nodes, tags, is_bend)
            advance(len(piece))
    return sorted(roads)


def _pieces(meeting: NDArray[np.int64], is_lone: NDArray[np.bool_]) -> Iterator[NDArray[np.int64]]:
    """Groups of the segments that meet others at bends, such that no road spans two groups."""
    if len(meeting):
        touches = coo_array((np.ones(len(meeting), bool), tuple(meeting.T)), shape=(len(is_lone), len(is_lone)))
        chain, chained = connected_components(touches, directed=False)[1], np.flatnonzero(~is_lone)
        by_chain = chained[np.argsort(chain[chained], kind="stable")]
        cuts = np.unique(np.searchsorted(chain[by_chain], chain[by_chain[::_SEGMENTS_PER_PIECE]]))
        yield from np.split(by_chain, cuts[1:])


def _simplify(
    directed: NDArray[np.int64], end_nodes: NDArray[np.int64], tags: NDArray[np.int64], is_bend: NDArray[np.bool_]
) -> list[Road]:
    # They take seconds to import, and a map may have nothing to join.
    import networkx
    import osmnx

    tails, heads = end_nodes[directed], end_nodes[directed ^ 1]
    graph, nodes = networkx.MultiDiGraph(), np.union1d(tails, heads)
    # OSMnx draws a line through the nodes that it joins, which is not used.
    graph.add_nodes_from(nodes.tolist(), x=0.0, y=0.0)
    graph.add_nodes_from(nodes[~is_bend[nodes]].tolist(), is_junction=True)
    for tail, head, road in zip(tails.tolist(), heads.tolist(), directed.tolist(), strict=True):
        graph.add_edge(tail, head, road=road, tags=int(tags[road]))
    graph = osmnx.simplify_graph(
        graph,
        node_attrs_include=["is_junction"],
        edge_attrs_differ=["tags"],
        remove_rings=False,
        # By default OSMnx gathers merged values in a set, which loses their order.
        edge_attr_aggs={"road": tuple},
    )
    return [road if isinstance(road, tuple) else (road,) for _, _, road in graph.edges(data="road")]
