"""A* from some snaps to others. Its states are roads, not nodes, so that turns have a price."""

import heapq
from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.process.compiled import subroutine
from ttp_pipeline.steps.conflate.graph import Graph, Restrictions, RoadVertices
from ttp_pipeline.steps.conflate.match.geometry import HAIRPIN, bend, distance, nearest_on_segment, point_at
from ttp_pipeline.steps.conflate.match.snapping import Snaps

_HAIRPIN_M = 100.0
_STRAY_DOUBLES_AT_M = 60.0
_MOST_STRAY_PRICE = 1.0
# Keeps the estimate below the true distance where the projection stretches it.
_ESTIMATE_SCALE = 0.97


class Leg(NamedTuple):
    """What a search between two points of a link pays for, in metres."""

    from_x: float
    from_y: float
    to_x: float
    to_y: float
    max_length_m: float
    slack_m: float
    """How much dearer than the best target a target may be and still be looked for."""
    right_angle_m: float
    u_turn_m: float
    """For going straight back along the same road."""
    forbidden_turn_m: float
    other_road_factor: float
    corridor_m: float
    """Roads further than this from the straight line between the points cost more. Infinite if there is no line."""


class SearchLabels(NamedTuple):
    """A search's labels, per road, at the road's start. One tree serves every search; `touched` says what to wipe."""

    cost_m: Floats
    length_m: Floats
    parent: Ints
    """The road before, or `-1 - s` for the road of source `s`."""
    finish_m: Floats
    """For a target's road, the least that it costs to end on it."""
    touched: Ints
    """How many roads are labelled, then those roads."""


def new_tree(roads: int) -> SearchLabels:
    return SearchLabels(
        np.full(roads, np.inf),
        np.zeros(roads),
        np.zeros(roads, np.int64),
        np.full(roads, np.inf),
        np.zeros(roads + 1, np.int64),
    )


@subroutine
def straying(shapes: RoadVertices, leg: Leg, road: int, from_m: float, to_m: float) -> float:
    """The extra price of each metre of a stretch, for lying outside the leg's corridor."""
    total = 0.0
    for sample in range(3):
        x, y = point_at(shapes, road, from_m + (to_m - from_m) * (sample + 0.5) / 3)
        gap_m = nearest_on_segment(x, y, leg.from_x, leg.from_y, leg.to_x, leg.to_y)[1]
        total += min(max(gap_m - leg.corridor_m, 0.0) / _STRAY_DOUBLES_AT_M, _MOST_STRAY_PRICE)
    return total / 3


@subroutine
def stretch_cost_m(
    graph: Graph, prices: Floats, is_named: Flags, leg: Leg, road: int, from_m: float, to_m: float
) -> float:
    price = prices[road] * (1.0 if is_named[graph.label[road]] else leg.other_road_factor)
    if leg.corridor_m < np.inf:
        price += straying(graph.shapes, leg, road, from_m, to_m)
    return float((to_m - from_m) * price)


@subroutine
def search(
    graph: Graph,
    tree: SearchLabels,
    prices: Floats,
    is_named: Flags,
    leg: Leg,
    sources: Snaps,
    targets: Snaps,
    limit_m: float,
) -> float:
    """Label the roads on the cheapest ways from `sources` to `targets`, whose costs are in metres here.

    `prices` is per metre of each road, and at least 1. Returns `limit_m`, lowered to the slack beyond the best target.
    """
    cost_m, length_m, parent, finish_m, touched = tree
    first, leaving, head, twin, road_m = graph.first, graph.leaving, graph.head, graph.twin, graph.length_m
    entry, exit_, label, xy, vertex = graph.entry, graph.exit, graph.label, graph.shapes.xy, graph.shapes.first
    restricted = graph.restrictions.first
    for at in range(1, touched[0] + 1):
        cost_m[touched[at]] = np.inf
    touched[0] = 0
    for at in range(len(targets.road)):
        road = targets.road[at]
        rest_m = stretch_cost_m(graph, prices, is_named, leg, road, 0.0, targets.offset_m[at])
        finish_m[road] = min(finish_m[road], rest_m + targets.gap_m[at] + targets.cost[at])

    queue = [(-np.inf, np.int64(-1 - source), 0.0) for source in range(len(sources.road) - 1, -1, -1)]
    while queue:
        estimate_m, state, so_far_m = heapq.heappop(queue)
        if estimate_m > limit_m:
            break
        if state < 0:
            road, from_m = sources.road[-1 - state], sources.offset_m[-1 - state]
            so_far_m, driven_m = sources.cost[-1 - state], road_m[road] - from_m
            for at in range(len(targets.road)):
                if targets.road[at] == road and targets.offset_m[at] >= from_m:
                    rest_m = stretch_cost_m(graph, prices, is_named, leg, road, from_m, targets.offset_m[at])
                    limit_m = min(limit_m, so_far_m + rest_m + targets.gap_m[at] + targets.cost[at] + leg.slack_m)
        elif so_far_m > cost_m[state]:
            continue
        else:
            road, from_m, driven_m = state, 0.0, length_m[state] + road_m[state]
            limit_m = min(limit_m, so_far_m + finish_m[road] + leg.slack_m)
        end = vertex[road + 1] - 1
        left_m = _ESTIMATE_SCALE * distance(xy[end, 0] - leg.to_x, xy[end, 1] - leg.to_y)
        if driven_m + left_m > leg.max_length_m:
            continue
        # `stretch_cost_m` by hand: passing the whole graph would cost more than the rest of this loop.
        so_far_m += (road_m[road] - from_m) * prices[road] * (1.0 if is_named[label[road]] else leg.other_road_factor)
        if leg.corridor_m < np.inf:
            so_far_m += (road_m[road] - from_m) * straying(graph.shapes, leg, road, from_m, road_m[road])
        for at in range(first[head[road]], first[head[road] + 1]):
            onto = leaving[at]
            sharpness = max(bend(exit_, entry, road, onto), 0.0)
            turn_m = leg.right_angle_m * sharpness + _HAIRPIN_M * (sharpness > HAIRPIN)
            if onto == twin[road]:
                turn_m = leg.u_turn_m
            elif restricted[onto] < restricted[onto + 1]:
                turn_m += leg.forbidden_turn_m * _completes_run(graph.restrictions, parent, sources.road, state, onto)
            if so_far_m + turn_m < cost_m[onto]:
                if cost_m[onto] == np.inf:
                    touched[0] += 1
                    touched[touched[0]] = onto
                cost_m[onto], length_m[onto], parent[onto] = so_far_m + turn_m, driven_m, state
                heapq.heappush(queue, (cost_m[onto] + left_m, onto, cost_m[onto]))
    for road in targets.road:
        finish_m[road] = np.inf
    return limit_m


@subroutine
def _completes_run(restrictions: Restrictions, parent: Ints, sources: Ints, state: int | np.int64, onto: int) -> bool:
    """Whether the search's way to `state` and then `onto` a road ends in a forbidden run."""
    first, before = restrictions
    for run in range(first[onto], first[onto + 1]):
        back, at = 0, state
        while at >= 0 and before[run, back] == at:
            back, at = back + 1, parent[at]
        if before[run, back + (at < 0 and before[run, back] == sources[-1 - at])] < 0:
            return True
    return False


@subroutine
def trace(parent: Ints, sources: Snaps, last: int) -> tuple[Ints, int]:
    """The roads by which the last search reached `last`, its source's road first, and that source."""
    count, state = 1, last
    while state >= 0:
        count, state = count + 1, parent[state]
    source = -1 - state
    roads = np.empty(count, np.int64)
    roads[0], state = sources.road[source], last
    for at in range(count - 1, 0, -1):
        roads[at], state = state, parent[state]
    return roads, source
