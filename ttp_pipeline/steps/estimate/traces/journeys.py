"""Whole journeys, and the month's times for them: on the route that was driven, and on the fastest path."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from ttp_pipeline.network.fixes import Fixes
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.steps.estimate.traces.matching import Tracks, cheapest_routes
from ttp_pipeline.steps.estimate.traces.roadway import Roadway, SegmentGrid
from ttp_pipeline.steps.estimate.traces.spans import Spans
from ttp_pipeline.traffic import QUARTER_HOUR_S, Paths

TRIP_OUTCOMES = ("kept", "too_short", "partly_matched", "wandering")
FEWEST_JOURNEYS = 20
"""No figure is given for fewer."""
_SHORTEST_S, _SHORTEST_M = 180.0, 200.0
_MOST_CIRCUITY = 1.6
"""A trip whose route is longer than this many times the distance between its ends is wandering."""


class Journeys(NamedTuple):
    """Trips of three minutes or more that were matched from end to end, and went somewhere."""

    routes: Spans
    ends_xy: Floats
    """A row each: east and north of the start, then of the end, in metres."""

    @classmethod
    def among(cls, fixes: Fixes, xy: Floats, tracks: Tracks, length_m: Floats) -> tuple[Self, Ints]:
        """The journeys of some matched trips, and each trip's number in `TRIP_OUTCOMES`."""
        first = np.flatnonzero(fixes.starts_trip)
        last = np.append(first[1:], len(xy)) - 1
        straight_m = np.hypot(*(xy[last] - xy[first]).T)
        is_long = fixes.time_s[last] - fixes.time_s[first] >= _SHORTEST_S
        route = np.where(tracks.at >= 0, np.cumsum((tracks.at >= 0) & ~tracks.is_joined), np.nan)
        is_whole = is_long & (route[first] == route[last])
        routes, is_direct = Spans.between(fixes, tracks, first[is_whole], last[is_whole]), is_whole.copy()
        route_m = routes.totals(length_m, length_m)
        is_direct[is_whole] = (route_m >= _SHORTEST_M) & (route_m < _MOST_CIRCUITY * straight_m[is_whole])
        journeys = cls(routes.take(is_direct[is_whole]), np.column_stack([xy[first], xy[last]])[is_direct])
        return journeys, np.select([~is_long, ~is_whole, ~is_direct], [1, 2, 3])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Those of one or more parts, in order."""
        first = np.append(0, np.cumsum(np.concatenate([np.diff(part.routes.first) for part in parts])))
        columns = map(np.concatenate, zip(*(part.routes[1:] for part in parts), strict=True))
        return cls(Spans(first, *columns), np.concatenate([part.ends_xy for part in parts]))

    def take(self, chosen: Flags | Ints) -> Self:
        """Some of them."""
        return type(self)(self.routes.take(chosen), self.ends_xy[chosen])

    def sample(self, most: int) -> Self:
        """Up to `most`, evenly spread."""
        count = len(self.ends_xy)
        return self.take(np.arange(min(count, most)) * count // max(min(count, most), 1))

    @property
    def quarter(self) -> Ints:
        """The quarter hour of the month in which each starts."""
        return (self.routes.start_s // QUARTER_HOUR_S).astype(np.int64)


class TimedRoads(NamedTuple):
    """The legal paths, on which edge `e` takes `scale_of_edge[e] * times_s[row_of_edge[e], quarter]`."""

    roadway: Roadway
    grid: SegmentGrid
    times_s: Floats
    row_of_edge: Ints
    scale_of_edge: Floats

    def paths(self, routes: Spans) -> Paths:
        """Routes as paths over `times_s`."""
        shares, edges = routes.shares(self.roadway.length_m), routes.edges
        rows, lengths_m = self.row_of_edge[edges].astype(np.int32), shares * self.roadway.length_m[edges]
        return Paths(routes.first, rows, shares * self.scale_of_edge[edges], lengths_m)

    def with_fastest(self, journeys: Journeys) -> Iterator[tuple[int, Journeys, Spans]]:
        """Each quarter hour, its journeys whose ends a legal path joins, and the paths that are fastest just then."""
        quarters = journeys.quarter
        for quarter in np.unique(quarters).tolist():
            leaving = journeys.take(quarters == quarter)
            pace = self.scale_of_edge * self.times_s[:, quarter][self.row_of_edge] / self.roadway.length_m
            points = leaving.ends_xy.reshape(-1, 2)
            tracks = cheapest_routes(self.roadway, self.grid, pace, points)
            if len(ends := np.flatnonzero(tracks.is_joined)):
                untimed = Fixes(np.zeros(len(points), np.int64), ~tracks.is_joined, np.zeros(len(points)), points)
                yield quarter, leaving.take(ends // 2), Spans.between(untimed, tracks, ends - 1, ends)
