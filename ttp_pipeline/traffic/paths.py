"""A path's time: frozen at the moment of departure, as in the paper, or as it is driven."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.process.compiled import inner_kernel, kernel
from ttp_pipeline.traffic.clock import QUARTER_HOUR_S, QUARTERS_PER_DAY

_NEVER_S = 1e9


class Paths(NamedTuple):
    """Paths over the rows of a matrix of times. Path `p` has the legs `first[p]` up to `first[p + 1]`, in order.

    A leg takes `scales[leg] * times_s[rows[leg]]`. It may be an edge, a part of one, or a run of edges under one link.
    """

    first: NDArray[np.int64]
    rows: Indices
    scales: Floats
    lengths_m: Floats

    def take(self, paths: NDArray[np.int64]) -> "Paths":
        """Those numbered in `paths`, in that order."""
        counts = np.diff(self.first)[paths]
        first = np.append(0, np.cumsum(counts))
        legs = np.repeat(self.first[paths] - first[:-1], counts) + np.arange(first[-1])
        return Paths(first, self.rows[legs], self.scales[legs], self.lengths_m[legs])

    def matrix(self, row_count: int, weights: Floats | None = None) -> csr_array:
        """Paths x rows, holding each leg's scale or other weight. Its product with times is `instant_times_s`."""
        values = self.scales if weights is None else weights
        return csr_array((values, self.rows, self.first), shape=(len(self.first) - 1, row_count))

    def total_lengths_m(self) -> Floats:
        """Each path's length."""
        count = len(self.first) - 1
        return np.asarray(np.bincount(np.repeat(np.arange(count), np.diff(self.first)), self.lengths_m, count), float)


def packed(lists: Sequence[Any]) -> tuple[NDArray[np.int64], Indices]:
    """Lists of edges as where each starts, and all of them end to end."""
    first = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return first, np.concatenate([np.empty(0, np.int32), *lists]).astype(np.int32)


def instant_times_s(paths: Paths, times_s: Floats) -> Floats:
    """The paper's time, paths x instants: the sum of every leg as it is at that instant."""
    return np.asarray(paths.matrix(len(times_s)) @ times_s)


def drive(
    paths: Paths, times_s: Floats, departures_s: ArrayLike, is_observed: Flags | None = None
) -> tuple[Floats, Floats]:
    """Drive each path from each departure. Returns seconds and the share of the length observed, paths x departures.

    `times_s` is rows x consecutive quarter hours, and departures are seconds from the start of the first. In each
    quarter hour a vehicle covers a leg at that quarter hour's rate, and it changes rate in mid-leg, so leaving later
    never arrives sooner. Past the last column the last 24 hours repeat, or the last column if there are fewer.
    """
    leave_s = np.array(departures_s, np.float64, ndmin=1)
    times_s = np.require(times_s, np.float64, ["C", "W"])
    seen = np.zeros(times_s.shape, np.bool_) if is_observed is None else np.require(is_observed, np.bool_, ["C", "W"])
    rows_fit = paths.rows.min(initial=0) >= 0 and paths.rows.max(initial=-1) < len(times_s)
    if not (rows_fit and times_s.shape[1] and seen.shape == times_s.shape and (leave_s >= 0).all()):
        raise ValueError("The paths, departures and flags must all lie within the matrix of times.")
    clock_s = np.tile(leave_s, (len(paths.first) - 1, 1))
    observed_m = np.zeros_like(clock_s)
    _drive(*paths, times_s, seen, clock_s, observed_m)
    length_m = paths.total_lengths_m()[:, np.newaxis]
    return clock_s - leave_s, np.divide(observed_m, length_m, out=observed_m, where=length_m > 0).clip(0, 1)


@inner_kernel
def cross(times_s: Floats, is_observed: Flags, row: int, scale: float, clock_s: float) -> tuple[float, float]:
    """When a vehicle that enters a leg at `clock_s` leaves it, and the share of the leg that was observed."""
    if not clock_s < _NEVER_S:
        return clock_s, 0.0
    width = times_s.shape[1]
    quarter = int(clock_s * (1 / QUARTER_HOUR_S))
    share_left, share_observed = 1.0, 0.0
    while True:
        column = quarter
        if column >= width:
            period = QUARTERS_PER_DAY if width >= QUARTERS_PER_DAY else 1
            column = width - period + (quarter - width) % period
        whole_s = scale * times_s[row, column]
        end_s = (quarter + 1.0) * QUARTER_HOUR_S
        arrival_s = clock_s + share_left * whole_s
        if not end_s < arrival_s < _NEVER_S:
            return arrival_s, share_observed + share_left * is_observed[row, column]
        share = (end_s - clock_s) / whole_s
        share_left -= share
        share_observed += share * is_observed[row, column]
        quarter, clock_s = quarter + 1, end_s


@kernel
def _drive(
    first: NDArray[np.int64],
    rows: Indices,
    scales: Floats,
    lengths_m: Floats,
    times_s: Floats,
    is_observed: Flags,
    clock_s: Floats,
    observed_m: Floats,
) -> None:
    for path in range(len(first) - 1):
        for leg in range(first[path], first[path + 1]):
            row, scale, length_m = rows[leg], scales[leg], lengths_m[leg]
            # Departures are innermost because they do not wait on each other, so the processor overlaps them.
            for departure in range(clock_s.shape[1]):
                clock_s[path, departure], share = cross(times_s, is_observed, row, scale, clock_s[path, departure])
                observed_m[path, departure] += share * length_m
