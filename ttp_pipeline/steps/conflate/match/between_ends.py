"""The best whole route for a link of which only the two ends are known."""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.process.compiled import kernel, subroutine
from ttp_pipeline.steps.conflate.graph import Graph
from ttp_pipeline.steps.conflate.match.geometry import HAIRPIN, bend, distance, point_at
from ttp_pipeline.steps.conflate.match.routes import (
    FORBIDDEN_TURN_COST,
    Route,
    forbidden_turns,
    has_needless_loop,
    length_cost,
    route_length_m,
    shared_length_m,
    stretch,
)
from ttp_pipeline.steps.conflate.match.search import Leg, SearchLabels, search, trace
from ttp_pipeline.steps.conflate.match.snapping import END, MIN_PIECE_M, START, Anchors, Snaps, find_snaps

MAIN_ROADS = 0
"""The row of `prices` that is searched from every start. The other rows only add alternatives."""

_CONTENDER_COST = 5.0
_ALTERNATIVE_COST = 0.5
_MINOR_ROUTE_COST = 3.0
_OTHER_ROUTE_COST = 5.0
_RIGHT_ANGLE_COST = 0.25
_HAIRPIN_COST = 2.0
_FORBIDDEN_TURN_M = 1_000.0
_CLASS_CHANGE_COST = 3.0
_SLIP_ROAD = 0.3
"""The minorness up to which a road is an ordinary part of a main route."""

_USUAL_DETOUR_M = 50.0
_USUAL_DETOUR = 0.05
_DETOUR_WEIGHT_WITH_LENGTH = 0.25
_RIGHT_ANGLE_M = 20.0
_OTHER_ROAD_FACTOR = 1.6
_RAT_RUN_COST = 8.0
_RAT_RUN_M = 100.0
_AVOIDANCE_FACTOR = 1.5
_AVOIDANCE_ROUNDS = 3


class Option(NamedTuple):
    cost: float
    route: Route


@kernel
def route_between_ends(
    graph: Graph, tree: SearchLabels, prices: Floats, anchors: Anchors, max_length_m: float
) -> tuple[Route, float]:
    """The cheapest route, with no roads if there is none, and its lead over the best that mostly goes elsewhere."""
    starts = find_snaps(graph, anchors, 0, START)
    ends = find_snaps(graph, anchors, 1, END)
    options = [Option(np.inf, Route(np.empty(0, np.int64), 0.0, 0.0))]
    if len(starts.road) == 0 or len(ends.road) == 0:
        return options[0].route, 0.0
    xy, published_m = anchors.xy, anchors.published_m
    straight_m = distance(xy[1, 0] - xy[0, 0], xy[1, 1] - xy[0, 1])
    slack_m = 100 + 4 * anchors.error_m[0] + 0.15 * straight_m
    if published_m > 1.5 * straight_m:
        slack_m += published_m
    leg = _leg(xy, max_length_m, slack_m, _FORBIDDEN_TURN_M)

    limit_m = np.inf
    for start in range(len(starts.road)):
        if starts.cost[start] + ends.cost[0] < options[0].cost + _CONTENDER_COST / 2:
            found_m = _add_options(
                graph, tree, prices[MAIN_ROADS], anchors, leg, starts, start, ends, limit_m, options, 0.0
            )
            # A published length may call for a far dearer route than another start found.
            if np.isnan(published_m):
                limit_m = found_m
    if options[0].cost == np.inf:
        return options[0].route, 0.0

    # Alternatives: by the other prices, then by making the best route dearer for as long as its length fits badly.
    for round_ in range(1, len(prices) + _AVOIDANCE_ROUNDS):
        best = options[0].route
        # The shortest way may break a restriction: the map can be wrong, or newer than the feed.
        leg = _leg(xy, max_length_m, slack_m, 0.0 if round_ == len(prices) - 1 else _FORBIDDEN_TURN_M)
        row = prices[round_ if round_ < len(prices) else MAIN_ROADS]
        avoided = best.roads[: len(best.roads) if round_ >= len(prices) else 0]
        before = np.empty(len(avoided))
        for at, road in enumerate(avoided):
            before[at] = row[road]
        for at, road in enumerate(avoided):
            row[road] = before[at] * _AVOIDANCE_FACTOR ** (round_ - len(prices) + 1.0)
        for start in range(len(starts.road)):
            if start < 2 or (starts.road[start] == best.roads[0] and starts.offset_m[start] == best.start_m):
                _add_options(
                    graph,
                    tree,
                    row,
                    anchors,
                    leg,
                    starts,
                    start,
                    ends,
                    np.inf,
                    options,
                    _ALTERNATIVE_COST * (round_ >= len(prices)),
                )
        for at, road in enumerate(avoided):
            row[road] = before[at]
        if round_ >= len(prices) and length_cost(graph.shapes, graph.length_m, anchors, options[0].route) <= 2:
            break
    return options[0].route, _lead(graph.length_m, options)


@subroutine
def _leg(xy: Floats, max_length_m: float, slack_m: float, forbidden_turn_m: float) -> Leg:
    """With only its ends to go by, a link never goes straight back."""
    x0, y0, x1, y1 = xy[0, 0], xy[0, 1], xy[1, 0], xy[1, 1]
    return Leg(
        x0, y0, x1, y1, max_length_m, slack_m, _RIGHT_ANGLE_M, np.inf, forbidden_turn_m, _OTHER_ROAD_FACTOR, np.inf
    )


@subroutine
def _add_options(
    graph: Graph,
    tree: SearchLabels,
    prices: Floats,
    anchors: Anchors,
    leg: Leg,
    starts: Snaps,
    start: int,
    ends: Snaps,
    limit_m: float,
    options: list[Option],
    extra_cost: float,
) -> float:
    """Add the contenders among the routes from one start to each end, keeping the cheapest option first."""
    one = slice(start, start + 1)
    source = Snaps(starts.road[one], starts.offset_m[one], starts.gap_m[one], starts.gap_m[one])
    targets = Snaps(ends.road, ends.offset_m, ends.gap_m, ends.gap_m)
    limit_m = search(graph, tree, prices, anchors.is_named, leg, source, targets, limit_m)
    start_m = starts.offset_m[start]
    for end in range(len(ends.road)):
        cost, end_m = starts.cost[start] + ends.cost[end] + extra_cost, ends.offset_m[end]
        if cost > options[0].cost + _CONTENDER_COST:
            break
        if ends.road[end] == starts.road[start] and end_m > start_m:
            roads = source.road
        elif tree.cost_m[ends.road[end]] < np.inf:
            roads = trace(tree.parent, source, ends.road[end])[0]
        else:
            continue
        route = Route(roads, start_m, end_m)
        cost += _route_cost(graph, anchors, route)
        if cost < options[0].cost + _CONTENDER_COST and not has_needless_loop(graph.head, graph.restrictions, roads):
            options.append(Option(cost, route))
            if cost < options[0].cost:
                options[0], options[-1] = options[-1], options[0]
    return limit_m


@subroutine
def _route_cost(graph: Graph, anchors: Anchors, route: Route) -> float:
    """The cost of a route's class, name, turns and length."""
    roads, road_m, minorness, label, is_named = (
        route.roads,
        graph.length_m,
        graph.minorness,
        graph.label,
        anchors.is_named,
    )
    length_m = weighted_m = rat_run_m = 0.0
    turns = FORBIDDEN_TURN_COST * forbidden_turns(graph.restrictions, roads)
    ends_minorness = max(minorness[roads[0]], minorness[roads[-1]], _SLIP_ROAD)
    for at, road in enumerate(roads):
        from_m, to_m = stretch(road_m, route, at)
        length_m += to_m - from_m
        rat_run_m += (to_m - from_m) * max(minorness[road] - ends_minorness, 0.0)
        other_road_cost = 0.0 if is_named[label[road]] else _OTHER_ROUTE_COST
        weighted_m += (to_m - from_m) * (_MINOR_ROUTE_COST * minorness[road] + other_road_cost)
        if at > 0:
            sharpness = bend(graph.exit, graph.entry, roads[at - 1], road)
            turns += _RIGHT_ANGLE_COST * sharpness + _HAIRPIN_COST * (sharpness > HAIRPIN)
            turns += _CLASS_CHANGE_COST * min(abs(minorness[road] - minorness[roads[at - 1]]), _SLIP_ROAD)
    if length_m < 2 * MIN_PIECE_M:
        return np.inf
    x0, y0 = point_at(graph.shapes, roads[0], route.start_m)
    x1, y1 = point_at(graph.shapes, roads[-1], route.end_m)
    straight_m = distance(x1 - x0, y1 - y0)
    detour = (length_m - straight_m) / (_USUAL_DETOUR_M + anchors.error_m[0] + _USUAL_DETOUR * straight_m)
    if anchors.published_m > 0:
        detour = detour * _DETOUR_WEIGHT_WITH_LENGTH + length_cost(graph.shapes, road_m, anchors, route)
    return float(weighted_m / length_m + _RAT_RUN_COST * rat_run_m / (rat_run_m + _RAT_RUN_M) + turns + detour)


@subroutine
def _lead(road_m: Floats, options: list[Option]) -> float:
    best, lead = options[0], np.inf
    half_m = route_length_m(road_m, best.route) / 2
    for other in options:
        if other.cost - best.cost < lead and shared_length_m(road_m, best.route, other.route) < half_m:
            lead = other.cost - best.cost
    return lead
