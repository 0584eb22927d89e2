"""Decide which edges and instants count this month, then cut the windows."""

import logging
import shutil

import numpy as np
import pyarrow.parquet as pq

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.network.pairs import place_pairs
from ttp_pipeline.network.roads import Cut
from ttp_pipeline.network.windows import COLUMNS_FILE, GRAPH_FILE, ROADS_FILE, SHAPES_FILE, TIMES_FILE, TURNS_FILE
from ttp_pipeline.process.arrays import Indices
from ttp_pipeline.steps.slice.coverage import Coverage, check_gate
from ttp_pipeline.storage.database import (
    Connection,
    connect,
    create_table,
    execute,
    view_parquet,
    view_tables,
    write_parquet,
)
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.mapped import save_mapped
from ttp_pipeline.storage.quality import write_quality
from ttp_pipeline.storage.step_tables import ConflationTables, EstimateTables, SliceTables, read_table
from ttp_pipeline.study import Study
from ttp_pipeline.study.solve import SPLITS
from ttp_pipeline.traffic import RoadNames, load_month_times, view_month_files

log = logging.getLogger(__name__)


def slice_month(
    study: Study,
    month: Month,
    estimated: EstimateTables,
    conflation: ConflationTables,
    out: SliceTables,
    pairs_file: SourceFile | None = None,
) -> Coverage:
    """Write the windows into `out`, beside the month's tables of the network, its instants and its pairs.

    A month that fails the gate stops here, before any time is spent on solving it.
    """
    with connect(study, spill_folder=out.folder) as connection:
        view_tables(connection, estimated.link_times, estimated.link_edges, estimated.link_matches, conflation.edges)
        coverage = _choose_instants(connection, study, month, out)
        _require_training_instants(connection, study, month, coverage)
        check_gate(study, month, coverage)

        write_parquet(connection, out.instants, "slice/instants")
        cut, turns = place_pairs(study, conflation, estimated.measured_links, pairs_file, out)
        _write_network(connection, cut, out)
    turns.save(out.folder / TURNS_FILE)
    save_mapped(out.folder / SHAPES_FILE, cut.network.shapes)
    del cut, turns
    shutil.copyfile(conflation.backdrop, out.backdrop)
    shutil.copyfile(estimated.link_matches, out.link_matches)
    shutil.copyfile(estimated.calibration, out.calibration)
    _write_windows(study, month, estimated, out)
    return coverage


def _write_network(connection: Connection, cut: Cut, out: SliceTables) -> None:
    place = np.argsort(cut.pieces.edges)
    connection.register("pieces", cut.network.edge_table(parent=cut.parent, share=cut.share, place=place))
    write_geoparquet(connection, out.edges, "slice/edges")
    write_parquet(connection, out.link_edges, "slice/cut_link_edges")
    pq.write_table(cut.network.forbidden, out.forbidden_turns, compression="zstd")


def _choose_instants(connection: Connection, study: Study, month: Month, out: SliceTables) -> Coverage:
    train_dates, test_dates = (study.dates(month, split) for split in SPLITS)
    hours = list(study.solve.hours)
    create_table(
        connection,
        "coverage",
        "slice/coverage",
        timezone=study.timezone,
        start=month.start(study.timezone),
        end=month.end(study.timezone),
        train_dates=train_dates,
        test_dates=test_dates,
        skip_outages=study.solve.skip_outages,
    )
    write_parquet(connection, out.folder / COLUMNS_FILE, "slice/columns", hours=hours)
    view_parquet(connection, "window_columns", out.folder / COLUMNS_FILE)
    outcomes = dict(execute(connection, "slice/instant_outcomes", hours=hours).fetchall())
    write_quality(out.quality, {"instants": outcomes})
    (shares,) = execute(connection, "slice/shares").to_arrow_table().to_pylist()
    return Coverage(**shares, days=len(train_dates) + len(test_dates))


def _require_training_instants(connection: Connection, study: Study, month: Month, coverage: Coverage) -> None:
    windows = set(execute(connection, "slice/solved_windows").fetchall())
    if not windows:
        cause = (
            f"no matched link has readings in solve.hours on the training days {list(study.solve.train_days)}"
            if coverage.matched_links
            else f"none of the {coverage.links} links matches a road; `ttp conflate` gives the reasons"
        )
        raise InputError(f"{study.path}: nothing to solve in {month}: {cause}.")
    unsolved = sorted(hour for hour in study.solve.hours if (hour, "train") not in windows)
    untested = sorted(hour for hour, _ in windows if (hour, "test") not in windows)
    if unsolved:
        log.warning("%s: hours %s have no readings on the training days and are not solved.", month, unsolved)
    if untested:
        log.warning("%s: hours %s have no readings on the test days and get no test error.", month, untested)


def _write_windows(study: Study, month: Month, estimated: EstimateTables, out: SliceTables) -> None:
    """Write the graph, the roads' names and the month's times."""
    instants = read_table(out.folder / COLUMNS_FILE)
    hour_of, is_solved = instants["hour"].to_numpy(), instants["is_solved"].to_numpy()
    hours = np.unique(hour_of).tolist()
    with connect(study, spill_folder=out.folder) as connection:
        view_month_files(connection, month, out.edges, out.link_edges, out.calibration, estimated.link_times)
        times = load_month_times(connection, month, study)
        save_mapped(out.folder / ROADS_FILE, RoadNames.load(connection, month))
        _write_graph(connection, out, hours, np.unique(hour_of[is_solved]).tolist(), times.late.edge_ids)
    columns = times.clock.columns(instants["instant"].to_numpy())
    if not times.has_rows[columns].all():
        raise RuntimeError("link_times leaves gaps in a window")
    # Worked out once, here, and not by each batch.
    _ = times.row_free_flow_s
    save_mapped(out.folder / TIMES_FILE, times)


def _write_graph(
    connection: Connection, out: SliceTables, hours: list[int], solved_hours: list[int], late_ids: Indices
) -> None:
    edges = execute(connection, "slice/graph").fetchnumpy()
    calibration = read_table(out.calibration).to_pydict()
    slowdown_by_hour = np.full(24, np.nan)
    slowdown_by_hour[calibration["hour"]] = calibration["slowdown"]
    np.savez(
        out.folder / GRAPH_FILE,
        edge_ids=np.asarray(edges["edge_id"], np.int32),
        is_measured=edges["is_measured"],
        late_edges=np.flatnonzero(np.isin(edges["edge_id"], late_ids) & ~edges["is_measured"]),
        speed_limit_time_s=edges["speed_limit_time_s"],
        slowdown_by_hour=slowdown_by_hour,
        solved_hours=solved_hours,
        training_hours=hours,
    )
