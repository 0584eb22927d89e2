"""Roads cut into edges at links' ends, so that a link covers whole edges and nothing is counted twice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ttp_pipeline.network.arrays import group_starts, ranges, stable_hash
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.shapes import Shapes, between
from ttp_pipeline.network.turns import Topology
from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.steps.conflate.graph import RoadMap
from ttp_pipeline.steps.conflate.links import Match

# Far above OpenStreetMap's ids, yet within the 15 digits that JavaScript and spreadsheets keep exactly.
_FIRST_NEW_NODE = 10**14
_SAME_CUT_M = 1.0
_STUB_M = 1.01
_SAME_VERTEX_M = 0.005
"""A cut on a vertex must replace it in both directions of the road, whatever the rounding."""


@dataclass(frozen=True)
class Edges:
    """Pieces of roads, in the order of the roads and along each. `tail` and `head` index `node_ids`."""

    road: Ints
    from_m: Floats
    to_m: Floats
    tail: Ints
    head: Ints
    reverse: Ints
    """The same piece in the other direction, or -1."""
    node_ids: Ints

    @property
    def topology(self) -> Topology:
        return Topology(self.tail, self.head, self.reverse, self.node_ids)


def split_roads(road_map: RoadMap, matches: Sequence[Match]) -> tuple[Edges, Runs]:
    """The edges, and each link's route. Where a link ends, both directions of a two-way road are cut, at one node."""
    length_m = road_map.graph.length_m
    links = np.array([at for at, match in enumerate(matches) if match.reason is None], np.int64)
    matched = [matches[at] for at in links]
    roads = np.concatenate([np.empty(0, np.int64), *(match.roads for match in matched)])
    first = np.cumsum([0, *(len(match.roads) for match in matched)])
    starts, ends = first[:-1], first[1:] - 1
    cut_road = np.concatenate([roads[starts], roads[ends]])
    cut_m = np.array([match.start_m for match in matched] + [match.end_m for match in matched])
    edges, cut_m = _cut(road_map, cut_road, cut_m)
    if road_map.is_restricted.any():
        stub_road, stub_m = _stubs(road_map, edges, roads)
        edges, _ = _cut(road_map, np.append(cut_road, stub_road), np.append(cut_m, stub_m))

    from_m, to_m = np.zeros(len(roads)), length_m[roads]
    from_m[starts], to_m[ends] = np.split(cut_m, 2)
    first_edge = group_starts(edges.road, len(length_m))
    middles_m = (edges.from_m + edges.to_m) / 2
    edge, visit = ranges(
        _first_from(middles_m, first_edge, roads, from_m), _first_from(middles_m, first_edge, roads, to_m)
    )
    return edges, Runs(group_starts(np.repeat(links, np.diff(first))[visit], len(matches)), edge)


def _stubs(road_map: RoadMap, edges: Edges, matched_roads: Ints) -> tuple[Ints, Floats]:
    """Cuts just inside each restricted edge that meets other traffic.

    With them, driving through is a run of several edges, which can be forbidden without shutting anyone in or out.
    """
    is_restricted = road_map.is_restricted[edges.road]
    is_open = ~is_restricted | np.isin(edges.road, matched_roads)
    open_nodes = np.append(edges.tail[is_open], edges.head[is_open])
    is_cut = is_restricted & (edges.to_m - edges.from_m > 2 * _STUB_M)
    at_tail, at_head = is_cut & np.isin(edges.tail, open_nodes), is_cut & np.isin(edges.head, open_nodes)
    offset_m = np.append(edges.from_m[at_tail] + _STUB_M, edges.to_m[at_head] - _STUB_M)
    return np.append(edges.road[at_tail], edges.road[at_head]), offset_m


def _cut(road_map: RoadMap, road: Ints, offset_m: Floats) -> tuple[Edges, Floats]:
    """The edges, and where each wanted cut was made, which is at a node or another cut if there is one very near."""
    length_m, twin = road_map.graph.length_m, road_map.graph.twin
    is_mirrored = (twin[road] >= 0) & (twin[road] < road)
    road, offset_m = np.where(is_mirrored, twin[road], road), np.where(is_mirrored, length_m[road] - offset_m, offset_m)
    order = np.lexsort((offset_m, road))
    offset_m[order] = _merged(length_m, road[order], offset_m[order])
    made_m = np.where(is_mirrored, length_m[road] - offset_m, offset_m)

    cuts = np.unique(np.column_stack([road, offset_m])[(offset_m > 0) & (offset_m < length_m[road])], axis=0)
    road, offset_m = cuts[:, 0].astype(np.int64), cuts[:, 1]
    node, is_two_way = len(road_map.node_ids) + np.arange(len(road)), twin[road] >= 0
    node_ids = np.concatenate([road_map.node_ids, _new_node_ids(road_map, road, offset_m)])

    from_m = np.concatenate([np.zeros(len(length_m)), offset_m, (length_m[road] - offset_m)[is_two_way]])
    tail = np.concatenate([road_map.tail, node, node[is_two_way]])
    road = np.concatenate([np.arange(len(length_m)), road, twin[road][is_two_way]])
    order = np.lexsort((from_m, road))
    road, from_m, tail = road[order], from_m[order], tail[order]
    is_last = np.append(road[1:] != road[:-1], True)
    to_m = np.where(is_last, length_m[road], np.roll(from_m, -1))
    head = np.where(is_last, road_map.graph.head[road], np.roll(tail, -1))
    first = group_starts(road, len(length_m))
    reverse = np.where(twin[road] < 0, -1, first[twin[road] + 1] - 1 - (np.arange(len(road)) - first[road]))
    return Edges(road, from_m, to_m, tail, head, reverse, node_ids), made_m


@kernel
def _merged(length_m: Floats, road: Ints, offset_m: Floats) -> Floats:
    for at in range(len(road)):
        if offset_m[at] < min(_SAME_CUT_M, length_m[road[at]] / 2):
            offset_m[at] = 0.0
        elif offset_m[at] > length_m[road[at]] - _SAME_CUT_M:
            offset_m[at] = length_m[road[at]]
        elif at > 0 and road[at] == road[at - 1] and offset_m[at] < offset_m[at - 1] + _SAME_CUT_M:
            offset_m[at] = offset_m[at - 1]
    return offset_m


def _new_node_ids(road_map: RoadMap, road: Ints, offset_m: Floats) -> Ints:
    """Ids made from the place of each cut, so that other links and roads can come and go without changing them."""
    ends = road_map.node_ids[road_map.tail[road]], road_map.node_ids[road_map.graph.head[road]]
    hashes = stable_hash(*ends, np.rint(offset_m * 10).astype(np.int64))
    taken = set(road_map.node_ids[road_map.node_ids >= _FIRST_NEW_NODE].tolist())
    ids = []
    for node_id in (_FIRST_NEW_NODE + hashes % (8 * _FIRST_NEW_NODE)).tolist():
        while node_id in taken:
            node_id += 1
        taken.add(node_id)
        ids.append(node_id)
    return np.array(ids, np.int64)


@kernel
def _first_from(values: Floats, first: Ints, groups: Ints, wanted: Floats) -> Ints:
    """For each group and wanted value, the first place in that group's sorted values that is not below it."""
    found = np.empty(len(groups), np.int64)
    for at, group in enumerate(groups):
        low, high = first[group], first[group + 1]
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if values[middle] < wanted[at] else (low, middle)
        found[at] = low
    return found


def edge_shapes(road_map: RoadMap, edges: Edges, chosen: Ints) -> Shapes:
    """The lines of the chosen edges."""
    first, _, along_m = road_map.graph.shapes
    road, from_m, to_m = edges.road[chosen], edges.from_m[chosen], edges.to_m[chosen]
    is_whole_to_end = to_m >= road_map.graph.length_m[road]
    low = np.maximum(_first_from(along_m, first, road, from_m + _SAME_VERTEX_M) - 1, first[road])
    low = np.where(from_m > 0, low, first[road])
    high = np.where(is_whole_to_end, first[road + 1] - 1, _first_from(along_m, first, road, to_m - _SAME_VERTEX_M))
    vertex, owner = ranges(low, high + 1)
    lon_lat, starts = road_map.lon_lat[vertex], group_starts(owner, len(chosen))
    is_cut = from_m > 0
    lon_lat[starts[:-1][is_cut]] = _between(road_map, low[is_cut], from_m[is_cut])
    is_cut = ~is_whole_to_end
    lon_lat[starts[1:][is_cut] - 1] = _between(road_map, high[is_cut] - 1, to_m[is_cut])
    return Shapes(starts, lon_lat)


def _between(road_map: RoadMap, vertex: Ints, offset_m: Floats) -> Floats:
    along_m, lon_lat = road_map.graph.shapes.along_m, road_map.lon_lat
    share = (offset_m - along_m[vertex]) / (along_m[vertex + 1] - along_m[vertex])
    return between(lon_lat[vertex], lon_lat[vertex + 1], share)
