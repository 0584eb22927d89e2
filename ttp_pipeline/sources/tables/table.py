"""What every kind of file looks like once it is open."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.sources.tables.columns import Column, MissingColumnsError, is_data, positions_in
from ttp_pipeline.sources.tables.damage import explaining_damage
from ttp_pipeline.sources.tables.numbers import NumberReader
from ttp_pipeline.sources.tables.values import as_flag, as_id, as_text


@dataclass(frozen=True, kw_only=True)
class Spelling:
    """What the caller knows that a file may not say."""

    encoding: str | None = None
    decimal_mark: str | None = None
    pads_short_rows: bool = True
    """People leave off a row's last cells when they type. In a machine's output, a short row is damaged."""
    wide: tuple[str, str] | None = None
    """Each further column is unpivoted: its header goes into the first of these columns, its cells into the second."""
    trusts_positions: bool = False
    """The user gave the columns' positions, so they count even under a header."""
    section: str | None = None
    """The section of the study file whose keys settle these, for messages."""


class Table(ABC):
    """One table of a file: the file itself, a member of an archive, a sheet or a layer."""

    separator: str | None = None
    crs: str | None = None
    is_encoding_guessed = False

    def __init__(
        self,
        name: str,
        header: Sequence[str],
        columns: Sequence[Column],
        spelling: Spelling,
        *,
        has_header: bool = True,
    ) -> None:
        self.name = name
        self.header = list(header)
        self.has_header = has_header
        may_use_positions = spelling.trusts_positions or not has_header
        self.positions = positions_in(
            columns, header, name, _hint(header, spelling), may_use_positions=may_use_positions
        )
        self.unpivoted = _further_columns(header, self.positions) if spelling.wide else {}
        """By a key of its own, the position of each further column of a wide table."""
        if spelling.wide and not (self.unpivoted and has_header):
            raise MissingColumnsError(f"{name}: a table with a column per link needs a header that names the links.")
        self.found = {*self.positions, *(spelling.wide or ())}
        """Those of the wanted columns that it has."""
        self.skipped: Counter[str] = Counter()
        """Rows that `batches` left out, by reason. A blank row is no row."""
        self.first_malformed = ""
        self.has_decimal_commas = False
        self.unreadable: dict[str, str] = {}
        """By the file's name for a numeric column, its first value that was no number."""
        self._columns = columns
        self._spelling = spelling

    @property
    @abstractmethod
    def description(self) -> str:
        """How the file is spelled, in words."""

    @abstractmethod
    def _cells(self, skipped: Counter[str]) -> Iterator[dict[str, pa.Array]]:
        """The columns of `positions` and `unpivoted` as the file stores them, from the first row on."""

    def batches(self) -> Iterator[pa.Table]:
        """Every wanted column: ids and text trimmed, the rest as doubles. Empty is null, and unreadable is NaN."""
        numbers = [column.name for column in self._columns if column.kind == "number" and column.name in self.found]
        reader = NumberReader(
            self.name,
            mark=self._spelling.decimal_mark,
            separator=self.separator,
            section=self._spelling.section,
            all_cells=lambda: ({name: cells[name] for name in numbers} for cells in self._long_cells(Counter())),
        )
        schema = schema_of(self._columns)
        with explaining_damage(self.name):
            for cells in self._long_cells(self.skipped):
                length = len(next(iter(cells.values())))
                arrays = [
                    _convert(column, cells[column.name], reader) if column.name in cells else pa.nulls(length, kind)
                    for column, kind in zip(self._columns, schema.types, strict=True)
                ]
                yield pa.table(arrays, schema=schema)
        self.has_decimal_commas = reader.has_decimal_commas
        self.unreadable = {self.header_of(name): text for name, text in reader.unreadable.items()}

    def header_of(self, column: str) -> str:
        """The file's name for one of the columns that were found."""
        return self.header[self.positions[column]].strip() if column in self.positions else column

    def _long_cells(self, skipped: Counter[str]) -> Iterator[dict[str, pa.Array]]:
        """In a wide table each cell of a further column is a row, and is counted as one."""
        if not self._spelling.wide:
            yield from self._cells(skipped)
            return
        name_column, value_column = self._spelling.wide
        rows_skipped: Counter[str] = Counter()
        for cells in self._cells(rows_skipped):
            by_type: dict[pa.DataType, list[str]] = defaultdict(list)
            for key in filter(self.unpivoted.__contains__, cells):
                by_type[cells[key].type].append(key)
            for keys in by_type.values():
                columns, rows = np.indices((len(keys), len(cells[keys[0]])), np.int32).reshape(2, -1)
                yield {name: as_text(cells[name]).take(rows) for name in self.positions} | {
                    name_column: pa.array([self.header[self.unpivoted[key]] for key in keys]).take(columns),
                    value_column: pa.concat_arrays([cells[key] for key in keys]),
                }
        skipped.update({reason: count * len(self.unpivoted) for reason, count in rows_skipped.items()})


def _hint(header: Sequence[str], spelling: Spelling) -> str:
    """What to do about a column that is not found."""
    section = f"`[{spelling.section}.columns]`"
    if spelling.wide:
        return f" Each row needs its date and time: add a column `time`, or name the file's own in {section}."
    if spelling.section and sum(map(is_data, header)) > len(header) / 2:
        return f" If it has no header, give each column's position, from 1, in {section}."
    return f" Name the file's own in {section}." if spelling.section else ""


def _further_columns(header: Sequence[str], positions: dict[str, int]) -> dict[str, int]:
    """Those from the first header to the last. One between them that has none is a link with no id."""
    named = [at for at, cell in enumerate(header) if cell.strip()] or [0, -1]
    return {f"#{at}": at for at in range(named[0], named[-1] + 1) if at not in positions.values()}


def _convert(column: Column, values: pa.Array, numbers: NumberReader) -> pa.Array:
    if column.kind == "number":
        if column.unit_sign and pa.types.is_string(values.type):
            values = pc.utf8_rtrim(values, f" {column.unit_sign}")
        return numbers.read(column.name, values)
    if column.kind in ("flag", "score"):
        note = partial(numbers.unreadable.setdefault, column.name)
        return as_flag(values, lambda text: note(text[:40]), takes_scores=column.kind == "score")
    return as_id(values) if column.kind == "id" else as_text(values)


def schema_of(columns: Sequence[Column]) -> pa.Schema:
    """The schema of the batches."""
    return pa.schema(
        {column.name: pa.string() if column.kind in ("id", "text") else pa.float64() for column in columns}
    )


TableOpener = Callable[[Sequence[Column], Spelling], Table]
"""Finds the columns in one table of a file, or raises MissingColumnsError."""
