"""Links to routes: each kind of link goes to its kernel, and each route is judged."""

from collections.abc import Iterator, Sequence

import numpy as np

from ttp_pipeline.conflate.along_points import route_along_points
from ttp_pipeline.conflate.arrays import Floats
from ttp_pipeline.conflate.between_ends import route_between_ends
from ttp_pipeline.conflate.candidates import Accuracy, anchored
from ttp_pipeline.conflate.graph import RoadMap
from ttp_pipeline.conflate.judge import judge, longest_plausible_m
from ttp_pipeline.conflate.links import Link, Match
from ttp_pipeline.conflate.search import new_tree
from ttp_pipeline.conflate.sites import place_site
from ttp_pipeline.conflate.spots import Anchors
from ttp_pipeline.database import Connection


class Matcher:
    """Matches links to one map, whose tables are in `connection`."""

    def __init__(self, connection: Connection, road_map: RoadMap) -> None:
        self.connection = connection
        self.road_map = road_map
        minorness = road_map.graph.minorness
        self._tree = new_tree(len(minorness))
        slowness = np.maximum(np.quantile(road_map.speed_kph, 0.99) / road_map.speed_kph, 1)
        # Per metre: along main roads, the fastest way and the shortest way.
        self._end_prices: Floats = np.stack([1 + minorness, slowness, np.ones_like(minorness)])
        self._line_prices: Floats = 1 + 0.05 * minorness

    def match(self, links: Sequence[Link], accuracy: Accuracy) -> Iterator[Match]:
        """A match per link, in order. That of a site is only a point on its road."""
        for link, anchors in anchored(self.connection, self.road_map, links, accuracy):
            has_roads = anchors.first[1:] > anchors.first[:-1]
            if not (has_roads[0] and has_roads[-1]):
                yield Match("off_map")
            elif link.kind == "pinned" and not has_roads.all():
                yield Match("via_point_off_map")
            elif link.kind == "site":
                yield place_site(self.road_map, link, anchors)
            else:
                yield self._route(link, anchors)

    def _route(self, link: Link, anchors: Anchors) -> Match:
        graph = self.road_map.graph
        if link.kind == "ends":
            reach_m = longest_plausible_m(link, anchors) + 2 * anchors.radius_m
            best, lead = route_between_ends(graph, self._tree, self._end_prices, anchors, link.length_m, reach_m)
            gaps_m = np.array([best.start_gap_m, best.end_gap_m])
            found = Match(None, best.roads, best.start_m, best.end_m, gaps_m=gaps_m)
            return judge(graph, link, anchors, found, lead)
        is_line = link.kind == "line"
        prices = self._line_prices if is_line else self._end_prices[0]
        roads, start_m, end_m, gaps_m = route_along_points(graph, self._tree, prices, anchors, is_line)
        return judge(graph, link, anchors, Match(None, roads, start_m, end_m, gaps_m=gaps_m), np.inf)
