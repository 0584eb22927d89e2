"""The estimate step."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ttp_pipeline.months import Month
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.steps.estimate.absences import find_collector_outages, name_changed_ids
from ttp_pipeline.steps.estimate.fault_rows import write_faults
from ttp_pipeline.steps.estimate.looks import Estimates
from ttp_pipeline.steps.estimate.overlaps import POOR_CONFIDENCE, reconcile
from ttp_pipeline.steps.estimate.readings import Readings, write_link_times
from ttp_pipeline.steps.estimate.self_check import check_gaps, check_network
from ttp_pipeline.steps.estimate.surroundings import LinkSettings
from ttp_pipeline.storage.database import Connection, connect, create_table, execute, view_tables, write_parquet
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.quality import write_quality
from ttp_pipeline.storage.step_tables import ConflationTables, EstimateTables, ReadingTables, read_table
from ttp_pipeline.study import Study
from ttp_pipeline.study.solve import SPLITS
from ttp_pipeline.traffic import QUARTERS_PER_DAY, Clock


def estimate_month(
    study: Study, month: Month, cleaned: ReadingTables, conflation: ConflationTables, out: EstimateTables
) -> None:
    """Write all that the later steps know of the traffic."""
    clock = Clock.of(month, study.timezone, study.calendar).part(slice(-QUARTERS_PER_DAY))
    train_dates, test_dates = (study.dates(month, split) for split in SPLITS)
    with connect(study, spill_folder=out.folder) as connection:
        view_tables(connection, cleaned.link_lengths, conflation.edges)
        view_tables(connection, conflation.link_edges, conflation.link_matches, prefix="conflated_")
        create_table(connection, "shared_link_edges", "estimate/shared_link_edges")
        readings = Readings.load(cleaned.readings, clock)
        estimates = Estimates.of(readings, LinkSettings.load(connection, readings.link_ids), train_dates, test_dates)
        steps = _lay_on_edges(connection, estimates, cleaned, out)
        write_link_times(out.link_times, readings, estimates.is_filled, estimates.is_poor)

        is_tested = clock.is_on(test_dates) & np.isin(clock.hour, study.solve.hours)
        is_tested &= readings.is_observed.any(axis=0)
        errors = check_gaps(estimates, is_tested) | check_network(estimates, steps, is_tested)
        faults = name_changed_ids(estimates.faults, readings.link_ids, execute(connection, "estimate/twins").fetchall())
        faults += find_collector_outages(cleaned.folder, clock)
        outcomes = write_faults(out.month_faults, faults, estimates)
        poorly = int((estimates.is_filled & estimates.is_poor).sum())
        gaps = {"filled": int(estimates.is_filled.sum()) - poorly, "poorly_filled": poorly}
        del estimates, readings

        view_tables(connection, out.link_times)
        create_table(connection, "measured_routes", "estimate/measured_routes")
        training = clock.instants(np.flatnonzero(clock.is_on(train_dates)))
        connection.register("training_instants", pa.table({"instant": pa.array(training, pa.timestamp("s", "UTC"))}))
        write_parquet(connection, out.calibration, "estimate/calibration")
    write_quality(out.quality, {"estimate": outcomes, "gaps": gaps}, {"estimate_errors": errors})


def _lay_on_edges(
    connection: Connection, estimates: Estimates, cleaned: ReadingTables, out: EstimateTables
) -> pa.Table:
    """Write the tables of the links, mark the times of doubtful matches as poor, and return the timed links' edges."""
    link_ids = pa.array(estimates.times.link_ids, pa.string())
    lengths = read_table(cleaned.link_lengths)
    measured = lengths.filter(pc.is_in(lengths["link_id"], link_ids.filter(estimates.is_trained)))
    pq.write_table(measured, out.measured_links)
    connection.register("measured_links", measured)
    write_geoparquet(connection, out.link_matches, "estimate/link_matches")
    view_tables(connection, out.link_matches)

    timed = np.flatnonzero(~np.isnan(estimates.times.times_s).all(axis=1))
    connection.register("timed_links", pa.table({"link_id": link_ids.take(timed), "link": timed}))
    steps = execute(connection, "estimate/timed_steps").to_arrow_table()
    connection.register("timed_steps", steps)
    estimates.is_poor[np.unique(steps["link"].to_numpy()[steps["confidence"].to_numpy() < POOR_CONFIDENCE])] = True
    fitted = reconcile(steps, *_means_and_shares(estimates), estimates.is_trained)
    connection.register("fitted_steps", fitted)
    write_parquet(connection, out.link_edges, "estimate/link_edges")
    view_tables(connection, out.link_edges)
    return steps.append_column("factor", fitted["factor"]).append_column("weight", fitted["weight"])


def _means_and_shares(estimates: Estimates) -> tuple[Floats, Floats]:
    """Per link: its mean time on the training days, and how often it is read beside a well-read link."""
    times, is_training = estimates.times, estimates.is_training
    # Nights count for as little as they have readings.
    busy = (~estimates.is_filled[estimates.is_trained]).sum(axis=0)[is_training]
    mean_s = np.array([(row[is_training] * busy).sum() for row in times.times_s]) / max(busy.sum(), 1)
    counts = times.is_observed[:, is_training].sum(axis=1)
    usual = np.quantile(counts[estimates.is_trained], 0.9) if estimates.is_trained.any() else 1
    return mean_s, np.where(estimates.is_trained, counts, times.is_observed.sum(axis=1)) / max(usual, 1)
