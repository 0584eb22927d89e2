"""Links to routes: each kind of link goes to its kernel, and each route is judged."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.steps.conflate.graph import RoadMap
from ttp_pipeline.steps.conflate.links import Link, Match
from ttp_pipeline.steps.conflate.match.along_points import route_along_points
from ttp_pipeline.steps.conflate.match.between_ends import MAIN_ROADS, route_between_ends
from ttp_pipeline.steps.conflate.match.candidates import Accuracy, anchored, with_points
from ttp_pipeline.steps.conflate.match.detectors import Carriageways, place_site
from ttp_pipeline.steps.conflate.match.drivers import likeliest_route, new_drivers
from ttp_pipeline.steps.conflate.match.lines import (
    faithful_m,
    is_on_a_neighbour,
    parts_on_the_map,
    suspect_points,
    unfaithfulness,
)
from ttp_pipeline.steps.conflate.match.plausibility import judge, longest_plausible_m, with_final_ends
from ttp_pipeline.steps.conflate.match.routes import Route, length_cost
from ttp_pipeline.steps.conflate.match.search import new_tree
from ttp_pipeline.steps.conflate.match.snapping import MIN_PIECE_M, Anchors
from ttp_pipeline.storage.database import Connection

_LONGEST_BETWEEN_NODES_M = 100_000.0
_FAITHFUL_COST = 1.0
_WITHOUT_AN_END_DOUBT = 0.6
_CORRIDOR_M = 10.0
_CORRIDOR_IN_ERRORS = 1.5
_MINOR_PRICE = 2.0
_MINOR_PRICE_ON_LINE = 0.15
_MINOR_PRICE_BETWEEN_POINTS = 0.5


class Matcher:
    """Matches links to one map, whose tables are in `connection`."""

    def __init__(self, connection: Connection, road_map: RoadMap) -> None:
        self.connection = connection
        self.road_map = road_map
        minorness = road_map.graph.minorness
        self._tree = new_tree(len(minorness))
        self._drivers = new_drivers(road_map)
        slowness = np.maximum(np.quantile(road_map.speed_kph, 0.99) / road_map.speed_kph, 1)
        # Per metre: along main roads, the fastest way and the shortest way.
        self._end_prices: Floats = np.stack([1 + _MINOR_PRICE * minorness, slowness, np.ones_like(minorness)])
        self._line_prices: Floats = 1 + _MINOR_PRICE_ON_LINE * minorness
        self._point_prices: Floats = 1 + _MINOR_PRICE_BETWEEN_POINTS * minorness

    @cached_property
    def carriageways(self) -> Carriageways:
        return Carriageways(self.road_map)

    def match(self, links: Sequence[Link], accuracy: Accuracy) -> Iterator[Match]:
        """A match per link, in order. That of a site is only a point on its road."""
        for link, anchors in anchored(self.connection, self.road_map, links, accuracy):
            yield with_final_ends(self.road_map.graph, link, self._match(link, anchors), accuracy)

    def _match(self, link: Link, anchors: Anchors) -> Match:
        has_roads = anchors.first[1:] > anchors.first[:-1]
        if link.kind == "pinned":
            return self._pinned(link, anchors, has_roads)
        if not (has_roads[0] and has_roads[-1]):
            return self._part_on_the_map(link, anchors) if link.kind == "line" else Match("off_map")
        if link.kind == "site":
            return place_site(self.carriageways, link, anchors)
        if link.kind == "line":
            return self._along_line(link, anchors)
        if math.dist(*anchors.xy) < 2 * MIN_PIECE_M:
            return Match("too_short")
        return self._between_ends(link, anchors) if link.kind == "ends" else self._between_nodes(link, anchors)

    def _pinned(self, link: Link, anchors: Anchors, has_roads: Flags) -> Match:
        """An end that has no road near it gives way to the via point beside it."""
        start, stop = int(not has_roads[0]), len(has_roads) - int(not has_roads[-1])
        if not has_roads[1:-1].all():
            return Match("via_point_off_map")
        if stop - start < 2:
            return Match("off_map")
        anchors = anchors._replace(
            xy=anchors.xy[start:stop],
            error_m=anchors.error_m[start:stop],
            heading=anchors.heading[start:stop],
            first=anchors.first[start : stop + 1],
        )
        found = self._through(anchors, self._end_prices[MAIN_ROADS], is_line=False)
        return judge(self.road_map.graph, link, anchors, found, 1.0)

    def _between_nodes(self, link: Link, anchors: Anchors) -> Match:
        """The ends are certain. If the link names a way too, it must keep to it."""
        graph = self.road_map.graph
        from_roads, to_roads = link.from_roads or [], link.to_roads or []
        roads = np.array(from_roads + to_roads, np.int64)
        anchors = anchors._replace(first=np.array([0, len(from_roads), len(roads)]), roads=roads, radius_m=1.0)
        if link.has_way:
            is_named = np.zeros_like(anchors.is_named)
            is_named[graph.label[roads]] = True
            anchors = anchors._replace(is_named=is_named)
        found, lead = route_between_ends(graph, self._tree, self._end_prices, anchors, _LONGEST_BETWEEN_NODES_M)
        if link.has_way and not anchors.is_named[graph.label[found.roads]].all():
            return Match("no_route")
        return judge(graph, link, anchors, found, 1 / (1 + math.exp(-lead)))

    def _between_ends(self, link: Link, anchors: Anchors) -> Match:
        reach_m = longest_plausible_m(link, anchors) + 2 * anchors.radius_m
        found, lead = route_between_ends(self.road_map.graph, self._tree, self._end_prices, anchors, reach_m)
        return self._settled(link, anchors, found, np.inf, lead)

    def _along_line(self, link: Link, anchors: Anchors) -> Match:
        """Keep to the line if a road does. If none does, only its points are on the road: drive between them."""
        graph = self.road_map.graph
        anchors, found = self._closest_to_line(anchors)
        if len(found.roads) == 0:
            return Match("no_route")
        is_faithful = unfaithfulness(graph, anchors, found) <= 1
        corridor_m = _CORRIDOR_M + _CORRIDOR_IN_ERRORS * float(anchors.error_m[0])
        if (not is_faithful or link.length_m > 0) and len((free := self._through(anchors, self._point_prices)).roads):
            close_cost, free_cost = (length_cost(graph.shapes, graph.length_m, anchors, each) for each in (found, free))
            if free_cost + (_FAITHFUL_COST if is_faithful else -_FAITHFUL_COST) < close_cost:
                found, corridor_m = free, np.inf
        match = self._settled(link, anchors, found, corridor_m)
        if match.reason or is_faithful:
            return match
        route, drawn = Route(match.roads, match.start_m, match.end_m), self.road_map.plane.metres(link.lon_lat)
        return Match("road_not_on_map") if is_on_a_neighbour(graph, anchors, drawn, route) else match

    def _part_on_the_map(self, link: Link, anchors: Anchors) -> Match:
        for points, whole_m in parts_on_the_map(anchors):
            part = with_points(anchors, points)._replace(published_m=math.nan)
            match = self._along_line(replace(link, length_m=math.nan), part)
            if not match.reason and match.gaps_m[[0, -1]].max() <= faithful_m(part):
                return replace(match, confidence=_WITHOUT_AN_END_DOUBT * match.confidence, whole_length_m=whole_m)
        return Match("off_map")

    def _closest_to_line(self, anchors: Anchors) -> tuple[Anchors, Route]:
        """The route that keeps closest to a line, less one stray point if the line has one."""
        graph = self.road_map.graph
        close = self._through(anchors, self._line_prices, keeps_to_line=True)
        misfit = unfaithfulness(graph, anchors, close)
        for point in suspect_points(anchors):
            has_no_road = anchors.first[point] == anchors.first[point + 1]
            if has_no_road or misfit > 1:
                fewer = with_points(anchors, np.delete(np.arange(len(anchors.xy)), point))
                route = self._through(fewer, self._line_prices, keeps_to_line=True)
                if unfaithfulness(graph, fewer, route) < (max(misfit, 1) if has_no_road else max(misfit / 3, 1)):
                    return fewer, route
        return anchors, close

    def _settled(self, link: Link, anchors: Anchors, found: Route, corridor_m: float, lead: float = np.inf) -> Match:
        """Drivers see only the routes near the one found. `lead` is over the best route that goes another way."""
        if len(found.roads) == 0:
            return Match("no_route")
        graph = self.road_map.graph
        route, chance = likeliest_route(graph, self._drivers, anchors, found, corridor_m)
        return judge(graph, link, anchors, route, min(chance, 1 / (1 + math.exp(-lead))))

    def _through(self, anchors: Anchors, prices: Floats, *, is_line: bool = True, keeps_to_line: bool = False) -> Route:
        return route_along_points(self.road_map.graph, self._tree, prices, anchors, is_line, keeps_to_line)
