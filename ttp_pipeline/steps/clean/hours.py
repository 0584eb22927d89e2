"""Average the readings a few local hours at a time, which keeps every sort and hash table small."""

from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.process.read_ahead import read_ahead
from ttp_pipeline.steps.clean.batches import BATCH_ROWS
from ttp_pipeline.storage.database import Connection, create_table, execute

Outcomes = Counter[tuple[bool, str]]
"""Rows by whether they are a neighbouring month's, and by outcome."""

_READINGS = pa.schema(
    {
        "link_id": pa.dictionary(pa.int32(), pa.string()),
        "instant": pa.timestamp("us", "UTC"),
        "travel_time_s": pa.float64(),
        "is_observed": pa.bool_(),
        "hour": pa.int8(),
    }
)


def average_hours(
    connection: Connection, judged: pa.RecordBatchReader, row_count: int, start_s: int, scratch: Path, out: Path
) -> tuple[Outcomes, list[int]]:
    """Write the file `out`, in no order, from the rows of `checked_readings.sql`.

    Returns what became of them, and the quarter hours since `start_s` that have any.
    """
    passes = _passes(row_count)
    paths = {hours: scratch / f"hours-{hours.start}.arrow" for hours in passes}
    outcomes, slots = _deal_by_hour(judged, paths), []
    link_ids = execute(connection, "clean/link_ids").to_arrow_table()["link_id"].combine_chunks()
    with (
        progress_bar("Averaging readings", len(passes)) as advance,
        out.open("wb") as stream,
        pq.ParquetWriter(
            stream, _READINGS, compression="lz4", use_dictionary=["link_id", "instant", "hour"], store_schema=False
        ) as readings,
    ):
        for path in paths.values():
            with pa.OSFile(str(path)) as file:
                rows = pa.ipc.open_stream(file).read_all()
            connection.register("hour_rows", rows)
            connection.register("repeated_keys", _repeated_keys(rows))
            create_table(connection, "hour_repeats", "clean/hour_repeats")
            cells = execute(connection, "clean/hour_cells").to_arrow_table()
            slots += cells["slot"].unique().to_pylist()
            if len(cells):
                readings.write_table(_named(cells, link_ids, start_s))
            counts = execute(connection, "clean/hour_outcomes").fetchall()
            outcomes.update({(is_neighbour, outcome): count for is_neighbour, outcome, count in counts})
            connection.unregister("hour_rows")
            path.unlink()
            advance(1)
    return outcomes, slots


def _named(cells: pa.Table, link_ids: pa.Array, start_s: int) -> pa.Table:
    names = pa.DictionaryArray.from_arrays(cells["link"].combine_chunks(), link_ids)
    instants_us = (start_s + 900 * cells["slot"].to_numpy().astype(np.int64)) * 1_000_000
    return pa.table([names, instants_us, *(cells[name] for name in _READINGS.names[2:])], schema=_READINGS)


def _repeated_keys(rows: pa.Table) -> pa.Table:
    """The links and spans that several rows of one hour have. A sort finds them far quicker than a hash table."""
    link, span, hour = (rows[name].to_numpy().astype(np.int64) for name in ("link", "span", "hour"))
    keys = np.sort(link << 36 | span << 5 | hour)
    repeated = np.unique(keys[1:][keys[1:] == keys[:-1]] >> 5)
    return pa.table({"link": (repeated >> 31).astype(np.int32), "span": (repeated & (1 << 31) - 1).astype(np.int32)})


def _passes(row_count: int) -> list[range]:
    """The day in as few parts as keep each near a batch's size."""
    step = min(max(24 * BATCH_ROWS // max(row_count, 1), 1), 24)
    return [range(first, min(first + step, 24)) for first in range(0, 24, step)]


def _deal_by_hour(judged: pa.RecordBatchReader, paths: dict[range, Path]) -> Outcomes:
    """Append each usable row to its hour's file, and count the others."""
    dropped: Outcomes = Counter()
    schema = pa.schema([field for field in judged.schema if field.name != "problem"])
    with ExitStack() as stack:
        files = [
            stack.enter_context(pa.ipc.new_stream(stack.enter_context(path.open("wb")), schema))
            for path in paths.values()
        ]
        for batch in stack.enter_context(closing(read_ahead(iter(judged)))):
            hours = batch["hour"].to_numpy()
            order = np.argsort(hours, kind="stable")
            bad, *of_hour = np.split(order, np.searchsorted(hours[order], [span.start for span in paths]))
            usable = batch.select(schema.names)
            for file, indices in zip(files, of_hour, strict=True):
                file.write_batch(usable.take(indices))
            keys = ["is_neighbour", "problem"]
            counts = pa.table(batch.select([*keys, "is_counted"]).take(bad)).group_by(keys, use_threads=False)
            for row in counts.aggregate([("is_counted", "sum")]).to_pylist():
                dropped[row["is_neighbour"], row["problem"]] += row["is_counted_sum"]
    return dropped
