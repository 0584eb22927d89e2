"""Choose among routes that differ by a lane or a block, and say how sure the choice is.

A link's points cannot tell a road from the turning lane 5 m beside it, but drivers' habits can. Each simulated driver
sees the roads' times a little differently and takes the fastest way (probit route choice). Their routes are weighted by
how well they fit the link, and the one that shares most with the others is kept.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ttp_pipeline.network.arrays import stable_hash
from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import kernel, subroutine
from ttp_pipeline.steps.conflate.graph import SIDE_STREET, Graph, RoadMap
from ttp_pipeline.steps.conflate.match.consensus import add_weight, most_agreed
from ttp_pipeline.steps.conflate.match.geometry import distance
from ttp_pipeline.steps.conflate.match.route_fit import route_costs
from ttp_pipeline.steps.conflate.match.routes import Route, route_length_m
from ttp_pipeline.steps.conflate.match.snapping import END, MIDDLE, START, Anchors, Snaps, find_snaps
from ttp_pipeline.steps.conflate.match.surroundings import Turns, fastest_tree, roads_around, turns_among

_DRIVERS = 64
_TIME_SPREAD = 0.2
_EXIT_S = 15.0
_RESTRICTED_PRICE = 1.5
_OTHER_ROAD_PRICE = 1.6
_SIDE_STREET_PRICE = 0.6

_REACH_M = 150.0
_REACH_IN_LENGTHS = 0.15
_MOST_REACH_M = 1_000.0
_SLOWEST_SHARE, _SLOWEST_S = 1.25, 8.0

# A measured route need not be a fast one, so some drivers favour the route that was found, and it has a weight itself.
_FAVOURED_PRICE = 0.7
_FAVOURING_WEIGHT = 0.1
_FOUND_WEIGHT = 0.004

_SNAPS_PER_DRIVER = 4
_LEAST_PAIR_WEIGHT = 0.03
_APPROACH_M = 150.0
_ONWARD_TRAFFIC, _MINOR_TRAFFIC, _LOCAL_TRAFFIC = 0.3, 4.0, 0.2


class Drivers(NamedTuple):
    usual_s: Floats
    """Each road's time at the speed limit, with more for those that through traffic avoids."""
    factors: Floats
    """Per driver, factors on the times of the roads round a link. Each column holds the same log-normal quantiles."""
    place: Ints
    """Working space: each road's number among the roads round the link, or -1."""


def new_drivers(road_map: RoadMap) -> Drivers:
    """The same drivers on every run."""
    graph = road_map.graph
    is_exit = road_map.is_slip & np.isin(graph.tail, graph.tail[graph.minorness == 0])
    usual_s = graph.length_m / road_map.speed_kph * 3.6 * np.where(road_map.is_restricted, _RESTRICTED_PRICE, 1)
    rank = np.argsort(stable_hash(*np.mgrid[:_DRIVERS, :1024]), axis=0)
    factors = np.ascontiguousarray(np.exp(_TIME_SPREAD * ndtri((rank + 0.5) / _DRIVERS)))
    return Drivers(usual_s + _EXIT_S * is_exit, factors, np.full(len(usual_s), -1))


class Side(NamedTuple):
    """One end of a link, with a tree of the fastest ways between that end's surroundings and the other end."""

    snaps: Snaps
    fit: Floats
    """The likelihood of each snap."""
    traffic: Floats
    """Per road, how much traffic enters the start's surroundings by it, or leaves the end's."""
    turns: Turns
    root: int
    time_s: Floats
    parent: Ints
    order: Ints


@kernel
def likeliest_route(
    graph: Graph, drivers: Drivers, anchors: Anchors, found: Route, corridor_m: float
) -> tuple[Route, float]:
    """The best route near the one `found`, and the chance that the true route differs from it by little.

    A route costs more for leaving the link's line by over `corridor_m`.
    """
    road_m, place = graph.length_m, drivers.place
    starts, ends = find_snaps(graph, anchors, 0, START), find_snaps(graph, anchors, len(anchors.xy) - 1, END)
    reach_m = _REACH_M + min(_REACH_IN_LENGTHS * route_length_m(road_m, found), _MOST_REACH_M) * (len(anchors.xy) == 2)
    roads = roads_around(graph, np.concatenate((found.roads, starts.road, ends.road)), reach_m, place)
    start = _side(graph, anchors, roads, place, starts, START, place[found.roads[-1]])
    end = _side(graph, anchors, roads, place, ends, END, place[found.roads[0]])
    usual_s = _usual_times(graph, drivers, anchors, roads, found, start, end)
    routes, weights = _driven_routes(drivers, usual_s, roads, found, start, end)

    costs, least = route_costs(graph, anchors, routes, place, len(roads), corridor_m), np.inf
    for at in range(len(routes)):
        costs[at] -= math.log(weights[at] + 1e-200)
        least = min(least, costs[at])
    for at in range(len(routes)):
        weights[at] = math.exp(least - costs[at])
    best, chance = most_agreed(road_m, routes, weights, place, len(roads), anchors.error_m[0])
    for road in roads:
        place[road] = -1
    return routes[best], chance


@subroutine
def _driven_routes(
    drivers: Drivers, usual_s: Floats, roads: Ints, found: Route, start: Side, end: Side
) -> tuple[list[Route], list[float]]:
    """The route that was found and those that the drivers take, weighted by how often and by how their ends fit."""
    _, factors, place = drivers
    routes, weights, road_s = [found], [0.0], np.empty(len(roads))
    for driver in range(len(factors)):
        for at in range(len(roads)):
            road_s[at] = usual_s[at] * factors[driver, at % factors.shape[1]]
        # Half of them ignore the restrictions, so that a link which does break one can be found.
        favours_found, obeys = driver % 8 < 2, driver % 2 == 0
        for road in found.roads[: len(found.roads) * favours_found]:
            road_s[place[road]] *= _FAVOURED_PRICE
        firsts, first_weights = _likeliest_snaps(start, place, road_s, obeys)
        lasts, last_weights = _likeliest_snaps(end, place, road_s, obeys)
        heaviest = first_weights[0] * last_weights[0]
        weights[0] += _FOUND_WEIGHT * heaviest
        for pair in range(_SNAPS_PER_DRIVER**2):
            one, other = divmod(pair, _SNAPS_PER_DRIVER)
            first, last, weight = firsts[one], lasts[other], first_weights[one] * last_weights[other]
            if weight > _LEAST_PAIR_WEIGHT * heaviest:
                way = _joined(
                    start.parent, end.parent, place[start.snaps.road[first]], place[end.snaps.road[last]], roads
                )
                if len(way):
                    route = Route(way, start.snaps.offset_m[first], end.snaps.offset_m[last])
                    add_weight(routes, weights, route, weight * (_FAVOURING_WEIGHT if favours_found else 1.0))
    return routes, weights


@subroutine
def _side(graph: Graph, anchors: Anchors, roads: Ints, place: Ints, snaps: Snaps, role: int, root: int) -> Side:
    anchor = 0 if role == START else len(anchors.xy) - 1
    x, y, error_m = anchors.xy[anchor, 0], anchors.xy[anchor, 1], anchors.error_m[anchor]
    east, north = anchors.heading[anchor, 0], anchors.heading[anchor, 1]
    (first, xy, _), minorness, road_m = graph.shapes, graph.minorness, graph.length_m
    traffic, radius_m = np.zeros(len(roads)), _APPROACH_M + 3 * error_m
    fit = np.zeros(len(snaps.road))
    for at, road in enumerate(snaps.road):
        if traffic[place[road]] == 0:
            traffic[place[road]] = 1.0
            # The more of the point's likely places a road holds, the likelier it is.
            held_m = min(snaps.offset_m[at], 1.25 * error_m) + min(road_m[road] - snaps.offset_m[at], 1.25 * error_m)
            fit[at] = math.exp(snaps.cost[0] - snaps.cost[at]) * held_m / error_m
    for at, road in enumerate(roads):
        inner, outer = (first[road + 1] - 1, first[road]) if role == START else (first[road], first[road + 1] - 1)
        if traffic[at] > 0 or distance(xy[inner, 0] - x, xy[inner, 1] - y) < radius_m:
            dx, dy = xy[outer, 0] - x, xy[outer, 1] - y
            away_m = distance(dx, dy)
            onward = (dx * east + dy * north) / max(away_m * distance(east, north), 1e-9) * (role - MIDDLE)
            traffic[at] = math.exp(_ONWARD_TRAFFIC * onward - _MINOR_TRAFFIC * minorness[road])
            traffic[at] *= 1.0 if away_m >= radius_m else _LOCAL_TRAFFIC
    turns = turns_among(graph, roads, place, role == START)
    count = len(roads)
    return Side(snaps, fit, traffic, turns, root, np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64))


@subroutine
def _usual_times(
    graph: Graph, drivers: Drivers, anchors: Anchors, roads: Ints, found: Route, start: Side, end: Side
) -> Floats:
    """Each road's time, or infinity if no driver would take it."""
    road_s, place = np.empty(len(roads)), drivers.place
    for at, road in enumerate(roads):
        price = 1.0 + _SIDE_STREET_PRICE * anchors.minor_road_cost**2 * (graph.minorness[road] >= SIDE_STREET)
        road_s[at] = drivers.usual_s[road] * price * (1.0 if anchors.is_named[graph.label[road]] else _OTHER_ROAD_PRICE)
        start.time_s[at] = end.time_s[at] = np.inf
    limit_s = _SLOWEST_S
    for road in found.roads:
        limit_s += _SLOWEST_SHARE * road_s[place[road]]
    for side, other in ((start, end), (end, start)):
        for at, road in enumerate(other.snaps.road):
            if other.fit[at] > 1e-3:
                side.time_s[place[road]] = 0.0
        fastest_tree(side.turns, road_s, False, side.time_s, side.parent, side.order)
    for at in range(len(roads)):
        if start.traffic[at] + end.traffic[at] == 0 and start.time_s[at] + road_s[at] + end.time_s[at] > limit_s:
            road_s[at] = np.inf
    return road_s


@subroutine
def _likeliest_snaps(side: Side, place: Ints, road_s: Floats, obeys: bool) -> tuple[Ints, Floats]:
    """Grow a driver's tree. A snap is likely if it fits the point and the traffic from further out passes it."""
    snaps, fit, traffic, turns, root, time_s, parent, order = side
    for at in range(len(time_s)):
        time_s[at] = 0.0 if at == root else np.inf
    reached = fastest_tree(turns, road_s, obeys, time_s, parent, order)
    flow = traffic.copy()
    for at in range(reached - 1, 0, -1):
        flow[parent[order[at]]] += flow[order[at]]
    chosen, weights = np.zeros(_SNAPS_PER_DRIVER + 1, np.int64), np.zeros(_SNAPS_PER_DRIVER + 1)
    for snap, road in enumerate(snaps.road):
        at, weight = _SNAPS_PER_DRIVER, fit[snap] * math.sqrt(flow[place[road]]) * (time_s[place[road]] < np.inf)
        while at > 0 and weights[at - 1] < weight:
            chosen[at], weights[at] = chosen[at - 1], weights[at - 1]
            at -= 1
        chosen[at], weights[at] = snap, weight
    return chosen, weights


@subroutine
def _joined(onward: Ints, back: Ints, first: int, last: int, roads: Ints) -> Ints:
    """The way on from `first` until it meets the way back from `last`. No roads if they never meet."""
    steps_left = np.zeros(len(roads), np.int64)
    count, at = 0, last
    while at >= 0:
        count += 1
        steps_left[at], at = count, back[at]
    count, at = 0, first
    while at >= 0 and steps_left[at] == 0:
        count, at = count + 1, onward[at]
    way = np.empty(count + steps_left[at] if at >= 0 else 0, np.int64)
    for step in range(len(way)):
        if step < count:
            way[step], first = roads[first], onward[first]
        else:
            way[count - 1 - step], last = roads[last], back[last]
    return way
