"""CSV in which no cell is a formula to a spreadsheet."""

from collections.abc import Sequence
from typing import TextIO

import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.analysis.export.cell_text import as_text, is_number

# Spreadsheets may trim spaces first, and some take the full-width signs too.
_FORMULA = r"^(?:[\t\r\n]|[\s\p{Z}\x{FEFF}]*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}])"
_NEGATIVE_NUMBER = r"^-[0-9]+(?:\.[0-9]+)?$"
_NEEDS_QUOTES = r'^$|[",;\t\r\n]'
_BATCH_ROWS = 20_000


def write_csv(rows: pa.Table | pa.RecordBatchReader, stream: TextIO) -> int:
    """Write a header and the rows, and return how many rows there were.

    Text that a spreadsheet would run gets a leading apostrophe. Numbers never do, nor does an id such as `-12`.
    """
    _write_lines([_quoted(_defused(pa.array([name], pa.large_string()))) for name in rows.schema.names], stream)
    count = 0
    for batch in rows.to_batches(_BATCH_ROWS) if isinstance(rows, pa.Table) else rows:
        _write_lines([_cells(column, field) for column, field in zip(batch.columns, rows.schema, strict=True)], stream)
        count += len(batch)
    return count


def _cells(column: pa.Array, field: pa.Field) -> pa.Array:
    text = as_text(column, field)
    return text if is_number(field) else _quoted(_defused(text))


def _defused(text: pa.Array) -> pa.Array:
    is_formula = pc.and_not(pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _NEGATIVE_NUMBER))
    return pc.if_else(is_formula, _joined(["'", text], ""), text)


def _quoted(text: pa.Array) -> pa.Array:
    quoted = _joined(['"', pc.replace_substring(text, '"', '""'), '"'], "")
    return pc.if_else(pc.match_substring_regex(text, _NEEDS_QUOTES), quoted, text)


def _joined(parts: Sequence[pa.Array | str], separator: str) -> pa.Array:
    typed = [pa.scalar(part, pa.large_string()) if isinstance(part, str) else part for part in (*parts, separator)]
    return pc.binary_join_element_wise(*typed)


def _write_lines(columns: Sequence[pa.Array], stream: TextIO) -> None:
    # A row of one null would be a blank line, which readers skip.
    null = '""' if len(columns) == 1 else ""
    lines = _joined([column.fill_null(null) for column in columns], ",")
    stream.writelines(f"{line}\n" for line in lines.to_pylist())
