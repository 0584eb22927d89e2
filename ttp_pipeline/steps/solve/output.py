"""The three Parquet files of a solved batch."""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.storage.files import written_whole
from ttp_pipeline.storage.step_tables import table_file

_PAIR, _HOUR, _SPLIT = ("pair_id", pa.string()), ("hour", pa.int8()), ("split", pa.string())
_ROUTE, _TIMES = ("route_id", pa.int32()), ("times_s", pa.list_(pa.float64()))
_SCHEMAS = {
    "solutions": pa.schema(
        [
            _PAIR,
            _HOUR,
            ("method", pa.string()),
            ("k", pa.int16()),
            ("lower_bound_s", pa.float64()),
            ("is_optimal", pa.bool_()),
            ("solve_ms", pa.float64()),
            ("route_ids", pa.list_(pa.int32())),
            ("is_spare", pa.list_(pa.bool_())),
        ]
    ),
    "routes": pa.schema([_PAIR, _ROUTE, ("edge_ids", pa.list_(pa.int32()))]),
    "fastest": pa.schema([_PAIR, _HOUR, _SPLIT, _TIMES]),
}


class Output:
    """Collects rows, each a tuple in the order of its file's columns."""

    def __init__(self) -> None:
        self.rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _SCHEMAS}

    def write(self, folder: Path) -> None:
        for name, schema in _SCHEMAS.items():
            columns = [[row[place] for row in self.rows[name]] for place in range(len(schema))]
            with written_whole(table_file(folder, name)) as path:
                pq.write_table(pa.table(columns, schema=schema), path, use_dictionary=["pair_id", "method", "split"])
