"""Every edge's time at every quarter hour of a month."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.traffic.clock import QUARTER_HOUR_S, Clock
from ttp_pipeline.traffic.edges import LinkCover
from ttp_pipeline.traffic.figures import free_flow_s
from ttp_pipeline.traffic.paths import Paths, drive, instant_times_s

_ROWS_AT_ONCE = 1_000


class Trips(NamedTuple):
    """Paths x departures, with the meanings of `journey_times`."""

    driven_s: Floats
    observed_share: Floats
    is_complete: Flags
    poor_share: Floats


class LateEdges(NamedTuple):
    """The edges under links that start after the training days. Each has a row, in the order of their ids."""

    edge_ids: Indices
    base_rows: Indices
    """The row that each would have without those links, and of which its own is a copy until they start."""
    times_s: Floats
    """Edges x columns, as in `measured_weights`. NaN where no such link has a time."""
    possible_edge_ids: Indices
    """Those under any link with no training readings. Each is a leg by itself, whether or not its link ever starts,
    so that test days cannot change even the rounding of a training day's sum."""


@dataclass(frozen=True)
class MonthTimes:
    """Edge `e` takes `scale_of_edge[e] * times_s[row_of_edge[e], column]`, to within a nanosecond of `weights`.

    The rows are the measured links, then the edges that lie under several links, then those under links that start
    after the training days, and last the slowdown of unmeasured edges. A month so takes little more memory than its
    links, and a run of edges under one link is driven in one step.
    """

    clock: Clock
    has_rows: Flags
    """Per column: whether the feed has that day and `calibration` that hour. Days without hold the usual times."""
    is_training: Flags
    """Per column: whether it is a training instant, of a solved hour or any other."""
    cover: LinkCover
    times_s: Floats
    is_observed: Flags
    is_poor: Flags
    usual_s: Floats
    """Rows x 192, indexed by `clock.usual_column`: the median of the training days of that kind, or else of all."""
    link_of_row: Indices
    """The link that answers for a row's delay: where several overlap, the most often observed. -1 if unmeasured."""
    overlaps: NDArray[np.int64]
    """The numbers in `cover` of the edges under several links that have rows."""
    late: LateEdges
    edge_ids: Indices
    length_m: Floats
    row_of_edge: Indices
    scale_of_edge: Floats

    @property
    def is_measured(self) -> Flags:
        """Per edge."""
        return np.asarray(self.link_of_row[self.row_of_edge] >= 0)

    @property
    def slowdown(self) -> Floats:
        """Per column: an unmeasured edge takes its speed-limit time times this."""
        return np.asarray(self.times_s[-1])

    @property
    def free_flow_columns(self) -> NDArray[np.int64]:
        """The off-peak training instants. A feed with nothing in those hours uses all that it has."""
        off_peak = self.is_training & self.clock.is_off_peak
        return np.flatnonzero(off_peak if off_peak.any() else self.is_training)

    @cached_property
    def row_free_flow_s(self) -> Floats:
        """Per row."""
        parts = np.array_split(self.times_s, len(self.times_s) // _ROWS_AT_ONCE + 1)
        return np.concatenate([free_flow_s(part.take(self.free_flow_columns, axis=1)) for part in parts])

    def measured_times(self, columns: NDArray[np.int64]) -> tuple[Floats, Flags]:
        """`cover.edge_ids` x columns, exactly as in `measured_weights`: the times, and whether they were observed."""
        links = len(self.cover.link_ids)
        seen, poor = (matrix[:links].take(columns, axis=1) for matrix in (self.is_observed, self.is_poor))
        times_s, is_observed, _ = self.cover.edge_times(self.times_s[:links].take(columns, axis=1), seen, poor)
        late = np.flatnonzero(np.isin(self.late.edge_ids, self.cover.edge_ids))
        rows, late_s = (
            np.searchsorted(self.cover.edge_ids, self.late.edge_ids[late]),
            self.late.times_s[late][:, columns],
        )
        times_s[rows] = np.where(np.isnan(late_s), times_s[rows], late_s)
        is_observed[rows] = self.is_observed[links + len(self.overlaps) + late][:, columns]
        return times_s, is_observed

    def late_unmeasured_times(self, columns: NDArray[np.int64]) -> tuple[Indices, Floats]:
        """The edges that only late links cover, and their times at these columns."""
        edge_ids = np.setdiff1d(self.late.edge_ids, self.cover.edge_ids)
        edges = np.searchsorted(self.edge_ids, edge_ids)
        return edge_ids, self.scale_of_edge[edges, np.newaxis] * self.times_s[self.row_of_edge[edges]][:, columns]

    def rows_of_links(self, link_values: Floats, overlap_values: Floats) -> Floats:
        """One value for each row, from those of the measured links and of `overlaps`. An unmeasured edge has NaN."""
        values = np.concatenate([link_values, overlap_values, np.full(len(self.late.edge_ids) + 1, np.nan)])
        values[len(link_values) + len(overlap_values) : -1] = values[self.late.base_rows]
        return values

    def paths(self, first: NDArray[np.int64], edge_ids: Indices, shares: Floats | None = None) -> Paths:
        """Turn `packed` edge ids into legs. `shares` is how much of each edge is driven, if not all of it."""
        edges = np.searchsorted(self.edge_ids, edge_ids).clip(max=len(self.edge_ids) - 1)
        if (self.edge_ids[edges] != edge_ids).any():
            raise KeyError(f"edge {edge_ids[self.edge_ids[edges] != edge_ids][0]} is not loaded")
        rows = self.row_of_edge[edges]
        is_new = np.append(np.diff(rows, prepend=-1) != 0, True)
        is_new[first] = True
        if len(self.late.possible_edge_ids):
            apart = np.flatnonzero(np.isin(edge_ids, self.late.possible_edge_ids))
            is_new[apart] = is_new[apart + 1] = True
        starts = np.flatnonzero(is_new[:-1])
        scales, lengths_m = (
            np.add.reduceat(values[edges] if shares is None else values[edges] * shares, starts)
            for values in (self.scale_of_edge, self.length_m)
        )
        return Paths(np.searchsorted(starts, first), rows[starts], scales, lengths_m)

    def instant_s(self, paths: Paths, columns: NDArray[np.int64]) -> Floats:
        """The paper's time, paths x columns."""
        return instant_times_s(paths, self.times_s.take(columns, axis=1))

    def observed_m(self, paths: Paths, columns: NDArray[np.int64]) -> Floats:
        """Per path, the length that was observed at the average one of these instants."""
        shares = self.is_observed.take(columns, axis=1).mean(axis=1)
        return np.asarray(paths.matrix(len(shares), paths.lengths_m) @ shares)

    def measured_m(self, paths: Paths) -> Floats:
        """Per path, the length on measured edges."""
        return np.asarray(paths.matrix(len(self.times_s), paths.lengths_m) @ (self.link_of_row >= 0))

    def drive(self, paths: Paths, columns: NDArray[np.int64]) -> Trips:
        """Leave at the start of each column."""
        driven_s, observed_share = drive(paths, self.times_s, columns * QUARTER_HOUR_S, self.is_observed)
        # The last column never has rows, so every departure has a next gap.
        gaps = np.flatnonzero(~self.has_rows)
        until_gap_s = (gaps[np.searchsorted(gaps, columns)] - columns) * QUARTER_HOUR_S
        poor_m = paths.matrix(len(self.times_s), paths.lengths_m) @ self.is_poor.take(columns, axis=1).astype(
            np.float64
        )
        poor_share = (poor_m / paths.total_lengths_m().clip(min=1e-9)[:, np.newaxis]).clip(max=1)
        return Trips(driven_s, observed_share, driven_s <= until_gap_s, poor_share)
