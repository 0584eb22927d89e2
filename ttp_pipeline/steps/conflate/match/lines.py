"""What a line's shape says about a route: whether it follows the line, and which point of the line is a mistake."""

import math
from collections.abc import Iterator

import numpy as np

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.steps.conflate.graph import SIDE_STREET, Graph
from ttp_pipeline.steps.conflate.links import Match
from ttp_pipeline.steps.conflate.match.routes import Route, furthest_from_line_m, point_gaps_m
from ttp_pipeline.steps.conflate.match.snapping import Anchors

_FAITHFUL_M = 15.0
_FAITHFUL_IN_ERRORS = 2.5
_SPIKE_RATIO = 1.2
_LEAST_SPIKE_M = 60.0
_MOST_SUSPECTS = 3
_NEARLY_WHOLE = 0.85
_LEAST_SHARE_ON_MAP = 0.5
_MOST_PARTS = 4
_ANOTHER_ROAD_M = 40.0


def unfaithfulness(graph: Graph, anchors: Anchors, route: Route) -> float:
    """How far a route gets from the line, as a multiple of what noise and thinning explain."""
    if len(route.roads) == 0:
        return math.inf
    return furthest_from_line_m(graph.shapes, route, anchors.xy) / faithful_m(anchors)


def faithful_m(anchors: Anchors) -> float:
    """The gap between a line and its road that noise and thinning explain."""
    return _FAITHFUL_M + _FAITHFUL_IN_ERRORS * float(anchors.error_m[0])


def suspect_points(anchors: Anchors) -> list[int]:
    """The inner points for which a line goes furthest out of its way. It takes three others to outvote one."""
    xy = anchors.xy
    if len(xy) < 4:
        return []
    legs_m, direct_m = _lengths_m(xy[1:] - xy[:-1]), _lengths_m(xy[2:] - xy[:-2])
    extra_m = legs_m[1:] + legs_m[:-1] - direct_m
    has_no_road = np.diff(anchors.first)[1:-1] == 0
    is_spike = (extra_m > _LEAST_SPIKE_M) & (has_no_road | (extra_m > (_SPIKE_RATIO - 1) * direct_m))
    return [int(at) + 1 for at in np.argsort(-extra_m, kind="stable") if is_spike[at]][:_MOST_SUSPECTS]


def parts_on_the_map(anchors: Anchors) -> Iterator[tuple[Ints, float]]:
    """For a line that runs off the map, the points of its part on it and the whole link's length.

    Each next part is a point shorter where the line leaves, since the last points may be near other roads than its own.
    """
    legs = np.diff(anchors.xy, axis=0)
    legs_m, (on_map,) = _lengths_m(legs), np.nonzero(np.diff(anchors.first))
    whole_m = anchors.published_m if anchors.published_m > 0 else float(legs_m.sum())
    if len(on_map) < 3:
        return
    start, stop, last = int(on_map[0]), int(on_map[-1]), len(legs)
    # One point at a sharp angle is more likely a mistake than the road's course, and says nothing of the length.
    is_doubtful = (start == 1 and _starts_sharply(legs)) or (stop == last - 1 and _starts_sharply(legs[::-1]))
    least_m = whole_m * (_NEARLY_WHOLE if is_doubtful and not anchors.published_m > 0 else _LEAST_SHARE_ON_MAP)
    for _ in range(_MOST_PARTS):
        if legs_m[start:stop].sum() < least_m:
            return
        yield np.arange(start, stop + 1), whole_m
        start, stop = start + (start > 0), stop - (stop < last)


def is_on_a_neighbour(graph: Graph, anchors: Anchors, drawn: Floats, route: Route) -> bool:
    """Whether a route leaves the line because the line's own road is not on the map.

    A line may also just be drawn with few points. The signs that it is not are points that miss the route, a published
    length that fits the line but not the route, and a side street that no point asks for. `drawn` is the line
    before it was thinned.
    """
    error_m = float(anchors.error_m[0])
    near_m = max(_ANOTHER_ROAD_M, 5 * error_m)
    if furthest_from_line_m(graph.shapes, route, anchors.xy) <= near_m:
        return False
    is_missed = point_gaps_m(graph.shapes, route, anchors._replace(xy=drawn)) > near_m
    if is_missed.sum() > max(0.2 * len(is_missed), 1):
        return True
    drawn_m, length_m = _lengths_m(np.diff(anchors.xy, axis=0)).sum(), Match(None, *route).length_m(graph)
    if abs(drawn_m - anchors.published_m) + near_m < abs(length_m - anchors.published_m) / 2:
        return True
    is_main = graph.minorness[route.roads] < SIDE_STREET
    if is_main.all() or not (is_main[0] and is_main[-1]):
        return False
    main = route._replace(roads=route.roads[is_main])
    is_unasked = (point_gaps_m(graph.shapes, main, anchors) <= near_m / 2).all()
    return bool(is_unasked and furthest_from_line_m(graph.shapes, main, anchors.xy) <= near_m)


def _starts_sharply(legs: Floats) -> bool:
    onward = legs[1] + legs[2]
    return bool(legs[0] @ onward < 0.5 * _lengths_m(legs[0]) * _lengths_m(onward))


def _lengths_m(vectors: Floats) -> Floats:
    return np.asarray(np.hypot(*vectors.T))
