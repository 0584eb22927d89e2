"""Read a month's times from a warehouse's views, or from a run's files under the same names."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ttp_pipeline.months import Month
from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.storage.database import Connection, execute, identifier, literal, view_parquet
from ttp_pipeline.study.model import StudySettings
from ttp_pipeline.traffic.clock import Clock
from ttp_pipeline.traffic.edges import LinkCover, TimesAndFlags
from ttp_pipeline.traffic.figures import usual_times_s
from ttp_pipeline.traffic.month import LateEdges, MonthTimes

_BATCH_ROWS = 131_072


def view_month_files(connection: Connection, month: Month, *files: Path) -> None:
    """Name a run's Parquet files as a warehouse would, with a `month` column, so that its queries run on them."""
    for path in files:
        table = path.stem
        view_parquet(connection, f"{table}_file", path)
        rows = f"SELECT {literal(str(month))} AS month, * FROM {identifier(f'{table}_file')}"
        connection.execute(f"CREATE OR REPLACE VIEW {identifier(table)} AS {rows}")


def load_month_times(
    connection: Connection, month: Month, settings: StudySettings, edge_ids: Indices | None = None
) -> MonthTimes:
    """Read `edges`, `link_edges`, `link_times` and `calibration`, for all edges or only those in `edge_ids`."""
    clock = Clock.of(month, settings.timezone, settings.calendar)
    link_edges = execute(connection, "traffic/link_edges", month=str(month)).to_arrow_table()
    cover, late_cover, late_edge_ids, possible_edge_ids = _covers(link_edges)
    edges = execute(connection, "traffic/edges", month=str(month)).fetchnumpy()
    if edge_ids is not None:
        is_wanted = np.isin(edges["edge_id"], edge_ids) | np.isin(edges["edge_id"], late_edge_ids)
        edges = {name: values[is_wanted] for name, values in edges.items()}
    links = len(cover.link_ids)
    row_of_edge, scale_of_edge, overlaps = _rows_of_edges(cover, edges["edge_id"], edges["speed_limit_time_s"])
    late_rows = links + len(overlaps) + np.arange(len(late_edge_ids))
    row_of_edge[row_of_edge == links + len(overlaps)] += len(late_rows)

    month_rows = _no_times(links + len(overlaps) + len(late_rows) + 1, clock)
    times_s, is_observed, is_poor = month_rows
    is_reported = _read_link_times(connection, month, clock, cover.link_ids, month_rows)
    has_times = ~np.isnan(times_s[:links]).any(axis=0)
    shared = cover.edge_times(times_s[:links], is_observed[:links], is_poor[:links], overlaps)
    for matrix, values in zip(month_rows, shared, strict=True):
        matrix[links : links + len(overlaps)] = values
    calibration = execute(connection, "traffic/calibration", month=str(month)).fetchnumpy()
    times_s[-1] = _slowdown_by_hour(calibration["hour"], calibration["slowdown"])[clock.hour]

    late_edges = np.searchsorted(edges["edge_id"], late_edge_ids)
    base_rows, row_of_edge[late_edges] = row_of_edge[late_edges], late_rows
    late, is_late = _late_times(connection, month, clock, late_cover, link_edges)
    scaled = late._replace(times_s=late.times_s / scale_of_edge[late_edges, np.newaxis])
    for matrix, values in zip(month_rows, scaled, strict=True):
        matrix[late_rows] = np.where(is_late, values, matrix[base_rows])
    link_of_row = _links_of_rows(cover, overlaps, (is_observed[:links] & ~is_poor[:links]).sum(axis=1), len(late_rows))
    link_of_row[late_rows] = link_of_row[base_rows]

    train_dates = np.array(settings.dates(month, "train"), "datetime64[D]")
    is_training_day = has_times & np.isin(clock.date, np.intersect1d(train_dates, clock.date[is_reported]))
    usual_s = usual_times_s(times_s, clock.usual_column, is_training_day)
    usual_s[-1, clock.usual_column] = times_s[-1]
    usual_s[late_rows] = usual_s[base_rows]
    times_s[:, ~has_times] = usual_s[:, clock.usual_column[~has_times]]
    has_rows = has_times & np.isin(clock.hour, calibration["hour"])
    return MonthTimes(
        clock=clock,
        has_rows=has_rows,
        is_training=is_training_day & has_rows & (is_reported | (not settings.solve.skip_outages)),
        cover=cover,
        times_s=times_s,
        is_observed=is_observed,
        is_poor=is_poor,
        usual_s=usual_s,
        link_of_row=link_of_row,
        overlaps=overlaps,
        late=LateEdges(late_edge_ids, base_rows, np.where(is_late, late.times_s, np.nan), possible_edge_ids),
        edge_ids=np.asarray(edges["edge_id"], np.int32),
        length_m=np.asarray(edges["length_m"], np.float64),
        row_of_edge=row_of_edge,
        scale_of_edge=scale_of_edge,
    )


def _covers(link_edges: pa.Table) -> tuple[LinkCover, LinkCover, Indices, Indices]:
    """That of the measured links; that of all links over the edges of late ones; those edges; and all that could be."""
    others = link_edges.filter(~pc.field("is_measured"))
    late_edge_ids = np.unique(others.filter(pc.field("weight").is_valid())["edge_id"].to_numpy()).astype(np.int32)
    is_timed = pc.field("is_measured") | pc.field("weight").is_valid()
    return (
        LinkCover.of(link_edges.filter(pc.field("is_measured"))),
        LinkCover.of(link_edges.filter(is_timed & pc.field("edge_id").isin(pa.array(late_edge_ids)))),
        late_edge_ids,
        np.unique(others["edge_id"].to_numpy()).astype(np.int32),
    )


def _late_times(
    connection: Connection, month: Month, clock: Clock, cover: LinkCover, link_edges: pa.Table
) -> tuple[TimesAndFlags, Flags]:
    """The times of the edges under late links, and where such a link has started."""
    links = _no_times(len(cover.link_ids), clock)
    if cover.link_ids:
        _read_link_times(connection, month, clock, cover.link_ids, links)
    measured = link_edges.filter(pc.field("is_measured"))["link_id"].combine_chunks()
    is_late = ~pc.is_in(pa.array(cover.link_ids, pa.string()), measured).to_numpy(zero_copy_only=False)
    late_s = np.where(is_late[:, np.newaxis], links.times_s, np.nan)
    return cover.edge_times(*links), ~np.isnan(cover.edge_times(late_s, links.is_observed).times_s)


def _no_times(rows: int, clock: Clock) -> TimesAndFlags:
    return TimesAndFlags(np.full((rows, len(clock)), np.nan), *np.zeros((2, rows, len(clock)), np.bool_))


def _rows_of_edges(cover: LinkCover, edge_ids: Any, limit_times_s: Any) -> tuple[Indices, Floats, NDArray[np.int64]]:
    """Each edge's row and scale, and the numbers in `cover` of those that get a row of their own."""
    measured = np.flatnonzero(np.isin(edge_ids, cover.edge_ids))
    covered = np.searchsorted(cover.edge_ids, edge_ids[measured])
    is_overlap, only_link = np.diff(cover.first)[covered] > 1, cover.first[covered]
    rows = np.full(len(edge_ids), len(cover.link_ids) + is_overlap.sum(), np.int32)
    rows[measured] = np.where(is_overlap, len(cover.link_ids) + np.cumsum(is_overlap) - 1, cover.links[only_link])
    scales = np.array(limit_times_s, np.float64)
    scales[measured] = np.where(is_overlap, 1, cover.time_shares[only_link])
    return rows, scales, covered[is_overlap]


def _read_link_times(
    connection: Connection, month: Month, clock: Clock, link_ids: list[str], rows_out: TimesAndFlags
) -> Flags:
    """Fill in the links' rows, and return the columns at which the feed gave a time for any of them."""
    first_cells = np.arange(len(link_ids)) * len(clock)
    connection.register("timed_links", pa.table({"link_id": link_ids, "first_cell": first_cells}))
    is_reported = np.zeros(rows_out.times_s.shape, np.bool_)
    rows = execute(connection, "traffic/link_times", month=str(month), start_s=clock.start_s)
    for batch in rows.to_arrow_reader(_BATCH_ROWS):
        cells, *values = (column.to_numpy(zero_copy_only=False) for column in batch.columns)
        for matrix, value in zip((*rows_out, is_reported), values, strict=True):
            matrix.reshape(-1)[cells] = value
    connection.unregister("timed_links")
    return np.asarray(is_reported.any(axis=0))


def _slowdown_by_hour(hours: Any, slowdowns: Any) -> Floats:
    """An hour with no readings borrows from the nearest that has some."""
    hours_apart = np.abs((np.arange(24)[:, np.newaxis] - hours + 12) % 24 - 12)
    return np.asarray(slowdowns[hours_apart.argmin(axis=1)], np.float64)


def _links_of_rows(
    cover: LinkCover, overlaps: NDArray[np.int64], observations: NDArray[np.int64], late: int
) -> Indices:
    # The share settles ties in favour of the shorter link.
    merit = observations[cover.links] + cover.time_shares.clip(max=1) / 2
    best = [cover.first[edge] + merit[cover.first[edge] : cover.first[edge + 1]].argmax() for edge in overlaps]
    return np.concatenate([np.arange(len(cover.link_ids)), cover.links[np.array(best, int)], [-1] * (late + 1)]).astype(
        np.int32
    )
