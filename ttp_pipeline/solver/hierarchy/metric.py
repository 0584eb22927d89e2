"""One window's times on the rows of a hierarchy, and what each row stands for at each instant.

A row that takes the same time at every instant is one number. Most are, where a city's side streets are unmeasured.
"""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags, Indices, Integer, Masks
from ttp_pipeline.process.compiled import inner_kernel, inner_subroutine
from ttp_pipeline.solver.hierarchy.lanes import LANES, Single, Singles, fill, least_and_most, load, near_ties, relax
from ttp_pipeline.solver.hierarchy.shape import NONE, Shape
from ttp_pipeline.solver.instructions import prefetch
from ttp_pipeline.solver.window import ArcTimes, Window

_SINGLE_ROUNDING = 2.0**-24
_DOUBLE_SLACK = 1e-14
"""Of the sum of all arcs' times at all instants: what adding up a path in double precision can hide."""
_PARTS_PER_ROW = 4
_LINE_BYTES = 64
_ARCS_AHEAD = 8
ALWAYS = -1


class Metric(NamedTuple):
    """Times are in single precision, and multiplied by `scale` so that none overflows."""

    times: ArcTimes
    scale: float
    stretch: Single
    slack: Single
    """A time below another's `stretch` times, plus this, may be equal to it."""
    bounds: Singles
    """Per row, its least and its most time."""
    slot: Indices
    """Per row, where its lanes are. Slot 0 is all zeros, for the rows that take their least time throughout."""
    lanes: Singles
    first_part: Indices
    """Per row."""
    parts: Masks
    """The ways to drive each row that are fastest at some instants: those instants, and a number for `halves`."""

    @property
    def size_bytes(self) -> int:
        return sum(each.nbytes for each in (self.bounds, self.slot, self.lanes, self.first_part, self.parts))


class _Offers(NamedTuple):
    """The ways to drive one side's rows that its bounds do not rule out, listed by the rank of their upper end."""

    limit: Singles
    """Per rank: a way whose least time is not below this is never fastest."""
    last: Indices
    entries: Indices
    """The entry before it or NONE, and then two rows, or NONE and an arc."""


def aligned_lanes(count: int, blocks: int) -> Singles:
    """Rows that start on a cache line, so that no vector straddles two."""
    room = np.empty(4 * count * blocks * LANES + _LINE_BYTES, np.uint8)
    return room[-room.ctypes.data % _LINE_BYTES :][: -_LINE_BYTES + len(room)].view(Single).reshape(-1, blocks, LANES)


def customise(shape: Shape, window: Window, is_closed: Flags | None, most_bytes: int) -> Metric | None:
    """Give every row the least time through lower nodes. None if its lanes would take more than `most_bytes`."""
    times, row_count, blocks = window.arc_times(is_closed), len(shape.upper), -(-window.instant_count // LANES)
    total_s = window.layout.steady_s.sum() * window.steady_scale + window.row_mean_s.sum() * window.instant_count
    rounding = Single(1 + 4 * (shape.height + 4) * _SINGLE_ROUNDING), Single(_DOUBLE_SLACK)
    # Memory that is never written to takes no room.
    lanes = aligned_lanes(2 + min(row_count, most_bytes // (4 * blocks * LANES)), blocks)
    bounds, (slot, first_part) = np.empty((row_count, 2), Single), np.empty((2, row_count), np.int32)
    entries = np.empty((shape.most_triangles + len(shape.arcs), 3), np.int32)
    offers = _Offers(np.empty(len(shape.parent), Single), np.empty(len(shape.parent), np.int32), entries)
    room = _PARTS_PER_ROW * row_count + len(shape.arcs)
    while True:
        parts = np.empty((room, 2), np.int64)
        metric = Metric(times, 1 / (total_s or 1.0), *rounding, bounds, slot, lanes, first_part, parts)
        slot_count, needed = _customise(shape, metric, offers, aligned_lanes(1, blocks)[0])
        if needed <= room:
            return metric._replace(lanes=lanes[:slot_count], parts=parts[:needed]) if slot_count else None
        room = needed


@inner_subroutine
def steady_part(metric: Metric, row: Integer) -> Single:
    """What a row takes beyond its lanes."""
    return Single(0) if metric.slot[row] else metric.bounds[row, 0]


@inner_subroutine
def halves(metric: Metric, part: Integer) -> tuple[int, int, int]:
    """The first parts of a part's two rows, or NONE and an arc; and whether it is the last part of its own row."""
    packed = metric.parts[part, 1]
    return packed >> 32, (packed & 0xFFFFFFFF) >> 1, packed & 1


@inner_kernel
def _customise(shape: Shape, metric: Metric, offers: _Offers, own: Singles) -> tuple[int, int]:
    """Returns the count of slots, or 0 if they ran out, and that of parts, which may be more than had room."""
    slot_count, part_count, (limit, last, entries), times = 1, 0, offers, metric.times
    fill(metric.lanes[0], 0.0)
    for side in range(len(shape.first_row) - 1):
        size = 0
        for row in range(shape.first_row[side], shape.first_row[side + 1]):
            limit[shape.upper[row]], last[shape.upper[row]] = np.inf, NONE
            for position in range(shape.first_arc[row], shape.first_arc[row + 1]):
                prefetch(times.rows_s, times.row_of_arc[shape.arcs[min(position + _ARCS_AHEAD, len(shape.arcs) - 1)]])
                least, most = _bounds_of_arc(metric, shape.arcs[position])
                size = _offer(metric, offers, shape.upper[row], least, most, np.int32(NONE), shape.arcs[position], size)
        for fan in range(shape.first_fan[side], shape.first_fan[side + 1]):
            near = shape.fans[fan, 0]
            near_least, near_most = metric.bounds[near, 0], metric.bounds[near, 1]
            for far in range(np.uint32(shape.fans[fan, 1]), np.uint32(shape.fans[fan, 2])):
                least, most = near_least + metric.bounds[far, 0], near_most + metric.bounds[far, 1]
                size = _offer(metric, offers, shape.upper[far], least, most, near, np.int32(far), size)
        for row in range(shape.first_row[side], shape.first_row[side + 1]):
            if slot_count == len(metric.lanes):
                return 0, 0
            _keep_contenders(metric, offers, shape.upper[row], row, slot_count)
            metric.first_part[row] = part_count
            part_count = _settle(metric, entries, last[shape.upper[row]], row, own, part_count)
            slot_count += metric.slot[row] != 0
    return slot_count, part_count


@inner_subroutine
def _bounds_of_arc(metric: Metric, arc: Integer) -> tuple[Single, Single]:
    steady = Single(metric.times.steady_s[arc] * metric.scale)
    return steady, Single(np.inf) if metric.times.row_of_arc[arc] else steady


@inner_subroutine
def _offer(
    metric: Metric, offers: _Offers, rank: Integer, least: Single, most: Single, near: Integer, far: Integer, size: int
) -> int:
    end = np.uint32(rank)
    if least < offers.limit[end]:
        offers.entries[size, 0], offers.entries[size, 1], offers.entries[size, 2] = offers.last[end], near, far
        offers.last[end], offers.limit[end] = size, min(offers.limit[end], most * metric.stretch + metric.slack)
        return size + 1
    return size


@inner_subroutine
def _keep_contenders(metric: Metric, offers: _Offers, rank: Integer, row: int, free_slot: int) -> None:
    """Drop the offers that later ones have ruled out. The row takes the least of the rest, or a slot if any varies."""
    entries, entry, lowest, varies = offers.entries, offers.last[rank], Single(np.inf), False
    kept: Integer = np.int32(NONE)
    while entry != NONE:
        before, near, far = entries[entry, 0], entries[entry, 1], entries[entry, 2]
        if near == NONE:
            least, is_varying = _bounds_of_arc(metric, far)[0], metric.times.row_of_arc[far] != 0
        else:
            least, is_varying = (
                metric.bounds[near, 0] + metric.bounds[far, 0],
                metric.slot[near] | metric.slot[far] != 0,
            )
        if least < offers.limit[rank]:
            entries[entry, 0], kept, lowest, varies = kept, entry, min(lowest, least), varies | is_varying
        entry = before
    offers.last[rank], metric.slot[row] = kept, free_slot if varies else 0
    metric.bounds[row, 0] = metric.bounds[row, 1] = lowest


@inner_subroutine
def _settle(metric: Metric, entries: Indices, first: Integer, row: int, own: Singles, size: int) -> int:
    """Work out a row's lanes, if it has a slot, and write its parts. Returns the count of all parts."""
    slot, lanes, start = metric.slot[row], metric.lanes, size
    is_choice = slot != 0 and entries[first, 0] != NONE
    if slot:
        fill(lanes[slot], np.inf)
    # The first turn finds the least times, and the second what ties with them.
    for is_noting in range(slot == 0, 2):
        entry = first
        while entry != NONE:
            near, far, instants = entries[entry, 1], entries[entry, 2], ALWAYS
            if is_choice or not is_noting:
                if near == NONE:
                    load(own, metric.times, np.int64(far), metric.scale)
                    one, other, steady = lanes[0], own, Single(0)
                else:
                    one, other = lanes[metric.slot[near]], lanes[metric.slot[far]]
                    steady = steady_part(metric, near) + steady_part(metric, far)
                if is_noting:
                    instants = near_ties(lanes[slot], one, other, steady, metric.stretch, metric.slack)
                else:
                    relax(lanes[slot], one, other, steady)
            if is_noting and instants:
                if size < len(metric.parts):
                    if near != NONE:
                        near, far = metric.first_part[near], metric.first_part[far]
                    metric.parts[size, 0], metric.parts[size, 1] = instants, np.int64(near) << 32 | np.int64(far) << 1
                size += 1
            entry = entries[entry, 0]
    if start < size <= len(metric.parts):
        metric.parts[size - 1, 1] |= 1
    if slot:
        least, most = least_and_most(lanes[slot])
        metric.bounds[row, 0], metric.bounds[row, 1], metric.slot[row] = least, most, slot if least < most else 0
    return size
