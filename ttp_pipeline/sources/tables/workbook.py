"""The sheets of xlsx, xls and ods workbooks, and JSON's lists of objects: cells that each have a type of their own."""

import json
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.tables.columns import (
    HEADER_ROWS,
    Column,
    MissingColumnsError,
    best_header,
    header_by_position,
    locate,
    missing,
    numbered_header,
)
from ttp_pipeline.sources.tables.containers import Part
from ttp_pipeline.sources.tables.json_records import record_lists
from ttp_pipeline.sources.tables.lines import decode
from ttp_pipeline.sources.tables.table import Spelling, Table, TableOpener
from ttp_pipeline.sources.tables.values import cell_text

MAX_SHEET_CELLS = 30_000_000
MAX_JSON_BYTES = 200_000_000


class CellTable(Table):
    def __init__(
        self, name: str, kind: str, rows: Sequence[Sequence[object]], columns: Sequence[Column], spelling: Spelling
    ) -> None:
        filled = [row for row in rows if any(cell_text(cell).strip() for cell in row)]
        if not filled:
            raise MissingColumnsError(f"{name}: it is empty.")
        top = [[cell_text(cell) for cell in row] for row in filled[:HEADER_ROWS]]
        header_index = best_header(columns, top)
        first, header = header_index + 1, top[header_index] or None
        found = missing(columns, locate(columns, top[header_index])) and header_by_position(columns, top)
        if found and (found[1] is None or spelling.trusts_positions):
            first, header = found
        super().__init__(name, header or numbered_header(top), columns, spelling, has_header=header is not None)
        self._kind = kind
        self._rows = filled[first:]

    @property
    def description(self) -> str:
        return self._kind

    def _cells(self, skipped: Counter[str]) -> Iterator[dict[str, pa.Array]]:
        numbers = {column.name for column in self._columns if column.kind == "number"} | self.unpivoted.keys()
        yield {
            name: pa.array([(_number_text if name in numbers else cell_text)(row[index]) for row in self._rows], "str")
            for name, index in (self.positions | self.unpivoted).items()
        }


def sheets(part: Part) -> Iterator[TableOpener]:
    """Each visible sheet."""
    with part.on_disk() as path:
        if zipfile.is_zipfile(path):
            _check_extent(path, part.name)
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as workbook:
            for sheet in workbook.sheets_metadata:
                if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                    name = part.name if len(workbook.sheet_names) == 1 else f"{part.name} (sheet {sheet.name})"
                    yield partial(CellTable, name, "workbook", workbook.get_sheet_by_name(sheet.name).to_python())


def json_lists(part: Part) -> Iterator[TableOpener]:
    """A list of objects, each such list in an object, or one object a line."""
    data = part.head(MAX_JSON_BYTES + 1)
    if len(data) > MAX_JSON_BYTES:
        raise InputError(f"{part.name}: JSON is read up to {MAX_JSON_BYTES:,} bytes, which is the limit. Use CSV.")
    text = decode(data)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        document = [json.loads(line) for line in text.split("\n") if line.strip()]
    for records in record_lists(document):
        header = list(dict.fromkeys(key for record in records for key in record))
        _check_cells(part.name, len(records), len(header))
        yield partial(CellTable, part.name, "JSON", [header, *([row.get(key) for key in header] for row in records)])


def _number_text(cell: object) -> str:
    # With an exponent, a stored 1.234 cannot be taken for thousands.
    return f"{cell:.17e}" if isinstance(cell, float) else cell_text(cell)


def _check_extent(path: Path, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would take all the memory."""
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if not member.startswith("xl/worksheets/"):
                continue
            rows = width = 0
            tail = b""
            with archive.open(member) as stream:
                while block := stream.read(1 << 22):
                    cells = re.findall(rb'\br="([A-Z]{1,3})(\d{1,9})"(?: [^<>]{0,99}[^/<>])?>', tail + block)
                    rows = max([rows, *(int(row) for _, row in cells)])
                    width = max([width, *map(_column_number, {letters for letters, _ in cells})])
                    tail = block[-200:]
                    _check_cells(name, rows, width)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_cells(name: str, rows: int, width: int) -> None:
    if rows * width > MAX_SHEET_CELLS:
        raise InputError(
            f"{name}: it spans {rows:,} rows by {width:,} columns, and the limit is {MAX_SHEET_CELLS:,} cells. "
            "Save the table as CSV."
        )
