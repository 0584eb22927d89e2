"""Average and fill the readings one local hour at a time, which keeps every table small."""

from collections import Counter
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.database import Connection, create_table, execute, view_parquet, write_parquet
from ttp_pipeline.progress import progress_bar

Outcomes = Counter[tuple[bool, str]]
"""Rows by whether they are a neighbouring month's, and by outcome."""

_DROPPED = -1
_CELLS = pa.schema(
    [("link", pa.int32()), ("slot", pa.int16()), ("travel_time_s", pa.float64()), ("is_observed", "bool")]
)


def average_hours(connection: Connection, judged: Path) -> tuple[Outcomes, list[date]]:
    """Write the cells of each hour of `judged_rows.sql`. Return what became of the rows, and the days that have any."""
    outcomes: Outcomes = Counter()
    days: set[date] = set()
    medians = []
    if _view_rows(connection, judged, _DROPPED):
        _count(connection, "clean/dropped_outcomes", outcomes)
    with progress_bar("Averaging readings", 24) as advance:
        for hour in range(24):
            if _view_rows(connection, judged, hour):
                create_table(connection, "hour_readings", "clean/hour_readings")
                _count(connection, "clean/hour_outcomes", outcomes)
                cells = execute(connection, "clean/hour_cells", hour=hour).to_arrow_table()
                connection.register("hour_cells", cells)
                medians.append(execute(connection, "clean/hour_medians", hour=hour).to_arrow_table())
                days.update(day for (day,) in execute(connection, "clean/hour_days").fetchall())
                _save(cells, _cells_file(judged, hour))
            advance(1)
    if medians:
        connection.register("hour_medians", pa.concat_tables(medians))
    return outcomes, sorted(days)


def fill_hours(connection: Connection, judged: Path, days: list[date], out: Path) -> None:
    """Write `link_times.parquet` and `measured_links.parquet` from the cells that `average_hours` left."""
    create_table(connection, "measured", "clean/measured")
    write_parquet(connection, out / "measured_links.parquet", "clean/measured_links")

    def link_times(hour: int) -> pa.Table:
        connection.register("hour_cells", _load(_cells_file(judged, hour)))
        return execute(connection, "clean/hour_link_times", hour=hour, days=days).to_arrow_table()

    first = link_times(0)
    with (
        progress_bar("Filling gaps", 24) as advance,
        (out / "link_times.parquet").open("wb") as stream,
        pq.ParquetWriter(
            stream, first.schema, compression="zstd", use_dictionary=["link_id", "instant", "hour"]
        ) as file,
    ):
        for hour in range(24):
            if len(rows := link_times(hour) if hour else first):
                file.write_table(rows, row_group_size=200_000)
            advance(1)


def _view_rows(connection: Connection, judged: Path, hour: int) -> bool:
    paths = sorted((judged / f"hour={hour}").glob("*.parquet"))
    if paths:
        view_parquet(connection, "hour_rows", paths)
    return bool(paths)


def _count(connection: Connection, query: str, outcomes: Outcomes) -> None:
    for is_neighbour, outcome, rows in execute(connection, query).fetchall():
        outcomes[is_neighbour, outcome] += rows


def _cells_file(judged: Path, hour: int) -> Path:
    return judged / f"cells-{hour}.arrow"


def _save(cells: pa.Table, path: Path) -> None:
    with path.open("wb") as stream, pa.ipc.new_stream(stream, cells.schema) as writer:
        writer.write_table(cells, 50_000)


def _load(path: Path) -> pa.Table:
    return pa.ipc.open_stream(path.read_bytes()).read_all() if path.exists() else _CELLS.empty_table()
