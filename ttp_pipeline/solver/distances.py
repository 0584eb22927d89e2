"""Fastest times to the target at all instants at once, each instant in its own vector lane.

A node is worth visiting only if, at some instant, its time to the target plus the least possible time from the source
is within a limit: the time of a path already known. The nodes that pass form the corridor.
"""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.process.compiled import inner_kernel, inner_subroutine
from ttp_pipeline.solver.adjacency import Adjacency
from ttp_pipeline.solver.window import ArcTimes

OUTSIDE = -1
ROUNDING_MARGIN = 1 + 1e-9
"""Widens a limit so that no order of adding up a path's times can push the path over it."""


class Distances(NamedTuple):
    """Node v is `remaining_s[slot_of_node[v], j]` from the target at instant j, unless its slot is OUTSIDE."""

    slot_of_node: Indices
    remaining_s: Floats


class Limits(NamedTuple):
    """A node matters if at some instant its time to the target plus `from_source_s` is within `trip_s`."""

    from_source_s: Floats
    trip_s: Floats
    is_fixed: bool
    """If so, every time is exact for paths that stay in the corridor. If not, `trip_s` falls as faster paths turn up,
    and only the times along the fastest paths from the source are exact."""


class _Progress(NamedTuple):
    """Per slot, which is a node's place in the order of the sweep."""

    is_reached: Flags
    is_inside: Flags
    is_due: Flags


def distances_to_target(incoming: Adjacency, times: ArcTimes, source: int, order: Indices, limits: Limits) -> Distances:
    """Pass improved times on from node to node until none improves. `order` starts at the target and moves away."""
    distances = Distances(
        np.full(len(limits.from_source_s), OUTSIDE, np.int32), np.empty((len(order), len(limits.trip_s)))
    )
    distances.slot_of_node[order] = np.arange(len(order), dtype=np.int32)
    progress = _Progress(*np.zeros((3, len(order)), np.bool_))
    distances.remaining_s[0] = 0.0
    limits = limits._replace(trip_s=limits.trip_s * ROUNDING_MARGIN)
    _sweep(incoming, times, source, order, limits, distances, progress, np.empty(len(limits.trip_s)))
    distances.slot_of_node[order[~progress.is_inside]] = OUTSIDE
    return distances


@inner_kernel
def _sweep(
    incoming: Adjacency,
    times: ArcTimes,
    source: int,
    order: Indices,
    limits: Limits,
    distances: Distances,
    progress: _Progress,
    onward_s: Floats,
) -> None:
    """Move a frontier outwards, sweeping to and fro behind it.

    So most times are final before they are passed far on, and the rows in use stay in the processor's cache.
    """
    first, arcs, tails = incoming
    is_reached, is_inside, is_due = progress
    is_reached[0] = is_inside[0] = is_due[0] = True
    stride, frontier, lowest_due, due_count = int(len(order) ** 0.5) + 8, 0, 0, 1
    while due_count:
        start, frontier = lowest_due, min(frontier + stride, len(order))
        for turn in range(2 * (frontier - start)):
            slot = min(start + turn, 2 * frontier - start - turn - 1)
            if not is_due[slot]:
                continue
            is_due[slot], due_count, node = False, due_count - 1, order[slot]
            for instant in range(len(onward_s)):
                onward_s[instant] = distances.remaining_s[slot, instant]
            if node == source:
                if not limits.is_fixed:
                    for instant in range(len(onward_s)):
                        limits.trip_s[instant] = min(limits.trip_s[instant], onward_s[instant] * ROUNDING_MARGIN)
                continue
            for position in range(first[node], first[node + 1]):
                arc, before_s = arcs[position], limits.from_source_s[tails[position]]
                tail = distances.slot_of_node[tails[position]]
                if tail == OUTSIDE or times.steady_s[arc] + before_s == np.inf:
                    continue
                if not is_reached[tail]:
                    is_reached[tail] = True
                    for instant in range(len(onward_s)):
                        distances.remaining_s[tail, instant] = np.inf
                before_s = -np.inf if limits.is_fixed and is_inside[tail] else before_s
                if relax_arc(times, arc, onward_s, distances.remaining_s, tail, before_s, limits.trip_s):
                    due_count += not is_due[tail]
                    is_due[tail], is_inside[tail], lowest_due = True, True, min(lowest_due, tail)
        while due_count and not is_due[lowest_due]:
            lowest_due += 1


@inner_subroutine
def relax_arc(
    times: ArcTimes, arc: int, onward_s: Floats, remaining_s: Floats, tail: int, before_s: float, limit_s: Floats
) -> bool:
    """Offer the arc to its tail at every instant. True if that improves a time which is within the limit."""
    steady, row, matters = times.steady_s[arc], times.row_of_arc[arc], False
    for instant in range(len(onward_s)):
        known_s, via_s = remaining_s[tail, instant], onward_s[instant] + (steady + times.rows_s[row, instant])
        matters |= (via_s < known_s) & (before_s + via_s <= limit_s[instant])
        remaining_s[tail, instant] = via_s if via_s < known_s else known_s
    return matters
