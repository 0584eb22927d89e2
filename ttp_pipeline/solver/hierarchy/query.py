"""Mark the arcs that are on a fastest path at some instant, or within a rounding error of one."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags, Indices, Integer, Masks
from ttp_pipeline.process.compiled import inner_kernel, inner_subroutine
from ttp_pipeline.solver.adjacency import Adjacency
from ttp_pipeline.solver.hierarchy.lanes import Single, Singles, fill, load, near_ties, relax
from ttp_pipeline.solver.hierarchy.metric import ALWAYS, Metric, aligned_lanes, halves, steady_part
from ttp_pipeline.solver.hierarchy.shape import NONE, Shape
from ttp_pipeline.solver.instructions import prefetch
from ttp_pipeline.solver.network import NO_POCKET, ArcGraph

_ROWS_AHEAD = 8


class _Climb(NamedTuple):
    """The junctions above one end of a trip, from the lowest. Each has a slot."""

    ranks: Indices
    slot_of_rank: Indices
    times: Singles
    """Per slot, from or to that end."""
    instants: Masks
    """Per slot, when it is on a fastest path."""
    is_reached: Flags


class _Unpacking(NamedTuple):
    """Per row, the instants at which it is on a fastest path, and those of them that its parts have yet to be told.

    A row goes by its first part here.
    """

    instants: Masks
    """Rows x (wanted, untold)."""
    queue: Indices
    """A ring of the rows with untold instants."""
    touched: Indices
    counts: Indices
    """The start and the end of `queue`, and the size of `touched`."""


class _Marks(NamedTuple):
    instants: Masks
    """Per arc."""
    arcs: Indices
    """Those that have any."""


class Query:
    """The working memory of one thread, so that a trip costs nothing in proportion to the map."""

    def __init__(self, network: ArcGraph, shape: Shape, metric: Metric) -> None:
        slots, row_count, blocks = 2 * shape.height, len(metric.parts), metric.lanes.shape[1]
        climbs = _Climb(
            np.zeros((2, slots), np.int32),
            np.zeros((2, len(shape.parent)), np.int32),
            aligned_lanes(2 * slots, blocks).reshape(2, slots, blocks, -1),
            np.empty((2, slots), np.int64),
            np.empty((2, slots), np.bool_),
        )
        queue, touched = np.empty((2, row_count + 1), np.int32)
        unpacking = _Unpacking(np.zeros((row_count, 2), np.int64), queue, touched, np.zeros(3, np.int32))
        self.marks = _Marks(np.zeros(len(network.tails), np.int64), np.empty(len(network.tails), np.int32))
        """For the last trip."""
        graph = network.outgoing, network.incoming, network.pocket_of_node, network.pocket_of_arc
        visits, scratch = np.zeros((4, network.node_count), np.int32), aligned_lanes(2, blocks)
        self._mark = partial(_mark, shape, metric, *graph, climbs, unpacking, self.marks, visits, scratch)
        self._count = 0

    def mark(self, source: int, target: int) -> int:
        """Set `marks`, and return how many arcs have one."""
        self._count = self._mark(self._count, source, target)
        return self._count


@inner_kernel
def _mark(
    shape: Shape,
    metric: Metric,
    outgoing: Adjacency,
    incoming: Adjacency,
    pocket_of_node: Indices,
    pocket_of_arc: Indices,
    climbs: _Climb,
    unpacking: _Unpacking,
    marks: _Marks,
    visits: Indices,
    scratch: Singles,
    count: int,
    source: int,
    target: int,
) -> int:
    for place in range(count):
        marks.instants[marks.arcs[place]] = 0
    up = _Climb(climbs.ranks[0], climbs.slot_of_rank[0], climbs.times[0], climbs.instants[0], climbs.is_reached[0])
    down = _Climb(climbs.ranks[1], climbs.slot_of_rank[1], climbs.times[1], climbs.instants[1], climbs.is_reached[1])
    count = up_slots = down_slots = 0
    for is_down in range(2):
        adjacency, end, climb = (incoming, target, down) if is_down else (outgoing, source, up)
        up_slots = down_slots
        down_slots, count = _climb(shape, metric, adjacency, end, is_down, climb, visits, scratch, marks, count)
    _descend(shape, metric, up, down, up_slots, down_slots, scratch[0], unpacking)
    return _unpack(metric, unpacking, pocket_of_arc, pocket_of_node[source], pocket_of_node[target], marks, count)


@inner_subroutine
def _climb(
    shape: Shape,
    metric: Metric,
    adjacency: Adjacency,
    end: int,
    is_down: int,
    climb: _Climb,
    visits: Indices,
    scratch: Singles,
    marks: _Marks,
    marked_count: int,
) -> tuple[int, int]:
    """Mark the end's pocket, and time the way up from the one or two junctions that it leads to.

    Returns the count of slots, and that of marked arcs.
    """
    nodes, came_from, via_arc, place_of_node = visits[0], visits[1], visits[2], visits[3]
    top = len(shape.parent)
    nodes[0], place_of_node[end], size, place, low, high = end, 0, 1, 0, top, top
    while place < size:
        node = nodes[place]
        if shape.rank_of_node[node] != NONE:
            low, high = shape.rank_of_node[node], low
        else:
            for position in range(adjacency.first[node], adjacency.first[node + 1]):
                arc, other = adjacency.arcs[position], adjacency.ends[position]
                if metric.times.steady_s[arc] < np.inf and not marks.instants[arc]:
                    marks.instants[arc], marks.arcs[marked_count], marked_count = ALWAYS, arc, marked_count + 1
                is_known = place_of_node[other] < size and nodes[place_of_node[other]] == other
                if metric.times.steady_s[arc] < np.inf and not is_known:
                    nodes[size], came_from[size], via_arc[size], place_of_node[other] = other, place, arc, size
                    size += 1
        place += 1

    slots = 0
    while low != top or high != top:
        rank = low if low < high else high
        climb.ranks[slots], climb.slot_of_rank[rank], climb.instants[slots] = rank, slots, 0
        fill(climb.times[slots], np.inf)
        climb.is_reached[slots], parent = False, shape.parent[rank]
        low, high, slots = parent if low == rank else low, parent if high == rank else high, slots + 1

    # Where a pocket offers a choice, it is on the way to both junctions alike. So any way to each will do.
    zero, own, total = metric.lanes[0], scratch[0], scratch[1]
    for last in range(size):
        if shape.rank_of_node[nodes[last]] != NONE:
            fill(total, 0.0)
            place = last
            while place:
                load(own, metric.times, np.int64(via_arc[place]), metric.scale)
                for block in range(len(own)):
                    for lane in range(own.shape[1]):
                        total[block, lane] += own[block, lane]
                place = came_from[place]
            slot = climb.slot_of_rank[shape.rank_of_node[nodes[last]]]
            relax(climb.times[slot], zero, total, Single(0))
            climb.is_reached[slot] = True

    for slot in range(slots):
        if climb.is_reached[slot]:
            side, here = 2 * climb.ranks[slot] + is_down, climb.times[slot]
            for row in range(np.uint32(shape.first_row[side]), np.uint32(shape.first_row[side + 1])):
                above = np.uint32(climb.slot_of_rank[np.uint32(shape.upper[row])])
                relax(climb.times[above], here, metric.lanes[np.uint32(metric.slot[row])], steady_part(metric, row))
                climb.is_reached[above] = True
    return slots, marked_count


@inner_subroutine
def _descend(
    shape: Shape,
    metric: Metric,
    up: _Climb,
    down: _Climb,
    up_slots: int,
    down_slots: int,
    best: Singles,
    unpacking: _Unpacking,
) -> None:
    """Find where the two climbs meet soonest, and want the rows that lead there."""
    stretch, slack = metric.stretch, metric.slack
    fill(best, np.inf)
    for is_noting in range(2):
        for slot in range(up_slots):
            other = down.slot_of_rank[up.ranks[slot]]
            if other < down_slots and down.ranks[other] == up.ranks[slot]:
                if is_noting:
                    instants = near_ties(best, up.times[slot], down.times[other], Single(0), stretch, slack)
                    up.instants[slot] = down.instants[other] = instants
                else:
                    relax(best, up.times[slot], down.times[other], Single(0))
    for is_down in range(2):
        climb = down if is_down else up
        for slot in range((down_slots if is_down else up_slots) - 1, -1, -1):
            if not climb.is_reached[slot]:
                continue
            side = 2 * climb.ranks[slot] + is_down
            for row in range(np.uint32(shape.first_row[side]), np.uint32(shape.first_row[side + 1])):
                above = np.uint32(climb.slot_of_rank[np.uint32(shape.upper[row])])
                if climb.instants[above]:
                    lanes, steady = metric.lanes[np.uint32(metric.slot[row])], steady_part(metric, row)
                    instants = near_ties(climb.times[above], climb.times[slot], lanes, steady, stretch, slack)
                    if instants := instants & climb.instants[above]:
                        climb.instants[slot] |= instants
                        _want(metric, unpacking, np.int64(metric.first_part[row]), instants)


@inner_subroutine
def _unpack(
    metric: Metric,
    unpacking: _Unpacking,
    pocket_of_arc: Indices,
    source_pocket: int,
    target_pocket: int,
    marks: _Marks,
    marked_count: int,
) -> int:
    """Break the wanted rows down to arcs, and mark all but the shortcuts across the trip's own pockets."""
    of_row, queue, touched, counts = unpacking
    while counts[0] != counts[1]:
        if counts[0] + _ROWS_AHEAD < counts[1]:
            first, second, _ = halves(metric, queue[counts[0] + _ROWS_AHEAD])
            if first == NONE:
                prefetch(marks.instants, second)
                prefetch(pocket_of_arc, second)
            else:
                prefetch(of_row, first)
                prefetch(of_row, second)
        part, is_last = np.int64(queue[counts[0]]), 0
        counts[0] = counts[0] + 1 if counts[0] + 1 < len(queue) else 0
        instants, of_row[part, 1] = of_row[part, 1], 0
        while not is_last:
            (first, second, is_last), shared = halves(metric, part), instants & metric.parts[part, 0]
            if shared:
                if first != NONE:
                    _want(metric, unpacking, first, shared)
                    _want(metric, unpacking, second, shared)
                elif pocket_of_arc[second] == NO_POCKET or source_pocket != pocket_of_arc[second] != target_pocket:
                    if not marks.instants[second]:
                        marks.arcs[marked_count], marked_count = second, marked_count + 1
                    marks.instants[second] |= shared
            part += 1
    for place in range(counts[2]):
        of_row[touched[place], 0] = 0
    counts[0] = counts[1] = counts[2] = 0
    return marked_count


@inner_subroutine
def _want(metric: Metric, unpacking: _Unpacking, row: Integer, instants: int) -> None:
    of_row, queue, touched, counts = unpacking
    new = instants & ~of_row[row, 0]
    if new:
        if not of_row[row, 0]:
            touched[counts[2]], counts[2] = row, counts[2] + 1
        if not of_row[row, 1]:
            prefetch(metric.parts, row)
            queue[counts[1]] = row
            counts[1] = counts[1] + 1 if counts[1] + 1 < len(queue) else 0
        of_row[row, 0] |= new
        of_row[row, 1] |= new
