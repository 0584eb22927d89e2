"""What the batches hand to the task that joins them. Neither order nor sums depend on how the pairs were batched."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np
import pyarrow as pa

from ttp_pipeline.steps.measure.output import Columns, arrow_table, schema_of, table_writer
from ttp_pipeline.storage.mapped import load_mapped, save_mapped

UNITS = 1e9
"""Totals are whole numbers of billionths, which add up to the same in any order."""


class LinkTotals:
    """A count of journeys or vehicles and their delay in seconds, both in UNITS, for each slot and link."""

    def __init__(self, name: str, slots: int, links: int) -> None:
        self._file_name, self.cells = f"{name}.mapped", np.zeros((slots, links, 2), np.int64)

    def save(self, folder: Path) -> None:
        places = np.flatnonzero(self.cells)
        save_mapped(folder / self._file_name, (places, self.cells.reshape(-1)[places]))

    def add_saved(self, folders: Iterable[Path]) -> None:
        for folder in folders:
            places, values = load_mapped(folder / self._file_name)
            self.cells.reshape(-1)[places] += values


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
