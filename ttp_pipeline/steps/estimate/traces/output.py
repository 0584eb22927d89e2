"""The estimate step's tables, from the fitted times."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.steps.estimate.fault_rows import FAULTS_SCHEMA
from ttp_pipeline.steps.estimate.readings import Readings, write_link_times
from ttp_pipeline.steps.estimate.traces.fitting import FittedTimes, UsualTimes
from ttp_pipeline.storage.database import connect, create_table, view_tables, write_parquet
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.step_tables import ConflationTables, EstimateTables, read_table
from ttp_pipeline.study import Study
from ttp_pipeline.traffic import Clock


def write_tables(
    study: Study,
    usual: UsualTimes,
    times: FittedTimes,
    link_ids: pa.Array,
    clock: Clock,
    is_training: Flags,
    conflation: ConflationTables,
    out: EstimateTables,
) -> Floats:
    """Write all but `quality`, and return the slowdown of unmeasured roads at each hour of the day.

    `link_ids` are those of all stretches, and `is_training` is per column of `clock`.
    """
    measured_ids, absent = link_ids.take(usual.links), np.flatnonzero(~times.has_times)
    # A day with no fixes has no rows. The matrix is too large to copy, so its usual times are put back afterwards.
    times_s = times.times_s[:-1]
    usual_s, times_s[:, absent] = times_s[:, absent], np.nan
    is_filled = np.broadcast_to(times.is_filled, times_s.shape).copy()
    is_poor = ~times.is_observed & ~usual.is_known[:, usual.expected.column_of_quarter]
    readings = Readings(measured_ids.to_pylist(), clock, times_s, times.is_observed)
    write_link_times(out.link_times, readings, is_filled, is_poor)
    times_s[:, absent] = usual_s
    pq.write_table(pa.table({"link_id": measured_ids}), out.measured_links)
    pq.write_table(FAULTS_SCHEMA.empty_table(), out.month_faults)

    edges = np.flatnonzero(usual.expected.row_of_edge < len(usual.links))
    instants = pa.array(clock.instants(np.flatnonzero(is_training)), pa.timestamp("s", "UTC"))
    with connect(study, spill_folder=out.folder) as connection:
        connection.register("fitted_shares", pa.table({"edge_id": edges, "time_share": usual.time_shares[edges]}))
        connection.register("training_instants", pa.table({"instant": instants}))
        view_tables(connection, conflation.edges, out.link_times, out.measured_links)
        view_tables(connection, conflation.link_edges, conflation.link_matches, prefix="conflated_")
        write_geoparquet(connection, out.link_matches, "traces/link_matches")
        write_parquet(connection, out.link_edges, "traces/link_edges")
        view_tables(connection, out.link_edges)
        create_table(connection, "measured_routes", "estimate/measured_routes")
        write_parquet(connection, out.calibration, "estimate/calibration")
    calibration = read_table(out.calibration)
    return np.asarray(np.interp(np.arange(24), calibration["hour"], calibration["slowdown"], period=24))
