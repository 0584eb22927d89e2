"""Decide which edges and instants count this month, then cut the windows."""

import logging
import shutil

import numpy as np
import pyarrow.parquet as pq

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.network.pairs import place_pairs
from ttp_pipeline.network.roads import Cut
from ttp_pipeline.network.windows import COLUMNS_FILE, SHAPES_FILE, TURNS_FILE
from ttp_pipeline.steps.slice.arrays import write_windows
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
from ttp_pipeline.storage.step_tables import ConflationTables, EstimateTables, SliceTables
from ttp_pipeline.study import Study
from ttp_pipeline.study.solve import SPLITS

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
    write_windows(study, month, estimated, out)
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
