"""A candidate route, and the measures of it that every kind of link needs."""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import kernel, subroutine
from ttp_pipeline.steps.conflate.graph import Restrictions, RoadVertices
from ttp_pipeline.steps.conflate.match.geometry import distance, nearest_on_segment, point_at
from ttp_pipeline.steps.conflate.match.snapping import Anchors, misfit

FORBIDDEN_TURN_COST = 4.0

_END_ERRORS_IN_LENGTH = 1.5
_LENGTH_FREEDOM = 4.0
_ACROSS_THE_ROAD_M = 40.0
_EXACT_LENGTH_ERROR = 0.01
_FAR_CARRIAGEWAY_COST = 1.0


class Route(NamedTuple):
    """From `start_m` on its first road to `end_m` on its last."""

    roads: Ints
    start_m: float
    end_m: float


@subroutine
def stretch(road_m: Floats, route: Route, at: int) -> tuple[float, float]:
    """Where a route joins and leaves one of its roads."""
    return route.start_m if at == 0 else 0.0, route.end_m if at == len(route.roads) - 1 else road_m[route.roads[at]]


@subroutine
def route_length_m(road_m: Floats, route: Route) -> float:
    length_m = route.end_m - route.start_m
    for at in range(len(route.roads) - 1):
        length_m += road_m[route.roads[at]]
    return length_m


@subroutine
def tolerance_m(length_m: float, error_m: float) -> float:
    """How much of two routes may be unshared before choosing the wrong one matters."""
    return max(0.1 * length_m, 60.0, 2 * error_m)


@subroutine
def is_forbidden(restrictions: Restrictions, roads: Ints, count: int, onto: int) -> bool:
    """Whether going `onto` a road after the first `count` of `roads` completes a forbidden run."""
    first, before = restrictions
    for run in range(first[onto], first[onto + 1]):
        back = 0
        while back < count and before[run, back] == roads[count - 1 - back]:
            back += 1
        if before[run, back] < 0:
            return True
    return False


@subroutine
def forbidden_turns(restrictions: Restrictions, roads: Ints) -> int:
    count = 0
    for at in range(1, len(roads)):
        count += is_forbidden(restrictions, roads, at, roads[at])
    return count


@subroutine
def has_needless_loop(head: Ints, restrictions: Restrictions, roads: Ints) -> bool:
    """Whether a route passes a junction twice although no restriction makes it do so."""
    for later in range(1, len(roads) - 1):
        node = head[roads[later]]
        for at in range(later):
            if head[roads[at]] == node and not is_forbidden(restrictions, roads, at + 1, roads[later + 1]):
                return True
    return False


@kernel
def length_cost(shapes: RoadVertices, road_m: Floats, anchors: Anchors, route: Route) -> float:
    """The cost of a route's length differing from the published one.

    An out-and-back does not count towards that length. The exception is an end that may well lie on the far
    carriageway, in a feed whose lengths are exact, when the way round to it has exactly that length.
    """
    published_m = anchors.published_m
    if not published_m > 0:
        return 0.0
    off_m = route_length_m(road_m, route) - published_m
    error_m = distance(_END_ERRORS_IN_LENGTH * anchors.error_m[0], anchors.length_error * published_m)
    cost = misfit(off_m / error_m, _LENGTH_FREEDOM)
    if len(anchors.xy) > 2:
        return cost
    back_m, nearer_m = out_and_back_m(shapes, road_m, anchors, route)
    without = max(cost, misfit((off_m - back_m) / error_m, _LENGTH_FREEDOM))
    is_exact = anchors.length_error <= _EXACT_LENGTH_ERROR and abs(off_m) < 2.5 * error_m
    return min(without, cost + _FAR_CARRIAGEWAY_COST) if is_exact and nearer_m < anchors.error_m[0] else without


@kernel
def out_and_back_m(shapes: RoadVertices, road_m: Floats, anchors: Anchors, route: Route) -> tuple[float, float]:
    """How far a route goes before it is back beside its start, plus how far it goes after passing beside its end.

    Also how much nearer to the link's point it is there than at its own start or end.
    """
    first, xy, along_m = shapes
    length_m, total_m, nearer_m = route_length_m(road_m, route), 0.0, -np.inf
    for end in (0, -1):
        x, y = anchors.xy[end, 0], anchors.xy[end, 1]
        end_x, end_y = point_at(shapes, route.roads[end], route.end_m if end else route.start_m)
        own_m, road_start_m, most_m = distance(end_x - x, end_y - y), -route.start_m, 0.0
        for road in route.roads:
            for at in range(first[road], first[road + 1] - 1):
                share, gap_m = nearest_on_segment(x, y, xy[at, 0], xy[at, 1], xy[at + 1, 0], xy[at + 1, 1])
                if gap_m < own_m + _ACROSS_THE_ROAD_M:
                    so_far_m = road_start_m + along_m[at] + share * (along_m[at + 1] - along_m[at])
                    away_m = length_m - so_far_m if end else so_far_m
                    if 1.5 * (own_m + gap_m) + _ACROSS_THE_ROAD_M < away_m <= length_m:
                        most_m, nearer_m = max(most_m, away_m), max(nearer_m, own_m - gap_m)
            road_start_m += road_m[road]
        total_m += most_m
    return total_m, nearer_m


@kernel
def furthest_from_line_m(shapes: RoadVertices, route: Route, xy: Floats) -> float:
    """How far a route gets from a line, between the line's points too."""
    roads, start_m, end_m = route
    furthest_m, segment, segments = 0.0, 0, len(xy) - 1
    for at, road in enumerate(roads):
        for vertex in range(shapes.first[road], shapes.first[road + 1]):
            if (at > 0 or shapes.along_m[vertex] > start_m) and (at < len(roads) - 1 or shapes.along_m[vertex] < end_m):
                x, y, least_m = shapes.xy[vertex, 0], shapes.xy[vertex, 1], np.inf
                # Starting from the last vertex's segment, one near enough turns up at once.
                for _ in range(segments):
                    x0, y0, x1, y1 = xy[segment, 0], xy[segment, 1], xy[segment + 1, 0], xy[segment + 1, 1]
                    least_m = min(least_m, nearest_on_segment(x, y, x0, y0, x1, y1)[1])
                    if least_m <= furthest_m:
                        break
                    segment = (segment + 1) % segments
                furthest_m = max(furthest_m, least_m)
    return furthest_m


@kernel
def point_gaps_m(shapes: RoadVertices, route: Route, anchors: Anchors) -> Floats:
    """From a link's ends to the route's, and from its other points to the route. Infinite beyond the search radius."""
    first, xy, _ = shapes
    gaps_m = np.empty(len(anchors.xy))
    for anchor in range(len(gaps_m)):
        x, y, least_m = anchors.xy[anchor, 0], anchors.xy[anchor, 1], np.inf
        if anchor == 0 or anchor == len(gaps_m) - 1:
            road, offset_m = (route.roads[-1], route.end_m) if anchor else (route.roads[0], route.start_m)
            end_x, end_y = point_at(shapes, road, offset_m)
            gaps_m[anchor] = distance(end_x - x, end_y - y)
            continue
        for road in route.roads:
            for at in range(first[road], first[road + 1] - 1):
                least_m = min(least_m, nearest_on_segment(x, y, xy[at, 0], xy[at, 1], xy[at + 1, 0], xy[at + 1, 1])[1])
        gaps_m[anchor] = least_m if least_m <= anchors.radius_m else np.inf
    return gaps_m


@subroutine
def shared_length_m(road_m: Floats, one: Route, other: Route) -> float:
    shared_m = 0.0
    for at, road in enumerate(one.roads):
        for other_at, other_road in enumerate(other.roads):
            if road == other_road:
                ours, theirs = stretch(road_m, one, at), stretch(road_m, other, other_at)
                shared_m += max(min(ours[1], theirs[1]) - max(ours[0], theirs[0]), 0.0)
    return shared_m
