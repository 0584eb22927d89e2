"""The top of each table in a file, as text, before it is known what the columns are."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.sources.feeds.datex2 import SIGNATURE
from ttp_pipeline.sources.feeds.datex2.tables import sample_rows
from ttp_pipeline.sources.tables import Column, Spelling, Table, open_tables
from ttp_pipeline.sources.tables.columns import UNNAMED_FIRST, MissingColumnsError, header_key
from ttp_pipeline.storage.files import SourceFile

_MAX_ROWS = 5_000
_MAX_COLUMNS = 60
_MAX_TABLES = 4
_TIME_OF_DAY = r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)?"
_DATE = r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Z]{3,9})[-/. ]\d\d(\d\d)?)"
PATTERNS = {
    "timestamp": rf"{_DATE}[T ,_]+{_TIME_OF_DAY}.{{0,32}}|\d{{8}}T\d{{4,6}}Z?",
    "date": rf"{_DATE}([T ]00:00(:00)?)?",
    "time_of_day": _TIME_OF_DAY,
    "epoch": r"1\d{9}(\d{3}){0,3}(\.\d+)?",
    "serial": r"[3-5]\d{4}([.,]\d+)?",
    "hour": r"([01]?\d|2[0-4])([.,]0)?",
    "fraction": r"0([.,]\d+)?",
    "number": r"[+-]?(\d+[.,]?\d*|[.,]\d+)(E[+-]?\d+)?",
}


@dataclass(frozen=True)
class Sample:
    path: Path
    header: list[str]
    """With no header, this is the first row."""
    cells: dict[str, list[str | None]]
    """By header, for the first columns."""
    crs: str | None

    def has(self, *headers: str) -> bool:
        return {*map(header_key, headers)} <= {*map(header_key, self.header)}

    def values(self, header: str) -> list[str]:
        return [cell for cell in self.cells.get(header, ()) if cell]

    def holds(self, header: str, pattern: str) -> bool:
        """Whether most of a column's values fit one of `PATTERNS`."""
        values = self.values(header)[:200]
        return sum(is_a(pattern, value) for value in values) > len(values) / 2

    def numbers(self, header: str) -> NDArray[np.float64]:
        """NaN where a cell is no number."""
        cells = self.cells[header]
        return np.array([cell.replace(",", ".") if cell and is_a("number", cell) else "nan" for cell in cells], float)

    @property
    def has_header(self) -> bool:
        """No header has a time or a decimal in it."""
        times = ("timestamp", "date", "time_of_day")
        return not any(re.fullmatch(r"-?\d+[.,]\d+", cell) or any(is_a(t, cell) for t in times) for cell in self.header)


def is_a(pattern: str, text: str) -> bool:
    """Whether the text fits one of `PATTERNS`."""
    return re.fullmatch(PATTERNS[pattern], text, re.IGNORECASE | re.ASCII) is not None


def sample_tables(path: Path) -> list[Sample]:
    """A sample of each of the first tables of a file."""
    if datex := sample_rows(path, _MAX_ROWS):
        cells = [{name: rows[name].cast("str").to_pylist() for name in rows.column_names} for rows in datex]
        return [Sample(path, [*each, SIGNATURE], each, None) for each in cells]
    source = SourceFile(path, str(path), "")
    with closing(open_tables(source, [], Spelling())) as tables:
        headers = {tuple(cell.strip() for cell in table.header): None for table in islice(tables, _MAX_TABLES)}
    samples = [sample for header in headers for sample in _sampled(source, list(header))]
    if not samples:
        raise MissingColumnsError(f"{path}: it holds no table.")
    return samples


def _sampled(source: SourceFile, header: list[str]) -> Iterator[Sample]:
    keys = [header_key(cell) for cell in header]
    names = [cell for cell, key in zip(header[:_MAX_COLUMNS], keys, strict=False) if key and keys.count(key) == 1]
    if header and not header[0] and len(header) > 1:
        names.insert(0, UNNAMED_FIRST)
    if names:
        columns = [Column(name, "id", required=name == names[-1]) for name in reversed(names)]
        with closing(open_tables(source, columns, Spelling())) as tables:
            table = next(tables)
            cells = _first_cells(table)
            yield Sample(source.path, header, {name: cells.get(name, []) for name in names}, table.crs)


def _first_cells(table: Table) -> dict[str, list[str | None]]:
    cells: dict[str, list[str | None]] = {}
    for batch in table.batches():
        for name, values in batch.slice(0, _MAX_ROWS).to_pydict().items():
            cells.setdefault(name, []).extend(values)
        if len(next(iter(cells.values()))) >= _MAX_ROWS or len(table.header) > _MAX_COLUMNS:
            break
    return cells
