"""Links that are points. A detector is put on its carriageway, and stands for the stretch of it around that point."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ttp_pipeline.network.arrays import ranges
from ttp_pipeline.network.projection import unit_vectors
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.steps.conflate.graph import SIDE_STREET, RoadMap
from ttp_pipeline.steps.conflate.links import Link, Match
from ttp_pipeline.steps.conflate.match.snapping import MIN_PIECE_M, Anchors, site_snaps

_SHARPEST_BEND = 1 - math.cos(math.radians(75))
_DIRECTION_OVER_M = 25.0
# Each way from a road, and how much that distance counts. The longer decides unless it says little, as on a ring.
_COURSE_WEIGHTS = {2_000.0: 0.25, 15_000.0: 0.75}
_CONTENDER_COST = 12.0
_OTHER_ROAD_COST = 3.0
_AGAINST_THE_SIGNS_COST = 7.0
# A carriageway that gains half a metre northwards for each metre driven is surely the northbound one.
_SURE_PROGRESS = 0.5
_LEAST_LEAD_WITH_HEADING = 0.5
_LEAST_LEAD_WITHOUT = 2.5
_ON_THE_ROAD_IN_ERRORS = 2.5
_SAME_PLACE_M = 20.0


class Carriageways:
    """`following` is the road that carries each road on, or -1, and `preceding` the one that it carries on."""

    def __init__(self, road_map: RoadMap) -> None:
        self.road_map = road_map
        self.following, self.preceding = _chains(road_map)
        self.ends_at_junction = _junctions(road_map, self.following)
        self._courses: dict[int, Floats] = {}

    def direction(self, road: int, offset_m: float) -> Floats:
        """The direction of travel at a point, as a unit vector."""
        step = self._point(road, offset_m + _DIRECTION_OVER_M) - self._point(road, offset_m - _DIRECTION_OVER_M)
        return unit_vectors(step[None]).ravel()

    def course(self, road: int) -> Floats:
        """How far east and north a road's carriageway gets for each metre driven."""
        if road not in self._courses:
            self._courses[road] = np.sum(
                [weight * self._progress(road, reach_m) for reach_m, weight in _COURSE_WEIGHTS.items()], axis=0
            )
        return self._courses[road]

    def _progress(self, road: int, reach_m: float) -> Floats:
        graph = self.road_map.graph
        ends, driven_m, seen = [], float(graph.length_m[road]), {road}
        for onward in (self.preceding, self.following):
            at, limit_m = road, driven_m + reach_m
            while (beyond := int(onward[at])) >= 0 and beyond not in seen and driven_m < limit_m:
                # A motorway's name changes along it; a street with another name is another street.
                if graph.label[beyond] != graph.label[at] and graph.minorness[beyond] + graph.minorness[at] > 0:
                    break
                at, driven_m = beyond, driven_m + graph.length_m[beyond]
                seen.add(at)
            ends.append(at)
        return np.asarray((self._point(ends[1], np.inf) - self._point(ends[0], 0)) / driven_m)

    def _point(self, road: int, offset_m: float) -> Floats:
        first, xy, along_m = self.road_map.graph.shapes
        vertices = slice(first[road], first[road + 1])
        return np.array([np.interp(offset_m, along_m[vertices], axis) for axis in xy[vertices].T])


def _turns(road_map: RoadMap) -> tuple[Ints, Ints]:
    """Each road with each road that can follow it, other than its own way back."""
    graph = road_map.graph
    at, road = ranges(graph.first[graph.head], graph.first[graph.head + 1])
    onto = graph.leaving[at]
    is_turn = onto != graph.twin[road]
    return road[is_turn], onto[is_turn]


def _chains(road_map: RoadMap) -> tuple[Ints, Ints]:
    """Two roads are chained only if each is the other's best choice."""
    graph = road_map.graph
    road, onto = _turns(road_map)
    bend = 1 - (graph.exit[road] * graph.entry[onto]).sum(axis=1)
    is_alike = (road_map.is_slip[road] == road_map.is_slip[onto]) & (
        road_map.is_roundabout[road] == road_map.is_roundabout[onto]
    )
    change = np.abs(graph.minorness[road] - graph.minorness[onto])
    is_only_way = np.bincount(road)[road] * np.bincount(onto)[onto] == 1
    is_possible = is_alike & ((bend < _SHARPEST_BEND) | is_only_way) & (change < SIDE_STREET)
    order = np.flatnonzero(is_possible)
    order = order[np.argsort((bend + change + (graph.label[road] != graph.label[onto]))[order], kind="stable")]
    best_onward = order[np.unique(road[order], return_index=True)[1]]
    mutual = np.intersect1d(best_onward, order[np.unique(onto[order], return_index=True)[1]])
    following, preceding = np.full((2, len(graph.head)), -1)
    following[road[mutual]], preceding[onto[mutual]] = onto[mutual], road[mutual]
    return following, preceding


def _junctions(road_map: RoadMap, following: Ints) -> Flags:
    """Whether a road's end is met by more than its own carriageways and, for a main road, side streets."""
    graph = road_map.graph
    is_main = graph.minorness < SIDE_STREET
    nodes = np.concatenate([road_map.tail, graph.head])
    main_roads = np.bincount(nodes, np.tile(is_main, 2))[graph.head]
    own = 2 + (graph.twin >= 0) + (graph.twin[following] >= 0)
    return np.asarray(np.where(is_main, main_roads, np.bincount(nodes)[graph.head]) > own)


def place_site(carriageways: Carriageways, site: Link, anchors: Anchors) -> Match:
    """The likeliest point on a directed road, as a route of no length.

    A heading in degrees is compared with the road at that point. A compass direction is the one on the road's signs,
    so it is compared with the carriageway's course over kilometres.
    """
    graph = carriageways.road_map.graph
    local = anchors._replace(heading=np.zeros((1, 2))) if site.is_heading_signed else anchors
    roads, offsets_m, gaps_m, costs = site_snaps(graph, local)
    if len(roads) == 0:
        return Match("off_map")
    if site.is_numbered:
        costs += _OTHER_ROAD_COST * ~anchors.is_named[graph.label[roads]]
    order = np.flatnonzero(costs < costs.min() + _CONTENDER_COST)
    roads, offsets_m, gaps_m, costs = roads[order], offsets_m[order], gaps_m[order], costs[order]
    heading = anchors.heading[0] / max(math.hypot(*anchors.heading[0]), 1e-9)
    directions = np.array([carriageways.direction(*snap) for snap in zip(roads, offsets_m, strict=True)])
    progress = directions @ heading
    if site.is_heading_signed:
        progress = np.array([carriageways.course(int(road)) for road in roads]) @ heading
        costs += _AGAINST_THE_SIGNS_COST / 2 * (1 - np.clip(progress / _SURE_PROGRESS, -1, 1))

    best = int(costs.argmin())
    road, leads = roads[best], costs - costs[best]
    if progress[best] < -_SURE_PROGRESS:
        return Match("no_road_in_direction")
    is_in_line = (graph.tail[roads] == graph.head[road]) | (graph.head[roads] == graph.tail[road]) | (roads == road)
    alignment = directions @ directions[best]
    if site.has_heading:
        is_unclear = (roads == graph.twin[road]) & (leads < _LEAST_LEAD_WITH_HEADING)
    else:
        is_unclear = (alignment < np.where(is_in_line, 0, 0.5)) & (leads < _LEAST_LEAD_WITHOUT)
        is_unclear |= gaps_m[best] > _ON_THE_ROAD_IN_ERRORS * anchors.error_m[0]
    if is_unclear.any():
        return Match("direction_unknown")
    lead = leads[~is_in_line | (alignment < 0)].min(initial=np.inf)
    confidence = (1 - 0.6 * math.exp(-lead / 1.2)) / (1 + (costs[best] / 6) ** 4)
    offset_m = float(offsets_m[best])
    return Match(None, roads[[best]], offset_m, offset_m, float(confidence), gaps_m[[best]])


def stretch_sites(carriageways: Carriageways, placed: Sequence[Match], reach_m: float) -> list[Match]:
    """Grow each placed site both ways: halfway to the next site, or failing one to a junction, at most `reach_m`."""
    length_m = carriageways.road_map.graph.length_m
    following, preceding, is_junction = carriageways.following, carriageways.preceding, carriageways.ends_at_junction
    ahead: dict[int, list[float]] = defaultdict(list)
    for site in sorted((site for site in placed if site.reason is None), key=lambda site: site.start_m):
        offsets = ahead[int(site.roads[0])]
        if not offsets or site.start_m > offsets[-1] + _SAME_PLACE_M:
            offsets.append(site.start_m)
    behind = {road: [length_m[road] - offset_m for offset_m in reversed(offsets)] for road, offsets in ahead.items()}

    def stretched(site: Match) -> Match:
        road = int(site.roads[0])
        from_m = ahead[road][bisect_right(ahead[road], site.start_m) - 1]
        back_from_m = length_m[road] - from_m
        after, end_m = _walk(length_m, following, is_junction, ahead, road, from_m, reach_m)
        before, left_m = _walk(length_m, preceding, is_junction[preceding], behind, road, back_from_m, reach_m)
        roads, start_m = np.array([*before[:0:-1], *after]), float(length_m[before[-1]] - left_m)
        if length_m[roads[:-1]].sum() + end_m - start_m < 2 * MIN_PIECE_M:
            return Match("too_short")
        return replace(site, roads=roads, start_m=start_m, end_m=end_m)

    return [site if site.reason else stretched(site) for site in placed]


def _walk(
    length_m: Floats,
    following: Ints,
    is_junction: Flags,
    sites: dict[int, list[float]],
    road: int,
    from_m: float,
    reach_m: float,
) -> tuple[list[int], float]:
    """The roads of a stretch in one direction, and how much of the last it takes."""
    roads, starts_m = [road], [-from_m]
    junction_m = math.inf
    while True:
        offsets = sites.get(road, [])
        at = bisect_right(offsets, _SAME_PLACE_M - starts_m[-1])
        end_m = starts_m[-1] + length_m[road]
        if at < len(offsets) and starts_m[-1] + offsets[at] <= 2 * reach_m:
            stop_m = (starts_m[-1] + offsets[at]) / 2
            break
        if is_junction[road] and end_m > _SAME_PLACE_M:
            junction_m = min(junction_m, end_m)
        if following[road] < 0 or end_m > 2 * reach_m or (len(roads) > 1 and road == roads[0]):
            stop_m = min(junction_m, end_m, reach_m)
            break
        road = int(following[road])
        roads.append(road)
        starts_m.append(end_m)
    count = max(bisect_left(starts_m, stop_m), 1)
    return roads[:count], float(min(stop_m - starts_m[count - 1], length_m[roads[count - 1]]))
