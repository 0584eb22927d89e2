"""A corridor that is given by points: a line to keep to, or ends with via points to pass."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely

from ttp_pipeline.network.projection import unit_vectors
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.steps.conflate.corridors.course import Course, RoadPart, UndrivableError, spelled
from ttp_pipeline.steps.conflate.graph import RoadMap
from ttp_pipeline.steps.conflate.links import Link
from ttp_pipeline.steps.conflate.match.along_points import route_along_points
from ttp_pipeline.steps.conflate.match.candidates import Accuracy, anchored, near_roads
from ttp_pipeline.steps.conflate.match.search import new_tree
from ttp_pipeline.storage.database import Connection

_NEAR_M = 100.0
"""A route must pass this close to each of its points."""
_ACCURACY = Accuracy(error_m=8.0, radius_m=_NEAR_M, minor_road_cost=0.0)
# Between two points of a line, a route this much longer than the straight way has left the road that was meant.
_DETOUR, _DETOUR_M = 2.0, 150.0
_TURNING_ROUND = math.cos(math.radians(170))
_SAME_TURN_M = 25.0
_STEP_M = 10.0
_MINOR_PRICE = {"line": 0.15, "pinned": 2.0}


class PointMatcher:
    """Uses the links' matcher, but refuses a route with any fault, where a link's would get a lower confidence."""

    def __init__(self, connection: Connection, road_map: RoadMap) -> None:
        self._connection, self._map = connection, road_map
        self._tree = new_tree(len(road_map.tail))
        self._prices = {kind: 1 + price * road_map.graph.minorness for kind, price in _MINOR_PRICE.items()}

    def routes(self, wanted: Sequence[tuple[Floats, str]]) -> Iterator[Course]:
        """The best route for each `line` or list of `via` points, however poor. All share one search for near roads."""
        graph, unknown = self._map.graph, (math.nan, math.nan, math.nan, np.empty(0, np.int64), None)
        links = [Link("", "line" if kind == "line" else "pinned", lon_lat, *unknown) for lon_lat, kind in wanted]
        for link, anchors in anchored(self._connection, self._map, links, _ACCURACY):
            is_line = link.kind == "line"
            prices = self._prices[link.kind]
            roads, start_m, end_m = route_along_points(graph, self._tree, prices, anchors, is_line, is_line)
            parts = [RoadPart(road, 0.0, float(graph.length_m[road])) for road in roads.tolist()]
            if parts:
                parts[0] = parts[0]._replace(from_m=start_m)
                parts[-1] = parts[-1]._replace(to_m=end_m)
            yield Course.of(parts)

    def checked(self, lon_lat: Floats, kind: str, route: Course | None) -> Course:
        """The course to drive, given what `routes` found. Raises UndrivableError."""
        if route is None:
            raise UndrivableError("too_short", f"it starts and ends at {spelled(lon_lat[0])}, with no point between")
        course = (kind == "line" and self._turning_round(lon_lat)) or route
        if (fault := self._first_fault(lon_lat, kind, course)) is not None:
            raise self._explain(lon_lat, kind, course, fault)
        return course

    def offset_m(self, lon_lat: Floats, course: Course) -> float:
        """How far a route strays from its line at most."""
        route = shapely.points(self._dense_xy(course)[0])
        line = shapely.simplify(shapely.linestrings(self._map.plane.metres(lon_lat)), 0.1, preserve_topology=False)
        return float(shapely.distance(route, line).max())

    def _route(self, lon_lat: Floats, kind: str) -> Course:
        return next(self.routes([(lon_lat, kind)]))

    def _turning_round(self, lon_lat: Floats) -> Course | None:
        """A line may go straight back at any point of a two-way road. The matcher turns only at junctions."""
        graph, headings = self._map.graph, unit_vectors(np.diff(self._map.plane.metres(lon_lat), axis=0))
        turns = np.flatnonzero((headings[:-1] * headings[1:]).sum(axis=1) < _TURNING_ROUND) + 1
        if not len(turns):
            return None
        parts: list[RoadPart] = []
        for start, stop in pairwise([0, *turns, len(lon_lat) - 1]):
            if not (onward := list(self._route(lon_lat[start : stop + 1], "line").parts)):
                return None
            if parts:
                back_m = graph.length_m[parts[-1].road] - parts[-1].to_m
                if graph.twin[parts[-1].road] != onward[0].road or abs(back_m - onward[0].from_m) > _SAME_TURN_M:
                    return None
                onward[0] = onward[0]._replace(from_m=float(back_m))
            parts += onward
        return Course.of(parts)

    def _first_fault(self, lon_lat: Floats, kind: str, course: Course) -> int | None:
        """The first point that the route does not pass in its turn, or reaches only by a detour."""
        if not course.parts:
            return 0
        xy, (route_xy, along_m) = self._map.plane.metres(lon_lat), self._dense_xy(course)
        passed = _passing_places(xy, route_xy)
        is_wrong = np.hypot(*(xy - route_xy[passed]).T) > _NEAR_M + _STEP_M
        if kind == "line":
            is_wrong[1:] |= np.diff(along_m[passed]) > _DETOUR * np.hypot(*np.diff(xy, axis=0).T) + _DETOUR_M
        return int(is_wrong.argmax()) if is_wrong.any() else None

    def _explain(self, lon_lat: Floats, kind: str, course: Course, fault: int) -> UndrivableError:
        has_road = np.isin(
            np.arange(len(lon_lat)), near_roads(self._connection, self._map.plane.metres(lon_lat), _NEAR_M)[0]
        )
        if not has_road.all():
            place = spelled(lon_lat[has_road.argmin()])
            return UndrivableError("off_map", f"no road that a car may use is within {_NEAR_M:.0f} m of {place}")
        if not course.parts:
            fault = self._first_unreached(lon_lat, kind)
        leg = lon_lat[max(fault - 1, 0) :][:2]
        between = f"from {spelled(leg[0])} to {spelled(leg[1])}"
        around = lon_lat[max(fault - 2, 0) : fault + 2][::-1]
        if kind == "line" and self._first_fault(around, kind, self._route(around, kind)) is None:
            return UndrivableError("wrong_way", f"the road {between} is one-way in the other direction")
        if course.parts and kind == "line":
            return UndrivableError("detour", f"no road follows its line {between}. If one does, draw more points")
        return UndrivableError("no_route", f"no road leads {between}")

    def _first_unreached(self, lon_lat: Floats, kind: str) -> int:
        reached, unreached = 0, len(lon_lat) - 1
        while unreached - reached > 1:
            middle = (reached + unreached) // 2
            is_reached = bool(self._route(lon_lat[: middle + 1], kind).parts)
            reached, unreached = (middle, unreached) if is_reached else (reached, middle)
        return unreached

    def _dense_xy(self, course: Course) -> tuple[Floats, Floats]:
        """Points every few metres along a route, and how far along each is."""
        xy = self._map.plane.metres(course.lon_lat(self._map))
        vertex_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
        along_m = np.linspace(0, vertex_m[-1], 2 + int(vertex_m[-1] / _STEP_M))
        return np.column_stack([np.interp(along_m, vertex_m, axis) for axis in xy.T]), along_m


def _passing_places(xy: Floats, route_xy: Floats) -> list[int]:
    """For each point a place on the route, in order and with the least total distance. A route may pass one twice."""
    places, total_m, best_before = np.arange(len(route_xy), dtype=np.int32), np.zeros(len(route_xy)), []
    for point in xy:
        least_m = np.minimum.accumulate(total_m)
        best_before.append(np.maximum.accumulate(np.where(total_m == least_m, places, 0)))
        total_m = least_m + np.hypot(*(route_xy - point).T)
    passed = [int(total_m.argmin())]
    for before in best_before[:0:-1]:
        passed.append(int(before[passed[-1]]))
    return passed[::-1]
