"""Times of every arc at every instant, stored so that edges which never vary cost no row."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.process.compiled import kernel, summing_kernel
from ttp_pipeline.solver.network import pack
from ttp_pipeline.solver.roads import Roads

_ROWS_PER_STEP = 8192


class ArcTimes(NamedTuple):
    """Arc a takes `steady_s[a] + rows_s[row_of_arc[a], j]` at instant j. An arc that is closed takes for ever."""

    steady_s: Floats
    row_of_arc: Indices
    rows_s: Floats


class Layout:
    """Which arcs vary by instant. Shared by all the windows of a network."""

    def __init__(self, roads: Roads, is_varying: Flags, steady_s: Floats) -> None:
        """`steady_s` is each edge's time where it does not vary."""
        self.roads, self.network = roads, (network := roads.network)
        self.steady_s = network.sum_over_arcs(np.where(is_varying, 0.0, steady_s))
        varying_arcs = np.flatnonzero(network.sum_over_arcs(is_varying.astype(np.float64)))
        # A split junction has an arc for each turn onto an edge. They share one row.
        steps = np.diff(network.first_edge)
        owner = np.where(steps[varying_arcs] == 1, roads.own_arc[roads.first_edge[varying_arcs]], varying_arcs)
        owners = varying_arcs[owner == varying_arcs]
        self.row_count = len(owners) + 1
        # Row 0 is all zeros. The others follow the order in which a search reads them.
        self.row_of_arc = np.zeros(len(network.tails), np.int32)
        self.row_of_arc[owners[np.argsort(network.heads[owners], kind="stable")]] = range(1, self.row_count)
        own_rows = np.repeat(self.row_of_arc, steps)
        self.row_of_arc[varying_arcs] = self.row_of_arc[owner]

        own_arcs = network.arc_of_edge[is_varying].clip(0)
        is_known = np.append(self.row_of_arc, 0)[own_arcs] > 0
        self.own_arcs = np.where(is_known, own_arcs, varying_arcs[0] if len(varying_arcs) else 0)
        """Per varying edge, the arc that is that edge alone. A self-loop has none, and names some other varying arc."""

        is_part = is_varying[network.edges] & (own_rows > 0)
        inputs = (np.cumsum(is_varying) - 1)[network.edges[is_part]]
        by_input = np.argsort(inputs, kind="stable")
        self.part_inputs = inputs[by_input].astype(np.int32)
        self.part_rows = own_rows[is_part][by_input]
        """Row `part_rows[i]` includes the varying edge numbered `part_inputs[i]`."""


class Window:
    """One set of instants: an hour's training days, say."""

    seed = 0
    """Of the draws made from it."""

    def __init__(self, layout: Layout, rows_s: Floats, row_variance_s2: Floats, steady_scale: float) -> None:
        self.layout, self.rows_s, self.steady_scale = layout, rows_s, steady_scale
        self.instant_count: int = rows_s.shape[1]
        self.row_least_s, self.row_mean_s = _least_and_mean(rows_s)
        self.row_deviation_s = np.sqrt(row_variance_s2)
        """As if the edges of a row were independent."""

    @classmethod
    def of_edges(cls, layout: Layout, varying_s: NDArray[np.number], steady_scale: float = 1.0) -> Self:
        """`varying_s` is varying edges x instants. The other edges take their steady time times `steady_scale`."""
        rows_s, variance_s2 = np.zeros((layout.row_count, varying_s.shape[1])), np.zeros(layout.row_count)
        # In steps, so that no second whole copy is held when the input has another type.
        for start in range(0, len(varying_s), _ROWS_PER_STEP):
            step_s = np.require(varying_s[start : start + _ROWS_PER_STEP], np.float64, ("C", "W", "E"))
            parts = slice(*np.searchsorted(layout.part_inputs, [start, start + _ROWS_PER_STEP]))
            _add_rows(step_s, layout.part_inputs[parts] - np.int32(start), layout.part_rows[parts], rows_s, variance_s2)
        return cls(layout, rows_s, variance_s2, steady_scale)

    @cached_property
    def edge_mean_s(self) -> Floats:
        """Per edge of the roads."""
        arcs = self.layout.roads.own_arc
        return self.layout.steady_s[arcs] * self.steady_scale + self.row_mean_s[self.layout.row_of_arc[arcs]]

    def arc_times(self, is_closed: Flags | None = None) -> ArcTimes:
        """The window in the form that kernels take."""
        steady_s = self.layout.steady_s * self.steady_scale
        if is_closed is not None:
            steady_s[is_closed] = np.inf
        return ArcTimes(steady_s, self.layout.row_of_arc, self.rows_s)

    def path_times_s(self, paths: Sequence[Indices]) -> Floats:
        """Paths x instants."""
        return self.packed_times_s(*pack(paths))

    def packed_times_s(self, first: Indices, arcs: Indices) -> Floats:
        """The same, for paths that are already packed."""
        return _sum_paths(self.layout.steady_s, self.steady_scale, self.layout.row_of_arc, self.rows_s, first, arcs)


@summing_kernel
def _add_rows(times_s: Floats, inputs: Indices, rows: Indices, rows_s: Floats, variance_s2: Floats) -> None:
    instant_count = times_s.shape[1]
    for part in range(len(inputs)):
        edge, row = inputs[part], rows[part]
        total_s = squares_s2 = 0.0
        for instant in range(instant_count):
            rows_s[row, instant] += times_s[edge, instant]
            total_s += times_s[edge, instant]
        for instant in range(instant_count):
            deviation_s = times_s[edge, instant] - total_s / instant_count
            squares_s2 += deviation_s * deviation_s
        variance_s2[row] += squares_s2 / instant_count


@kernel
def _least_and_mean(rows_s: Floats) -> tuple[Floats, Floats]:
    least_s, mean_s = np.empty(len(rows_s)), np.empty(len(rows_s))
    for row in range(len(rows_s)):
        least, total = np.inf, 0.0
        for instant in range(rows_s.shape[1]):
            least = min(least, rows_s[row, instant])
            total += rows_s[row, instant]
        least_s[row], mean_s[row] = least, total / rows_s.shape[1]
    return least_s, mean_s


@kernel
def _sum_paths(
    steady_s: Floats, scale: float, row_of_arc: Indices, rows_s: Floats, first: Indices, arcs: Indices
) -> Floats:
    times_s = np.zeros((len(first) - 1, rows_s.shape[1]))
    for path in range(len(first) - 1):
        # From the target backwards, as the search adds, so that a fastest path's error is exactly zero.
        for position in range(first[path + 1] - 1, first[path] - 1, -1):
            steady, row = steady_s[arcs[position]] * scale, row_of_arc[arcs[position]]
            for instant in range(rows_s.shape[1]):
                times_s[path, instant] += steady + rows_s[row, instant]
    return times_s
