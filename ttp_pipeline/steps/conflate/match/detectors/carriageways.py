"""Roads chained into carriageways: what a driver who keeps straight on would follow."""

import math

import numpy as np

from ttp_pipeline.network.arrays import ranges
from ttp_pipeline.network.projection import unit_vectors
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.steps.conflate.graph import SIDE_STREET, RoadMap

_SHARPEST_BEND = 1 - math.cos(math.radians(75))
_DIRECTION_OVER_M = 25.0
# Each way from a road, and how much that distance counts. The longer decides unless it says little, as on a ring.
_COURSE_WEIGHTS = {2_000.0: 0.25, 15_000.0: 0.75}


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
