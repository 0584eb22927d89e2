"""Share each step's time among the roads that it covers, in proportion to the times expected of them.

An edge is two pieces: its body, and its last metres, where vehicles wait for the junction. So a step that begins in a
queue gives its time to that junction, and not to the roads after it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.process.compiled import inner_subroutine, kernel
from ttp_pipeline.steps.estimate.traces.roadway import Numbers
from ttp_pipeline.steps.estimate.traces.spans import Spans
from ttp_pipeline.traffic import QUARTER_HOUR_S

_QUEUE_M = 30.0
_LEAST_M = 0.5
"""A vehicle that stands is taken to cover this much, so that its time has somewhere to go."""

Witnesses = NDArray[np.int32]
"""Rows x columns x the least number of vehicles: the first different vehicles seen in each cell, then -1."""


class Expectation(NamedTuple):
    """Piece `p` is expected to take `piece_s[p] * factor[row_of_edge[p // 2], column_of_quarter[q]]` at quarter `q`."""

    length_m: Floats
    """Per edge."""
    piece_s: Floats
    row_of_edge: Ints
    column_of_quarter: Ints
    factor: Floats


class Shared(NamedTuple):
    """Seconds that were spent and that were expected, per piece and per cell of `Expectation.factor`."""

    piece_spent_s: Floats
    piece_expected_s: Floats
    spent_s: Floats
    expected_s: Floats
    squared_error_s2: Floats
    """One number: the sum over the steps."""

    @property
    def noise_s(self) -> float:
        """The variance of a step's time for each second that it is expected to take."""
        return max(float(self.squared_error_s2[0] / self.piece_expected_s.sum()), 1e-3)


def piece_shares(length_m: Floats) -> Floats:
    """Per piece, its share of its edge's length."""
    queue = np.minimum(_QUEUE_M / length_m, 0.5)
    return np.column_stack([1 - queue, queue]).ravel()


def share_times(parts: Iterable[Spans], expected: Expectation) -> Shared:
    """Share the time of every step."""
    pieces, cells = len(expected.piece_s), expected.factor.shape
    shared = Shared(np.zeros(pieces), np.zeros(pieces), np.zeros(cells), np.zeros(cells), np.zeros(1))
    for steps in parts:
        _share(steps, _columns(steps, expected.column_of_quarter), expected, shared)
    return shared


def _columns(steps: Spans, column_of_quarter: Ints) -> Ints:
    return column_of_quarter[((steps.start_s + steps.duration_s / 2) // QUARTER_HOUR_S).astype(np.int64)]


@kernel
def _share(steps: Spans, columns: Ints, expected: Expectation, shared: Shared) -> None:
    for step in range(len(columns)):
        column, total_s = columns[step], 0.0
        for at in range(steps.first[step], steps.first[step + 1]):
            body_s, queue_s = _expected_s(steps, step, at, column, expected)
            total_s += body_s + queue_s
        ratio = steps.duration_s[step] / total_s
        shared.squared_error_s2[0] += (steps.duration_s[step] - total_s) ** 2
        for at in range(steps.first[step], steps.first[step + 1]):
            body_s, queue_s = _expected_s(steps, step, at, column, expected)
            edge = steps.edges[at]
            shared.piece_expected_s[2 * edge] += body_s
            shared.piece_expected_s[2 * edge + 1] += queue_s
            shared.piece_spent_s[2 * edge] += ratio * body_s
            shared.piece_spent_s[2 * edge + 1] += ratio * queue_s
            shared.expected_s[expected.row_of_edge[edge], column] += body_s + queue_s
            shared.spent_s[expected.row_of_edge[edge], column] += ratio * (body_s + queue_s)


@inner_subroutine
def _expected_s(steps: Spans, step: int, at: int, column: int, expected: Expectation) -> tuple[float, float]:
    """For what a step drives of one edge's body, and of its queue."""
    edge = steps.edges[at]
    body, queue = 1.0, 1.0
    is_first, is_last = at == steps.first[step], at + 1 == steps.first[step + 1]
    if is_first or is_last:
        length_m = expected.length_m[edge]
        from_m, to_m = steps.from_m[step] if is_first else 0.0, steps.to_m[step] if is_last else length_m
        from_m = max(min(from_m, to_m - _LEAST_M), 0.0)
        to_m = min(max(to_m, from_m + _LEAST_M), length_m)
        body_m = length_m - min(_QUEUE_M, length_m / 2)
        body = max(min(to_m, body_m) - from_m, 0.0) / body_m
        queue = max(to_m - max(from_m, body_m), 0.0) / (length_m - body_m)
    factor = expected.factor[expected.row_of_edge[edge], column]
    return body * expected.piece_s[2 * edge] * factor, queue * expected.piece_s[2 * edge + 1] * factor


def find_witnesses(
    parts: Iterable[Spans], row_of_edge: Ints, column_of_quarter: Ints, shape: tuple[int, int, int]
) -> Witnesses:
    """Which vehicles drove each row in each column."""
    witnesses = np.full(shape, -1, np.int32)
    for steps in parts:
        _witness(steps.first, steps.edges, steps.vehicle, _columns(steps, column_of_quarter), row_of_edge, witnesses)
    return witnesses


@kernel
def _witness(first: Ints, edges: Numbers, vehicle: Ints, columns: Ints, row_of_edge: Ints, seen: Witnesses) -> None:
    for step in range(len(columns)):
        for at in range(first[step], first[step + 1]):
            _note(seen, row_of_edge[edges[at]], columns[step], vehicle[step])


@inner_subroutine
def _note(seen: Witnesses, row: int, column: int, vehicle: int) -> None:
    for slot in range(seen.shape[2]):
        if seen[row, column, slot] < 0:
            seen[row, column, slot] = vehicle
        if seen[row, column, slot] == vehicle:
            return


def has_enough(witnesses: Witnesses, group_of_row: Ints) -> Flags:
    """Groups x columns: whether the least number of vehicles drove the group in that column and the two beside it."""
    merged = np.full((group_of_row.max() + 1, *witnesses.shape[1:]), -1, np.int32)
    _merge(witnesses, group_of_row, merged)
    return np.asarray(merged[:, :, -1] >= 0)


@kernel
def _merge(witnesses: Witnesses, group_of_row: Ints, merged: Witnesses) -> None:
    for row in range(len(witnesses)):
        for column in range(witnesses.shape[1]):
            for slot in range(witnesses.shape[2]):
                if witnesses[row, column, slot] < 0:
                    break
                for near in range(max(column - 1, 0), min(column + 2, witnesses.shape[1])):
                    _note(merged, group_of_row[row], near, witnesses[row, column, slot])
