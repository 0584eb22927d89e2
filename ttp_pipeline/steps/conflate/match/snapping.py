"""Snaps: the places on nearby roads that one point of a link may stand for, and what each costs.

A cost is a negative log-likelihood: one more unit makes an explanation e times less likely.
"""

import math
from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.process.compiled import kernel, subroutine
from ttp_pipeline.steps.conflate.graph import Graph
from ttp_pipeline.steps.conflate.match.geometry import distance, nearest_on_segment, point_at

START, MIDDLE, END = 0, 1, 2
MIN_PIECE_M = 2.0
POSITION_FREEDOM = 10.0

_MOST_SNAPS = 32
_MID_ROAD_COST = 0.4
_OTHER_CARRIAGEWAY_COST = 3.0
_WIDEST_MEDIAN_M = 60.0
_OTHER_ROAD_COST = 0.7
_HEADING_OVER_M = 25.0


class Anchors(NamedTuple):
    """The points that a link passes, in order. Point `a` has the roads `roads[first[a] : first[a + 1]]` near it."""

    xy: Floats
    error_m: Floats
    """The typical error of each point."""
    heading: Floats
    """The direction of travel at each point. The vector's length is the cost of a road at right angles to it."""
    first: Ints
    roads: Ints
    radius_m: float
    published_m: float
    """The link's length, or NaN."""
    length_error: float
    """The typical error of a published length, as a share of it."""
    minor_road_cost: float
    """The cost of a point on a road of minorness 1."""
    is_named: Flags
    """Per label, whether it is the road that the link names. All true if it names none that the map knows."""


class Snaps(NamedTuple):
    """Places on directed roads, cheapest first."""

    road: Ints
    offset_m: Floats
    gap_m: Floats
    """The distance from the link's point."""
    cost: Floats


@subroutine
def misfit(deviations: float, freedom: float) -> float:
    """The cost of an error, under Student's t: feeds have more large errors than a normal curve allows."""
    return (freedom + 2) / 2 * math.log1p(deviations * deviations / freedom)


@subroutine
def find_snaps(graph: Graph, anchors: Anchors, anchor: int, role: int) -> Snaps:
    """The likeliest places for a point at the START, MIDDLE or END of a link."""
    x, y, error_m = anchors.xy[anchor, 0], anchors.xy[anchor, 1], anchors.error_m[anchor]
    first, xy, along_m = graph.shapes
    snaps = Snaps(np.empty(_MOST_SNAPS, np.int64), np.empty(_MOST_SNAPS), np.empty(_MOST_SNAPS), np.empty(_MOST_SNAPS))
    count, one_way = 0, _nearest_one_way(graph, anchors, anchor)
    for near in range(anchors.first[anchor], anchors.first[anchor + 1]):
        road = anchors.roads[near]
        length_m, last = graph.length_m[road], first[road + 1] - 2
        is_approaching, reaches_junction = True, False
        # Each local minimum of the distance counts, since a hairpin passes a point twice.
        for at in range(first[road], last + 1):
            share, gap_m = nearest_on_segment(x, y, xy[at, 0], xy[at, 1], xy[at + 1, 0], xy[at + 1, 1])
            if gap_m <= anchors.radius_m and (is_approaching or share > 0) and (share < 1 or at == last):
                offset_m = along_m[at] + share * (along_m[at + 1] - along_m[at])
                used_m = length_m - offset_m if role == START else offset_m
                if role != MIDDLE and length_m - used_m < 3 * error_m:
                    reaches_junction = True
                if role == MIDDLE or MIN_PIECE_M <= used_m <= length_m - MIN_PIECE_M:
                    cost = _snap_cost(graph, anchors, anchor, road, offset_m, gap_m, one_way) + _MID_ROAD_COST
                    count = _insert(snaps, count, road, offset_m, gap_m, cost)
            is_approaching = share == 1 or along_m[at + 1] - along_m[at] < 1e-3
        if reaches_junction:
            at = first[road] if role == START else last + 1
            gap_m = distance(xy[at, 0] - x, xy[at, 1] - y)
            if gap_m <= anchors.radius_m:
                cost = _snap_cost(graph, anchors, anchor, road, along_m[at], gap_m, one_way)
                count = _insert(snaps, count, road, along_m[at], gap_m, cost)
    return Snaps(snaps.road[:count], snaps.offset_m[:count], snaps.gap_m[:count], snaps.cost[:count])


@subroutine
def _nearest_one_way(graph: Graph, anchors: Anchors, anchor: int) -> tuple[float, float, float]:
    """The distance to the nearest one-way road, and its direction there."""
    x, y, (first, xy, _) = anchors.xy[anchor, 0], anchors.xy[anchor, 1], graph.shapes
    least_m, east, north = np.inf, 0.0, 0.0
    for near in range(anchors.first[anchor], anchors.first[anchor + 1]):
        road = anchors.roads[near]
        for at in range(first[road], first[road + 1] - 1 if graph.twin[road] < 0 else 0):
            gap_m = nearest_on_segment(x, y, xy[at, 0], xy[at, 1], xy[at + 1, 0], xy[at + 1, 1])[1]
            if gap_m < least_m:
                least_m, east, north = gap_m, xy[at + 1, 0] - xy[at, 0], xy[at + 1, 1] - xy[at, 1]
    size = max(distance(east, north), 1e-9)
    return least_m, east / size, north / size


@subroutine
def _snap_cost(
    graph: Graph,
    anchors: Anchors,
    anchor: int,
    road: int,
    offset_m: float,
    gap_m: float,
    one_way: tuple[float, float, float],
) -> float:
    x0, y0 = point_at(graph.shapes, road, max(offset_m - _HEADING_OVER_M, 0.0))
    x1, y1 = point_at(graph.shapes, road, min(offset_m + _HEADING_OVER_M, graph.length_m[road]))
    east, north = anchors.heading[anchor, 0], anchors.heading[anchor, 1]
    size = max(distance(x1 - x0, y1 - y0), 1e-9)
    road_east, road_north = (x1 - x0) / size, (y1 - y0) / size
    position = misfit(gap_m / anchors.error_m[anchor], POSITION_FREEDOM)
    # Many feeds use one point for both directions, so a point right on one carriageway may mean the other.
    other_m, other_east, other_north = one_way
    if graph.twin[road] < 0 and road_east * other_east + road_north * other_north < -0.8:
        across_m = max(gap_m - _WIDEST_MEDIAN_M, other_m)
        position = min(
            position,
            misfit(across_m / anchors.error_m[anchor], POSITION_FREEDOM) + _OTHER_CARRIAGEWAY_COST + 0.01 * gap_m,
        )
    return float(
        position
        + (distance(east, north) - east * road_east - north * road_north)
        + anchors.minor_road_cost * graph.minorness[road]
        + (0.0 if anchors.is_named[graph.label[road]] else _OTHER_ROAD_COST)
    )


@subroutine
def _insert(snaps: Snaps, count: int, road: int, offset_m: float, gap_m: float, cost: float) -> int:
    roads, offsets_m, gaps_m, costs = snaps
    if count == _MOST_SNAPS and cost >= costs[-1]:
        return count
    at = min(count, _MOST_SNAPS - 1)
    while at > 0 and costs[at - 1] > cost:
        roads[at], offsets_m[at], gaps_m[at], costs[at] = (
            roads[at - 1],
            offsets_m[at - 1],
            gaps_m[at - 1],
            costs[at - 1],
        )
        at -= 1
    roads[at], offsets_m[at], gaps_m[at], costs[at] = road, offset_m, gap_m, cost
    return min(count + 1, _MOST_SNAPS)


@kernel
def site_snaps(graph: Graph, anchors: Anchors) -> Snaps:
    return find_snaps(graph, anchors, 0, MIDDLE)
