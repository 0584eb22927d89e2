"""The best whole route through a sequence of points: a link's line, or its ends and the via points between them.

This is the Viterbi algorithm, with one search from all the snaps of a point to all those of the next.
"""

import numpy as np

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import kernel, subroutine
from ttp_pipeline.steps.conflate.graph import Graph
from ttp_pipeline.steps.conflate.match.geometry import distance, point_at
from ttp_pipeline.steps.conflate.match.routes import Route
from ttp_pipeline.steps.conflate.match.search import Leg, SearchLabels, search, stretch_cost_m, trace
from ttp_pipeline.steps.conflate.match.snapping import END, MIDDLE, START, Anchors, Snaps, find_snaps

_COST_M = 10.0
_COST_IN_ERRORS = 3.0
_CORRIDOR_IN_ERRORS = 2.0
_BACKWARD_PRICE = 3.0
_RIGHT_ANGLE_M = 10.0
_U_TURN_M = 150.0
_FORBIDDEN_TURN_ON_LINE_M = 120.0
_FORBIDDEN_TURN_M = 1_000.0


@kernel
def route_along_points(
    graph: Graph, tree: SearchLabels, prices: Floats, anchors: Anchors, is_line: bool, keeps_to_line: bool
) -> Route:
    """The route has no roads if there is none. A point in the middle with no road near it is passed over."""
    xy, last = anchors.xy, len(anchors.xy) - 1
    layers = [_layer(graph, anchors, 0, START)]
    before = 0
    # Per layer and snap: the snap before it, and the roads from that one to it.
    steps: list[list[tuple[int, Ints]]] = [[(0, np.empty(0, np.int64))]]
    for anchor in range(1, last + 1):
        targets = _layer(graph, anchors, anchor, END if anchor == last else MIDDLE)
        if len(targets.road) == 0 and anchor < last:
            continue
        error_m = anchors.error_m[anchor]
        straight_m = distance(xy[anchor, 0] - xy[before, 0], xy[anchor, 1] - xy[before, 1])
        leg = Leg(
            xy[before, 0],
            xy[before, 1],
            xy[anchor, 0],
            xy[anchor, 1],
            4 * straight_m + 2 * anchors.radius_m + (300.0 if is_line else 20_000.0),
            300.0 + 20 * error_m if is_line else 2_000.0 + straight_m,
            _RIGHT_ANGLE_M,
            _U_TURN_M,
            _FORBIDDEN_TURN_ON_LINE_M if is_line else _FORBIDDEN_TURN_M,
            1.1,
            _CORRIDOR_IN_ERRORS * error_m if keeps_to_line else np.inf,
        )
        steps.append(_advance(graph, tree, prices, anchors, leg, layers[-1], targets, 4 * error_m))
        layers.append(targets)
        before = anchor

    snap, best_m = -1, np.inf
    for at, cost_m in enumerate(layers[-1].cost):
        if cost_m < best_m:
            snap, best_m = at, cost_m
    if snap < 0:
        return Route(np.empty(0, np.int64), 0.0, 0.0)
    end_m = layers[-1].offset_m[snap]
    backwards = [layers[-1].road[snap]]
    for layer in range(len(layers) - 1, 0, -1):
        snap, roads = steps[layer][snap]
        for at in range(len(roads) - 2, -1, -1):
            backwards.append(roads[at])
    route = np.empty(len(backwards), np.int64)
    for at, road in enumerate(backwards):
        route[-1 - at] = road
    return Route(route, layers[0].offset_m[snap], end_m)


@subroutine
def _layer(graph: Graph, anchors: Anchors, anchor: int, role: int) -> Snaps:
    """A point's snaps, with costs in metres."""
    snaps = find_snaps(graph, anchors, anchor, role)
    east, north = anchors.heading[anchor, 0], anchors.heading[anchor, 1]
    for at in range(len(snaps.road)):
        snaps.cost[at] *= _COST_M + _COST_IN_ERRORS * anchors.error_m[anchor]
        if role != MIDDLE:
            # Give back the distance saved by starting late or ending early, or every route would shrink.
            x, y = point_at(graph.shapes, snaps.road[at], snaps.offset_m[at])
            ahead_m = (x - anchors.xy[anchor, 0]) * east + (y - anchors.xy[anchor, 1]) * north
            snaps.cost[at] += (ahead_m if role == START else -ahead_m) / max(distance(east, north), 1e-9)
    return snaps


@subroutine
def _advance(
    graph: Graph,
    tree: SearchLabels,
    prices: Floats,
    anchors: Anchors,
    leg: Leg,
    sources: Snaps,
    targets: Snaps,
    jitter_m: float,
) -> list[tuple[int, Ints]]:
    """Add to each target's cost that of the cheapest way to it, and return those ways."""
    search(graph, tree, prices, anchors.is_named, leg, sources, targets, np.inf)
    ways = []
    for target, road in enumerate(targets.road):
        to_m, best_m = targets.offset_m[target], tree.cost_m[road]
        roads, came_from = targets.road[target : target + 1], -1
        if best_m < np.inf:
            best_m += stretch_cost_m(graph, prices, anchors.is_named, leg, road, 0.0, to_m)
        for source in range(len(sources.road)):
            from_m = sources.offset_m[source]
            # Noise can put a point a little behind the one before it.
            if sources.road[source] == road and to_m > from_m - jitter_m:
                cost_m = stretch_cost_m(graph, prices, anchors.is_named, leg, road, from_m, to_m)
                cost_m = sources.cost[source] + (cost_m if cost_m >= 0 else -_BACKWARD_PRICE * cost_m)
                if cost_m < best_m:
                    best_m, came_from = cost_m, source
        if came_from < 0 and best_m < np.inf:
            roads, came_from = trace(tree.parent, sources, road)
        targets.cost[target] += best_m
        ways.append((came_from, roads))
    return ways
