"""Corridors driven at every departure, and their stretches timed through every day."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.steps.measure.delays import LinkDelays
from ttp_pipeline.steps.measure.departures import Departures
from ttp_pipeline.steps.measure.journeys import times_of_departure
from ttp_pipeline.steps.measure.output import Columns, picked, table_writer
from ttp_pipeline.traffic import QUARTERS_PER_DAY, MonthTimes, Paths, free_flow_s, usual_times_s

# A query for one corridor reads one such group, and skips the others.
_CORRIDORS_AT_ONCE = 10


class CorridorPaths:
    """The rows of `corridors/legs.sql` as paths over a month's times: each whole corridor, and each stretch."""

    def __init__(self, legs: pa.Table, times: MonthTimes) -> None:
        self._times = times
        from_m, to_m = legs["from_m"].to_numpy(), legs["to_m"].to_numpy()
        first, first_of_stretch = (
            np.append(np.flatnonzero(legs[flag].to_numpy()), len(legs)) for flag in ("is_first", "is_new_stretch")
        )
        self.corridor_ids: list[str] = legs["corridor_id"].take(first[:-1]).to_pylist()
        self._first_stretch = np.searchsorted(first_of_stretch, first)
        self._stretches = legs.take(first_of_stretch[:-1]).select(
            ["corridor_id", "from_m", "stretch_road", "is_measured"]
        )
        self._stretch_end_m = to_m[first_of_stretch[1:] - 1]

        edge_ids = legs["edge_id"].fill_null(-1).to_numpy().copy()
        is_outside = edge_ids < 0
        edge_ids[is_outside] = times.edge_ids.max(initial=0) + 1 + np.arange(is_outside.sum())
        limit_s = legs["speed_limit_time_s"].to_numpy()
        wider = _with_unmeasured(times, edge_ids[is_outside], (to_m - from_m)[is_outside], limit_s[is_outside])
        shares = legs["edge_share"].to_numpy()
        self.paths: Paths = wider.paths(first, edge_ids, shares)
        self._stretch_paths = wider.paths(first_of_stretch, edge_ids, shares)

    def write(self, departures: Departures, delays: LinkDelays, out: Path) -> None:
        """Write `corridor_times` and `corridor_stretches`, and add the corridors' vehicles to `delays`."""
        with table_writer("corridor_times", out) as add_times, table_writer("corridor_stretches", out) as add_stretches:
            for start in range(0, len(self.corridor_ids), _CORRIDORS_AT_ONCE):
                stop = min(start + _CORRIDORS_AT_ONCE, len(self.corridor_ids))
                add_times(self._time_rows(np.arange(start, stop), departures, delays))
                add_stretches(self._stretch_rows(np.arange(self._first_stretch[start], self._first_stretch[stop])))

    def _time_rows(self, chosen: Ints, departures: Departures, delays: LinkDelays) -> Columns:
        times, paths, columns = self._times, self.paths.take(chosen), departures.columns
        figures = times.drive(paths, columns)._asdict()
        usual_columns = times.clock.usual_column[columns]
        figures["usual_s"] = usual_times_s(figures["driven_s"], usual_columns, ~departures.is_test)[:, usual_columns]
        figures["instant_s"] = times.instant_s(paths, columns)
        figures["free_flow_s"] = free_flow_s(times.instant_s(paths, times.free_flow_columns)).repeat(len(columns))
        taken, leaves = np.indices((len(chosen), len(columns)))
        ids = [self.corridor_ids[corridor] for corridor in chosen]
        worst_links, figures["worst_link_excess_s"] = delays.trace(ids, paths, taken, taken, are_pairs=False)
        return (
            {"corridor_id": picked(self.corridor_ids, chosen[taken.ravel()])}
            | times_of_departure(departures, leaves.ravel())
            | {name: values.ravel() for name, values in figures.items()}
            | {"worst_link_id": picked(times.cover.link_ids, worst_links.ravel())}
        )

    def _stretch_rows(self, chosen: Ints) -> Columns:
        times, clock, paths = self._times, self._times.clock, self._stretch_paths.take(chosen)
        columns = np.flatnonzero(times.has_rows)
        dates, first_columns, days = np.unique(clock.date[columns], return_index=True, return_inverse=True)
        day_types = clock.day_type[columns[first_columns]]
        cells, places = np.unique(days * QUARTERS_PER_DAY + clock.quarter[columns], return_index=True)
        shape = (len(chosen), len(dates) * QUARTERS_PER_DAY)
        times_s, are_observed = np.full(shape, np.nan, np.float32), np.zeros(shape, np.bool_)
        times_s[:, cells] = times.instant_s(paths, columns[places])
        legs_observed = times.is_observed[paths.rows].take(columns[places], axis=1)
        by_leg = paths._replace(rows=np.arange(len(paths.rows), dtype=np.int32)).matrix(
            len(paths.rows), paths.lengths_m
        )
        are_observed[:, cells] = by_leg @ legs_observed >= paths.total_lengths_m()[:, np.newaxis] / 2
        stretch, day = np.indices((len(chosen), len(dates))).reshape(2, -1)
        rows = self._stretches.take(chosen[stretch]).rename_columns({"stretch_road": "road"})
        bounds = pa.array(np.arange(0, times_s.size + 1, QUARTERS_PER_DAY, dtype=np.int32))
        return {name: rows[name].combine_chunks() for name in rows.column_names} | {
            "to_m": self._stretch_end_m[chosen[stretch]],
            "date": dates[day],
            "day_type": picked(day_types, day),
            "times_s": pa.ListArray.from_arrays(bounds, pa.array(times_s.ravel(), from_pandas=True)),
            "are_observed": pa.ListArray.from_arrays(bounds, pa.array(are_observed.ravel())),
        }


def _with_unmeasured(times: MonthTimes, edge_ids: Ints, length_m: Floats, speed_limit_time_s: Floats) -> MonthTimes:
    """The same month with more edges, for roads that the study's network does not keep."""
    return replace(
        times,
        edge_ids=np.append(times.edge_ids, edge_ids).astype(np.int32),
        length_m=np.append(times.length_m, length_m),
        row_of_edge=np.append(times.row_of_edge, np.full(len(edge_ids), len(times.times_s) - 1)).astype(np.int32),
        scale_of_edge=np.append(times.scale_of_edge, speed_limit_time_s),
    )
