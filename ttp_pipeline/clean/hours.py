"""Average and fill the readings one local hour at a time, which keeps every sort and hash table small."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.clean.batches import read_ahead
from ttp_pipeline.database import Connection, create_table, execute, write_parquet
from ttp_pipeline.progress import progress_bar

Outcomes = Counter[tuple[bool, str]]
"""Rows by whether they are a neighbouring month's, and by outcome."""

_ROW_GROUP_ROWS = 200_000
_LINK_TIMES = pa.schema(
    {
        "link_id": pa.string(),
        "instant": pa.timestamp("us", "UTC"),
        "travel_time_s": pa.float64(),
        "is_observed": pa.bool_(),
        "hour": pa.int8(),
        "is_filled": pa.bool_(),
    }
)


def average_hours(connection: Connection, judged: pa.RecordBatchReader, scratch: Path) -> Outcomes:
    """Make the table `cells` from the rows of `judged_rows.sql`, and return what became of them."""
    paths = [scratch / f"hour-{hour}.arrow" for hour in range(24)]
    outcomes = _deal_by_hour(judged, paths)
    create_table(connection, "cells", "clean/no_cells")
    with progress_bar("Averaging readings", 24) as advance:
        for hour, path in enumerate(paths):
            if len(rows := pa.ipc.open_stream(path.read_bytes()).read_all()):
                connection.register("hour_rows", rows)
                create_table(connection, "hour_contested", "clean/hour_contested")
                execute(connection, "clean/hour_cells", hour=hour)
                counts = execute(connection, "clean/hour_outcomes").fetchall()
                outcomes.update({(is_neighbour, outcome): count for is_neighbour, outcome, count in counts})
            path.unlink()
            advance(1)
    return outcomes


def fill_hours(connection: Connection, days: list[date], start_s: int, out: Path) -> None:
    """Write `link_times.parquet` and `measured_links.parquet` from the table `cells`."""
    for table in ("hour_means", "measured"):
        create_table(connection, table, f"clean/{table}")
    write_parquet(connection, out / "measured_links.parquet", "clean/measured_links")
    link_ids = execute(connection, "clean/link_ids").to_arrow_table()["link_id"].combine_chunks()

    def hours() -> Iterator[pa.Table]:
        for hour in range(24):
            yield execute(connection, "clean/hour_link_times", hour=hour, days=days, start_s=start_s).to_arrow_table()

    with (
        progress_bar("Filling gaps", 24) as advance,
        (out / "link_times.parquet").open("wb") as stream,
        pq.ParquetWriter(
            stream, _LINK_TIMES, compression="zstd", use_dictionary=["link_id", "instant", "hour"]
        ) as file,
    ):
        for rows in read_ahead(hours()):
            if len(rows):
                # Named only now, so that the sort moves numbers and not text.
                named = rows.set_column(0, "link_id", link_ids.take(rows["link"]))
                file.write_table(named.cast(_LINK_TIMES).combine_chunks(), _ROW_GROUP_ROWS)
            advance(1)


def _deal_by_hour(judged: pa.RecordBatchReader, paths: list[Path]) -> Outcomes:
    """Append each usable row to its hour's file, and count the others."""
    dropped: Outcomes = Counter()
    schema = pa.schema([field for field in judged.schema if field.name not in ("hour", "problem")])
    with ExitStack() as stack:
        files = [stack.enter_context(pa.ipc.new_stream(stack.enter_context(path.open("wb")), schema)) for path in paths]
        for batch in judged:
            hours = batch["hour"].to_numpy()
            order = np.argsort(hours, kind="stable")
            bad, *of_hour = np.split(order, np.searchsorted(hours[order], range(24)))
            usable = batch.select(schema.names)
            for file, indices in zip(files, of_hour, strict=True):
                file.write_batch(usable.take(indices))
            keys = ["is_neighbour", "problem"]
            counts = pa.table(batch.select([*keys, "is_counted"]).take(bad)).group_by(keys, use_threads=False)
            for row in counts.aggregate([("is_counted", "sum")]).to_pylist():
                dropped[row["is_neighbour"], row["problem"]] += row["is_counted_sum"]
    return dropped
