"""How badly each of a link's candidate routes fits it, apart from its two ends."""

import numpy as np

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import subroutine
from ttp_pipeline.steps.conflate.graph import SIDE_STREET, Graph
from ttp_pipeline.steps.conflate.match.geometry import HAIRPIN, bend, distance
from ttp_pipeline.steps.conflate.match.routes import (
    FORBIDDEN_TURN_COST,
    Route,
    forbidden_turns,
    furthest_from_line_m,
    has_needless_loop,
    length_cost,
    route_length_m,
)
from ttp_pipeline.steps.conflate.match.snapping import (
    MIDDLE,
    MIN_PIECE_M,
    POSITION_FREEDOM,
    Anchors,
    find_snaps,
    misfit,
)

_SIDE_STREET_COST = 0.1
_MOTORWAY_CHANGE_COST = 1.2
_HAIRPIN_COST = 1.0
_DETOUR_COST = 0.3
# The feed's error is estimated generously, and a line's inner points are not moved to junctions as its ends are.
_INNER_POINT_WEIGHT = 1.3


@subroutine
def route_costs(
    graph: Graph, anchors: Anchors, routes: list[Route], place: Ints, places: int, corridor_m: float
) -> Floats:
    """Any but the first route is ruled out if it loops. `place` numbers the routes' roads below `places`."""
    shapes, road_m, head, restrictions = graph.shapes, graph.length_m, graph.head, graph.restrictions
    xy, error_m = anchors.xy, anchors.error_m[0]
    straight_m = distance(xy[-1, 0] - xy[0, 0], xy[-1, 1] - xy[0, 1])
    inner_snaps = [find_snaps(graph, anchors, anchor, MIDDLE) for anchor in range(1, len(xy) - 1)]
    # The spare entry is for the roads whose place is -1.
    costs, last_route_on = np.empty(len(routes)), np.zeros(places + 1, np.int64)
    for number, route in enumerate(routes):
        length_m = route_length_m(road_m, route)
        cost = length_cost(shapes, road_m, anchors, route) + _manner_cost(graph, anchors.minor_road_cost, route.roads)
        if number and (length_m < 2 * MIN_PIECE_M or has_needless_loop(head, restrictions, route.roads)):
            cost = np.inf
        if len(xy) == 2 and not anchors.published_m > 0:
            cost += _DETOUR_COST * length_m / (50.0 + error_m + 0.05 * straight_m)
        if corridor_m < np.inf:
            cost += misfit(max(furthest_from_line_m(shapes, route, xy) - corridor_m, 0.0) / error_m, POSITION_FREEDOM)
        for road in route.roads:
            last_route_on[place[road]] = number + 1
        for near_roads, _, gaps_m, _ in inner_snaps:
            least_m = anchors.radius_m
            for at in range(len(near_roads)):
                if last_route_on[place[near_roads[at]]] == number + 1:
                    least_m = min(least_m, gaps_m[at])
            cost += _INNER_POINT_WEIGHT * misfit(least_m / error_m, POSITION_FREEDOM)
        costs[number] = cost
    return costs


@subroutine
def _manner_cost(graph: Graph, minor_road_cost: float, roads: Ints) -> float:
    """For what a feed seldom measures: side streets, joining or leaving a motorway or trunk road, and illegal turns."""
    minorness, entry, exit_ = graph.minorness, graph.entry, graph.exit
    cost = FORBIDDEN_TURN_COST * forbidden_turns(graph.restrictions, roads)
    for at, road in enumerate(roads):
        cost += _SIDE_STREET_COST * minor_road_cost**2 * (minorness[road] >= SIDE_STREET)
        if at > 0:
            cost += _MOTORWAY_CHANGE_COST * ((minorness[road] == 0) != (minorness[roads[at - 1]] == 0))
            cost += _HAIRPIN_COST * (bend(exit_, entry, roads[at - 1], road) > HAIRPIN)
    return cost
