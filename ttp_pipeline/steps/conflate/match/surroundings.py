"""The roads round a route as a small graph of their own, on which many searches are cheap."""

import heapq
from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import subroutine
from ttp_pipeline.steps.conflate.graph import Graph
from ttp_pipeline.steps.conflate.match.geometry import HAIRPIN, bend
from ttp_pipeline.steps.conflate.match.routes import is_forbidden

_HAIRPIN_S = 1.0
_FORBIDDEN_TURN_S = 120.0


class Turns(NamedTuple):
    """The turns off road `r`, or onto it if looking backwards, are `first[r]` up to `first[r + 1]`."""

    first: Ints
    other: Ints
    time_s: Floats
    forbidden_s: Floats
    """What the turn costs besides, for a driver who obeys the restrictions."""


@subroutine
def roads_around(graph: Graph, seeds: Ints, reach_m: float, place: Ints) -> Ints:
    """The seeds and the roads within reach of them, either way. Sets each one's `place` in the result."""
    head, tail, road_m = graph.head, graph.tail, graph.length_m
    first, leaving, first_arriving, arriving = graph.first, graph.leaving, graph.first_arriving, graph.arriving
    found = [(0.0, seeds[0], 0.0)][:0]  # Of the same type as the searches' queues, which saves compiling.
    for road in seeds:
        if place[road] < 0:
            place[road] = len(found)
            found.append((0.0, road, 0.0))
    done = 0
    while done < len(found):
        away_m, road, _ = found[done]
        done += 1
        if away_m <= reach_m:
            for side in range(4):
                node = head[road] if side < 2 else tail[road]
                starts, roads = (first, leaving) if side % 2 else (first_arriving, arriving)
                for at in range(starts[node], starts[node + 1]):
                    if place[roads[at]] < 0:
                        place[roads[at]] = len(found)
                        found.append((away_m + road_m[roads[at]], roads[at], 0.0))
    around = np.empty(len(found), np.int64)
    for at in range(len(found)):
        around[at] = found[at][1]
    return around


@subroutine
def turns_among(graph: Graph, roads: Ints, place: Ints, is_backwards: bool) -> Turns:
    starts, beside, nodes = graph.first, graph.leaving, graph.head
    if is_backwards:
        starts, beside, nodes = graph.first_arriving, graph.arriving, graph.tail
    twin, entry, exit_, restrictions = graph.twin, graph.entry, graph.exit, graph.restrictions
    most = 0
    for road in roads:
        most += starts[nodes[road] + 1] - starts[nodes[road]]
    turns = Turns(np.zeros(len(roads) + 1, np.int64), np.empty(most, np.int64), np.empty(most), np.empty(most))
    count, before = 0, np.empty(1, np.int64)
    for here, road in enumerate(roads):
        for at in range(starts[nodes[road]], starts[nodes[road] + 1]):
            other = beside[at]
            if place[other] >= 0 and other != twin[road]:
                before[0], onto = (other, road) if is_backwards else (road, other)
                turns.other[count] = place[other]
                turns.time_s[count] = _HAIRPIN_S * (bend(exit_, entry, before[0], onto) > HAIRPIN)
                turns.forbidden_s[count] = _FORBIDDEN_TURN_S * is_forbidden(restrictions, before, 1, onto)
                count += 1
        turns.first[here + 1] = count
    return turns


@subroutine
def fastest_tree(turns: Turns, road_s: Floats, obeys: bool, time_s: Floats, parent: Ints, order: Ints) -> int:
    """Dijkstra's algorithm from the roads whose `time_s` is finite. A road's time is that at its near end.

    Returns how many roads were reached; `order` lists them, parents first. A road of infinite `road_s` is closed.
    """
    first, other, turn_s, forbidden_s = turns
    queue = [(0.0, order[0], 0.0)][:0]
    for road in range(len(time_s)):
        parent[road] = -1
        if time_s[road] < np.inf:
            heapq.heappush(queue, (time_s[road], road, 0.0))
    count = 0
    while queue:
        so_far_s, road, _ = heapq.heappop(queue)
        if so_far_s <= time_s[road]:
            order[count] = road
            count += 1
            for at in range(first[road], first[road + 1]):
                onto, arrival_s = other[at], so_far_s + road_s[road] + turn_s[at] + obeys * forbidden_s[at]
                if arrival_s < time_s[onto] and road_s[onto] < np.inf:
                    time_s[onto], parent[onto] = arrival_s, road
                    heapq.heappush(queue, (arrival_s, onto, 0.0))
    return count
