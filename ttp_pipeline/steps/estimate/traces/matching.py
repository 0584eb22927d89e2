"""Match trips' fixes to legal routes over the network."""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.network.fixes import LONGEST_STEP_S
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.process.compiled import inner_subroutine, kernel
from ttp_pipeline.steps.estimate.traces.roadway import Numbers, Roadway, SegmentGrid
from ttp_pipeline.steps.estimate.traces.search import (
    MOST_PLACES,
    Frontier,
    NearbyEdges,
    Whereabouts,
    advance,
    find_candidates,
)

_CANDIDATE_BEAM_M = 100.0
_DETOUR_M = 500.0
"""A step may cost twice its straight distance and this much more."""
# The few edges that are quicker than this could mislead A* by a little. The very quickest would leave it no estimate.
_QUICKEST_SHARE = 0.002
_ROOM_FOR_EDGES = 1 << 23


class Tracks(NamedTuple):
    """Fixes on their routes. From fix `i - 1` to a fix `i` that `is_joined`, the edges are `at[i - 1]` to `at[i]`."""

    edges: Numbers
    """The routes, end to end."""
    at: Ints
    """Per fix, the number in `edges` of the edge that it lies on, or -1 if no road is near."""
    offset_m: Floats
    """How far along that edge. It never falls while a route stays on the edge."""
    is_joined: Flags
    """Whether a route leads to it from the last fix that has a road."""


def match_trips(
    roadway: Roadway, grid: SegmentGrid, price: Floats, xy: Floats, time_s: Floats, starts_trip: Flags
) -> Tracks:
    """The most likely routes of some trips, whose fixes are at `xy` metres in the grid's plane and `time_s` seconds.

    `price` is `road_prices`. One fix with no road near it is passed over. After two, or where no likely route leads
    on, the route breaks and a new one starts.
    """
    return _match(roadway, grid, price, xy, time_s, starts_trip, is_routing=False)


def cheapest_routes(roadway: Roadway, grid: SegmentGrid, price: Floats, ends_xy: Floats) -> Tracks:
    """The cheapest route between the roads nearest to the points `2 * i` and `2 * i + 1`, for each `i`.

    `price` is what a metre of each edge costs, in any unit.
    """
    starts = np.arange(len(ends_xy)) % 2 == 0
    return _match(
        roadway,
        grid,
        price / np.quantile(price, _QUICKEST_SHARE),
        ends_xy,
        np.zeros(len(starts)),
        starts,
        is_routing=True,
    )


def _match(
    roadway: Roadway, grid: SegmentGrid, price: Floats, xy: Floats, time_s: Floats, starts: Flags, *, is_routing: bool
) -> Tracks:
    edges, states, most_near = len(roadway.length_m), len(roadway.edge), 2 * int(np.diff(grid.first).max())
    longest = int(np.diff(np.flatnonzero(np.append(starts, True))).max(initial=0))
    room, heap = MOST_PLACES * longest + most_near + 1, len(roadway.onto) + most_near + MOST_PLACES
    found = NearbyEdges(
        np.empty(most_near, np.int32), np.empty(most_near), np.empty(most_near), np.full(edges, -1, np.int32)
    )
    places = Whereabouts(
        np.empty(room, np.int32),
        np.empty(room),
        np.empty(room),
        np.empty(room, np.int32),
        np.zeros(room + 1, np.int64),
        np.empty(_ROOM_FOR_EDGES, np.int32),
    )
    frontier = Frontier(
        np.empty(states), np.empty(states, np.int32), np.full(states, -1), np.empty(heap), np.empty(heap, np.int32)
    )
    tracks = Tracks(np.empty(0, np.int32), np.full(len(xy), -1), np.zeros(len(xy)), np.zeros(len(xy), np.bool_))
    given = np.ascontiguousarray(xy), np.ascontiguousarray(time_s), starts
    return tracks._replace(edges=_follow(roadway, grid, price, *given, is_routing, found, places, frontier, tracks))


@kernel
def _follow(
    roadway: Roadway,
    grid: SegmentGrid,
    price: Floats,
    xy: Floats,
    time_s: Floats,
    starts_trip: Flags,
    is_routing: bool,
    found: NearbyEdges,
    places: Whereabouts,
    frontier: Frontier,
    tracks: Tracks,
) -> Numbers:
    """Viterbi's algorithm. Fills in `tracks` but for its edges, which it returns."""
    edges, written = np.empty(4 * len(xy) + 1, np.int32), 0
    first, stop, last, is_open = 0, 0, 0, False
    for fix in range(len(xy) + 1):
        count, end = 0, stop
        if fix < len(xy):
            x, y = xy[fix, 0], xy[fix, 1]
            is_open = is_open and not starts_trip[fix] and fix - last <= 2
            count = find_candidates(grid, roadway, x, y, 0.0 if is_routing else _CANDIDATE_BEAM_M, found)
            if not count:
                continue
            if is_open and time_s[fix] - time_s[last] <= LONGEST_STEP_S:
                straight_m = np.sqrt((x - xy[last, 0]) ** 2 + (y - xy[last, 1]) ** 2)
                spent_m = places.cost_m[_cheapest(places, first, stop)]
                most_m = np.inf if is_routing else spent_m + 2 * straight_m + _DETOUR_M
                for near in range(count):
                    found.number_of_edge[found.edge[near]] = near
                end = advance(roadway, price, found, places, frontier, first, stop, x, y, most_m, fix)
                for near in range(count):
                    found.number_of_edge[found.edge[near]] = -1
        if end > stop:
            first, stop, tracks.is_joined[fix] = stop, end, True
        else:
            if stop:
                if written + places.first_edge[stop] >= len(edges):
                    edges = np.concatenate((edges, np.empty(len(edges) + places.first_edge[stop], np.int32)))
                written = _write_route(roadway, places, _cheapest(places, first, stop), last, tracks, edges, written)
            first, stop = 0, count
            for near in range(count):
                places.state[near], places.offset_m[near] = found.edge[near], found.offset_m[near]
                places.cost_m[near], places.before[near], places.first_edge[near + 1] = found.cost_m[near], -1, 0
        if count:
            tracks.at[fix], last, is_open = 0, fix, True
    return edges[:written].copy()


@inner_subroutine
def _cheapest(places: Whereabouts, first: int, stop: int) -> int:
    best = first
    for place in range(first + 1, stop):
        best = place if places.cost_m[place] < places.cost_m[best] else best
    return best


@inner_subroutine
def _write_route(
    roadway: Roadway, places: Whereabouts, final: int, last: int, tracks: Tracks, edges: Numbers, written: int
) -> int:
    """Write the route that ends at the place `final` of the fix `last`, backwards. Returns where it stops."""
    place, at = final, written
    while place >= 0:
        at += places.first_edge[place + 1] - places.first_edge[place]
        place = places.before[place]
    place, fix, stop = final, last, at + 1
    while True:
        tracks.at[fix], tracks.offset_m[fix], edges[at] = at, places.offset_m[place], roadway.edge[places.state[place]]
        if places.before[place] < 0:
            break
        for entry in range(places.first_edge[place], places.first_edge[place + 1]):
            edges[at] = places.edges[entry]
            at -= 1
        place, fix = places.before[place], fix - 1
        while tracks.at[fix] < 0:
            fix -= 1
    before = fix
    for later in range(fix + 1, last + 1):
        if tracks.at[later] == tracks.at[before]:
            tracks.offset_m[later] = max(tracks.offset_m[later], tracks.offset_m[before])
        before = later if tracks.at[later] >= 0 else before
    return stop
