"""One step of the matcher: from the places where a vehicle may have been, to those where it may be at its next fix.

The model is a hidden Markov model whose costs are in metres: the length driven, the turns made, and each fix's
distance from its road. All of these add up along a route, so one A* search from all the earlier places at once does
the work of a search between every two of them, and no table of routes is needed.
"""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import inner_subroutine
from ttp_pipeline.process.heap import drop_first, push
from ttp_pipeline.steps.estimate.traces.roadway import RADIUS_M, Numbers, Roadway, SegmentGrid, bucket_at, foot_on

MOST_PLACES = 64
"""Per fix."""
# A fix's distance from its road follows Student's t with 4 degrees of freedom: tall buildings give it a heavy tail.
_ERROR_M = 10.0
_METRES_PER_NAT = 20.0
_BEAM_M = 160.0
"""A place that costs this much more than the best is given up."""
_MOST_BACKWARD_M = 50.0


class NearbyEdges(NamedTuple):
    """The edges near one fix."""

    edge: Numbers
    offset_m: Floats
    cost_m: Floats
    number_of_edge: Numbers
    """Per edge of the network: its number here, or -1."""


class Whereabouts(NamedTuple):
    """The places where the vehicle may have been, fix after fix, each with the cheapest way to it."""

    state: Numbers
    offset_m: Floats
    cost_m: Floats
    before: Numbers
    """Its place at the fix before. While a search runs, the state from which it was entered."""
    first_edge: Ints
    """Place `p` was reached over `edges[first_edge[p] : first_edge[p + 1]]`, which are listed backwards."""
    edges: Numbers


class Frontier(NamedTuple):
    """A search's labels, per state, at the end of the state's edge, and its heap."""

    cost_m: Floats
    parent: Numbers
    """The state before, or `-1 - p` for the state of place `p`."""
    mark: Ints
    """Twice the number of the search that labelled it, plus one once it is settled."""
    keys: Floats
    states: Numbers


@inner_subroutine
def find_candidates(grid: SegmentGrid, roadway: Roadway, x: float, y: float, beam_m: float, found: NearbyEdges) -> int:
    """List each nearby edge's nearest point, unless it costs `beam_m` more than the nearest. Returns how many."""
    bucket, count, least_m2 = bucket_at(x, y, len(grid.first) - 1), 0, np.inf
    for at in range(grid.first[bucket], grid.first[bucket + 1]):
        segment = grid.segments[at]
        share, gap_m2 = foot_on(grid.shape, segment, x, y)
        if gap_m2 > RADIUS_M**2:
            continue
        if count and found.edge[count - 1] == grid.edge[segment]:
            if gap_m2 >= found.cost_m[count - 1]:
                continue
            count -= 1
        found.edge[count], found.cost_m[count] = grid.edge[segment], gap_m2
        found.offset_m[count] = grid.shape[segment, 4] + share * grid.shape[segment, 5]
        count, least_m2 = count + 1, min(least_m2, gap_m2)

    kept, most_m = 0, _error_cost_m(least_m2) + beam_m
    for at in range(count):
        cost_m = _error_cost_m(found.cost_m[at])
        if cost_m <= most_m:
            found.edge[kept], found.offset_m[kept], found.cost_m[kept] = found.edge[at], found.offset_m[at], cost_m
            kept += 1
    count = kept
    for at in range(kept):
        reverse = roadway.reverse[found.edge[at]]
        if reverse >= 0:
            found.edge[count], found.cost_m[count] = reverse, found.cost_m[at]
            found.offset_m[count] = max(roadway.length_m[reverse] - found.offset_m[at], 0.0)
            count += 1
    return count


@inner_subroutine
def _error_cost_m(gap_m2: float) -> float:
    return float(_METRES_PER_NAT * 2.5 * np.log(1 + gap_m2 / (4 * _ERROR_M**2)))


@inner_subroutine
def advance(
    roadway: Roadway,
    price: Floats,
    found: NearbyEdges,
    places: Whereabouts,
    frontier: Frontier,
    first: int,
    stop: int,
    x: float,
    y: float,
    most_m: float,
    search: int,
) -> int:
    """Add the places of the fix at `x`, `y` after those of the fix before, which are `first` up to `stop`.

    `price` is what a metre of each edge costs, at least 1. No place may cost over `most_m`. `search` must be a number
    that `frontier` has not seen. Returns where the new places stop, which is `stop` if none can be reached.
    """
    end, size, labelled = stop, 0, 2 * search
    for place in range(first, stop):
        state, offset_m, cost_m = places.state[place], places.offset_m[place], places.cost_m[place]
        edge = roadway.edge[state]
        # A standing vehicle's fixes wander backwards as well as forwards.
        near = found.number_of_edge[edge]
        if near >= 0 and found.offset_m[near] > offset_m - _MOST_BACKWARD_M:
            total_m = cost_m + abs(found.offset_m[near] - offset_m) * price[edge] + found.cost_m[near]
            end = _offer(places, stop, end, state, found.offset_m[near], total_m, -1 - place)
            most_m = min(most_m, total_m + _BEAM_M)
        cost_m += (roadway.length_m[edge] - offset_m) * price[edge]
        frontier.cost_m[state], frontier.parent[state], frontier.mark[state] = cost_m, -1 - place, labelled
        size = push(frontier.keys, frontier.states, size, cost_m + _left_m(roadway, edge, x, y), state)

    while size and frontier.keys[0] <= most_m:
        state = frontier.states[0]
        size = drop_first(frontier.keys, frontier.states, size)
        if frontier.mark[state] != labelled:
            continue
        frontier.mark[state] += 1
        for move in range(roadway.first[state], roadway.first[state + 1]):
            onto, cost_m = roadway.onto[move], frontier.cost_m[state] + roadway.turn_m[move]
            edge = roadway.edge[onto]
            near = found.number_of_edge[edge]
            if near >= 0:
                total_m = cost_m + found.offset_m[near] * price[edge] + found.cost_m[near]
                if total_m <= most_m:
                    end = _offer(places, stop, end, onto, found.offset_m[near], total_m, state)
                    most_m = min(most_m, total_m + _BEAM_M)
            cost_m += roadway.length_m[edge] * price[edge]
            if frontier.mark[onto] < labelled or (frontier.mark[onto] == labelled and cost_m < frontier.cost_m[onto]):
                key_m = cost_m + _left_m(roadway, edge, x, y)
                if key_m <= most_m:
                    frontier.cost_m[onto], frontier.parent[onto], frontier.mark[onto] = cost_m, state, labelled
                    size = push(frontier.keys, frontier.states, size, key_m, onto)
    return _keep_routes(roadway, places, frontier, stop, end, most_m)


@inner_subroutine
def _left_m(roadway: Roadway, edge: int, x: float, y: float) -> float:
    """From an edge's end to the fix. Stopping short of a fix costs about as much as driving on, or more."""
    return float(np.sqrt((roadway.head_xy[edge, 0] - x) ** 2 + (roadway.head_xy[edge, 1] - y) ** 2))


@inner_subroutine
def _offer(places: Whereabouts, first: int, end: int, state: int, offset_m: float, cost_m: float, before: int) -> int:
    """Keep the cheapest way to each state. When the places are full, a new one takes that of the dearest."""
    place = first
    while place < end and places.state[place] != state:
        place += 1
    if place == first + MOST_PLACES:
        place = first
        for other in range(first, end):
            place = other if places.cost_m[other] > places.cost_m[place] else place
    if place == end or cost_m < places.cost_m[place]:
        places.state[place], places.offset_m[place] = state, offset_m
        places.cost_m[place], places.before[place] = cost_m, before
    return max(end, place + 1)


@inner_subroutine
def _keep_routes(roadway: Roadway, places: Whereabouts, frontier: Frontier, first: int, end: int, most_m: float) -> int:
    """Drop the new places that are outside the beam, and copy the others' routes before the labels are reused."""
    kept = first
    for place in range(first, end):
        if places.cost_m[place] > most_m:
            continue
        state, before, at = places.state[place], places.before[place], places.first_edge[kept]
        places.state[kept], places.offset_m[kept] = state, places.offset_m[place]
        places.cost_m[kept] = places.cost_m[place]
        while before >= 0:
            if at == len(places.edges):
                return first
            places.edges[at] = roadway.edge[state]
            state, before, at = before, frontier.parent[before], at + 1
        places.before[kept], places.first_edge[kept + 1] = -1 - before, at
        kept += 1
    return kept
