"""What the batches hand to the task that joins them. The rows' order does not depend on how the pairs were batched."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import pyarrow as pa

from ttp_pipeline.steps.measure.output import Columns, arrow_table, schema_of, table_writer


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
