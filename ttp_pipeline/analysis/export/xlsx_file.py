"""Tables as the sheets of an Excel workbook, in which numbers and dates are real ones and text is never a formula."""

import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter

from ttp_pipeline.analysis.export.cell_text import as_text, is_geometry, is_number
from ttp_pipeline.errors import InputError
from ttp_pipeline.warehouse.layout import TableSchema

MOST_ROWS = 1_048_575

_MOST_LETTERS = 32_767
_MOST_EXACT = 10**15
_BATCH_ROWS = 10_000
_UNITS = {
    "_s": ("seconds", "#,##0.0"),
    "_ms": ("milliseconds", "#,##0.0"),
    "_m": ("metres", "#,##0"),
    "_km": ("kilometres", "#,##0.0"),
    "_kph": ("km/h", "0.0"),
    "_hours": ("vehicle hours", "#,##0.0"),
    "_share": ("share, where 1 is all", "0.0%"),
    "_index": ("ratio", "0.00"),
    "cost": ("money, in the currency of demand.value_of_time", "#,##0"),
}


class Sheet(NamedTuple):
    """A table, with what is known of its meaning."""

    rows: pa.Table
    meaning: TableSchema = TableSchema("", {})


def write_xlsx(sheets: Mapping[str, Sheet], path: Path, facts: Mapping[str, str]) -> int:
    """Write each sheet with its header in the first row, and return how many rows they have in all.

    A last sheet, `about`, has the `facts` and each column's unit and meaning. Instants are local times, and geometries
    are left out, since a cell cannot hold a long line.
    """
    sheets = {name: sheet._replace(rows=_without_geometry(sheet.rows)) for name, sheet in sheets.items()}
    for name, sheet in sheets.items():
        if len(sheet.rows) > MOST_ROWS:
            raise InputError(f"`{name}` has more rows than the {MOST_ROWS:,} of a sheet. Filter it, or write .csv.")
    workbook = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
    try:
        for name, sheet in sheets.items():
            _write_sheet(workbook, name, sheet.rows)
        _write_sheet(workbook, "about", _about(sheets, facts))
        workbook.close()
    except BaseException as error:
        _abandon(workbook, error)
        raise
    return sum(len(sheet.rows) for sheet in sheets.values())


def _abandon(workbook: Any, error: BaseException) -> None:
    """Close what XlsxWriter leaves open when it fails, or each file would print its own error when it is collected."""
    files = [sheet.row_data_fh for sheet in workbook.worksheets()]
    for failure in (error, error.__context__):
        trace = failure.__traceback__ if failure else None
        while trace is not None:
            held = trace.tb_frame.f_locals
            files += [held.get("xlsx_file"), getattr(held.get("self"), "fh", None)]
            trace = trace.tb_next
    for file in filter(None, files):
        with suppress(OSError, ValueError):
            file.close()


def _without_geometry(rows: pa.Table) -> pa.Table:
    return rows.drop_columns([field.name for field in rows.schema if is_geometry(field)])


def _unit(column: str) -> tuple[str, str]:
    return next((unit for ending, unit in _UNITS.items() if column.endswith(ending)), ("", "General"))


def _about(sheets: Mapping[str, Sheet], facts: Mapping[str, str]) -> pa.Table:
    rows: list[tuple[str | None, ...]] = [(None, fact, None, text) for fact, text in facts.items()]
    for name, sheet in sheets.items():
        rows.append((name, None, None, sheet.meaning.comment))
        for field in sheet.rows.schema:
            unit = "local time" if pa.types.is_timestamp(field.type) else _unit(field.name)[0]
            rows.append((name, field.name, unit or None, sheet.meaning.columns.get(field.name)))
    return pa.Table.from_pylist([dict(zip(("sheet", "item", "unit", "meaning"), row, strict=True)) for row in rows])


def _write_sheet(workbook: Any, name: str, rows: pa.Table) -> None:
    sheet, bold = workbook.add_worksheet(name[:31]), workbook.add_format({"bold": True, "bottom": 1})
    formats = [workbook.add_format({"num_format": _number_format(field)}) for field in rows.schema]
    for column, field in enumerate(rows.schema):
        sheet.set_column(column, column, _width(rows.column(column), field))
        sheet.write_string(0, column, field.name, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), rows.num_columns - 1)
    row = 0
    for batch in rows.to_batches(_BATCH_ROWS):
        for values in zip(*map(_cells, batch.columns, rows.schema), strict=True):
            row += 1
            for column, value in enumerate(values):
                if isinstance(value, str) and len(value) > _MOST_LETTERS:
                    raise InputError(f"`{name}` has a `{rows.schema[column].name}` too long for a cell. Write .csv.")
                _write_cell(sheet, row, column, value, formats[column])


def _write_cell(sheet: Any, row: int, column: int, value: object, shown_as: Any) -> None:
    match value:
        case str() if value.startswith("<r>") and value.endswith("</r>"):
            # XlsxWriter would copy this into the file as its own XML.
            sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], shown_as)
        case str():
            sheet.write_string(row, column, value, shown_as)
        case bool():
            sheet.write_boolean(row, column, value)
        case int() | Decimal() if abs(int(value)) >= _MOST_EXACT:
            sheet.write_string(row, column, str(value))
        case int() | float() | Decimal() if math.isfinite(value):
            sheet.write_number(row, column, float(value), shown_as)
        case datetime() | date() | time():
            sheet.write_datetime(row, column, value, shown_as)


def _cells(column: pa.Array, field: pa.Field) -> list[object]:
    kind = field.type
    if pa.types.is_timestamp(kind) and kind.tz:
        column = pc.local_timestamp(column)
    elif pa.types.is_nested(kind) or pa.types.is_interval(kind) or pa.types.is_binary(kind):
        column = as_text(column, field)
    return list(column.to_pylist())


def _number_format(field: pa.Field) -> str:
    kind = field.type
    if pa.types.is_timestamp(kind):
        return "yyyy-mm-dd hh:mm"
    if pa.types.is_date(kind) or pa.types.is_time(kind):
        return "yyyy-mm-dd" if pa.types.is_date(kind) else "hh:mm"
    if pa.types.is_integer(kind):
        return "0"
    return _unit(field.name)[1] if is_number(field) else "@"


def _width(column: pa.ChunkedArray, field: pa.Field) -> int:
    is_text = pa.types.is_string(field.type) or pa.types.is_large_string(field.type)
    longest = (pc.max(pc.utf8_length(column)).as_py() or 0) if is_text else len(_number_format(field))
    return min(max(len(field.name), longest, 8) + 3, 60)
