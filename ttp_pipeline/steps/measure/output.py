"""Write a published table piece by piece, so that memory does not grow with the pairs, nor order with the batches."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ttp_pipeline.storage.geoparquet import GEO_METADATA
from ttp_pipeline.storage.step_tables import table_file
from ttp_pipeline.warehouse.layout import SCHEMAS

Columns = Mapping[str, Any]
"""Arrays of one length. NaN is null, and so is a column that is left out."""

_DICTIONARY_BYTES = 1 << 28
_GROUP_ROWS = 250_000
_ARROW_TYPES = {
    "BOOLEAN": pa.bool_(),
    "TINYINT": pa.int8(),
    "SMALLINT": pa.int16(),
    "INTEGER": pa.int32(),
    "INTEGER[]": pa.list_(pa.int32()),
    "BOOLEAN[]": pa.list_(pa.bool_()),
    "FLOAT[]": pa.list_(pa.float32()),
    "DOUBLE": pa.float64(),
    "DATE": pa.date32(),
    "TIMESTAMPTZ": pa.timestamp("us", "UTC"),
    # Text and lines recur from row to row, so each is held once.
    "VARCHAR": pa.dictionary(pa.int32(), pa.string()),
    "GEOMETRY": pa.dictionary(pa.int32(), pa.binary()),
}
_SELDOM_REPEATED = (_ARROW_TYPES["DOUBLE"], _ARROW_TYPES["FLOAT[]"])


class Append(Protocol):
    def __call__(self, columns: Columns, /) -> None: ...


def picked(values: Any, places: NDArray[np.integer]) -> pa.DictionaryArray:
    """`values[places]` for a column of text or lines, without copying them. -1 is null."""
    is_used = np.bincount(places + 1, minlength=len(values) + 1)[1:] > 0
    indices = pa.array(np.append(np.cumsum(is_used) - 1, 0).astype(np.int32)[places], mask=places < 0)
    return pa.DictionaryArray.from_arrays(indices, pa.array(values).filter(is_used), safe=False)


def schema_of(table: str) -> pa.Schema:
    """A published table's columns, as they are held while it is written."""
    return pa.schema([(name, _ARROW_TYPES[kind]) for name, kind in SCHEMAS[table].types.items()])


def arrow_table(schema: pa.Schema, columns: Columns) -> pa.Table:
    """The columns in the schema's order and types."""
    rows = len(next(iter(columns.values())))
    return pa.Table.from_arrays([_array(columns.get(field.name), field.type, rows) for field in schema], schema=schema)


@contextmanager
def table_writer(table: str, folder: Path) -> Iterator[Append]:
    """Open `<table>.parquet`. Rows that are appended apart stay in separate row groups."""
    schema = schema_of(table)

    def append(columns: Columns) -> None:
        if len(rows := arrow_table(schema, columns)):
            writer.write_table(rows, _GROUP_ROWS)

    leaves = {f"{field.name}.list.element" if pa.types.is_list(field.type) else field.name: field for field in schema}
    with pq.ParquetWriter(
        table_file(folder, table),
        schema,
        compression="zstd",
        use_dictionary=[name for name, field in leaves.items() if field.type not in _SELDOM_REPEATED],
        dictionary_pagesize_limit=_DICTIONARY_BYTES,
        write_statistics=[name for name in schema.names if name != "geometry"],
        # Arrow's own schema would make readers return dictionaries, which GeoPandas does not expect.
        store_schema=False,
    ) as writer:
        if "geometry" in schema.names:
            writer.add_key_value_metadata({"geo": GEO_METADATA})
        yield append


def _array(values: Any, kind: pa.DataType, rows: int) -> pa.Array:
    if values is None:
        return pa.nulls(rows, kind)
    array = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, from_pandas=True)
    return array.cast(kind)


@contextmanager
def part_writer(table: str, folder: Path) -> Iterator[Callable[[int, Iterable[Columns]], None]]:
    """Open a batch's part. The function takes the number of a group of pairs, and each section of their rows."""

    def append(group: int, sections: Iterable[Columns]) -> None:
        for section, columns in enumerate(sections):
            for rows in arrow_table(schema, columns).to_batches():
                writer.write_batch(rows, custom_metadata={"place": f"{group} {section}"})

    schema, options = schema_of(table), pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with (
        (folder / f"{table}.arrows").open("wb") as stream,
        pa.ipc.new_stream(stream, schema, options=options) as writer,
    ):
        yield append


def join_parts(table: str, batches: Sequence[Path], out: Path) -> None:
    """Write `<table>.parquet`, group by group and section by section. The batches are in the order of their pairs."""
    with table_writer(table, out) as append:
        for _, pieces in groupby(_pieces(table, batches), itemgetter(0)):
            sections = defaultdict(list)
            for _, section, rows in pieces:
                sections[section].append(rows)
            for parts in sections.values():
                whole = pa.Table.from_batches(parts).unify_dictionaries()
                append(dict(zip(whole.column_names, whole.columns, strict=True)))


def _pieces(table: str, batches: Sequence[Path]) -> Iterator[tuple[int, int, pa.RecordBatch]]:
    for batch in batches:
        with pa.OSFile(str(batch / f"{table}.arrows")) as stream:
            for rows, metadata in pa.ipc.open_stream(stream).iter_batches_with_custom_metadata():
                group, section = map(int, metadata["place"].split())
                yield group, section, rows
