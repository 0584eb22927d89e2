"""Run an analyst's SQL on the results, and print the answer as a table, CSV or JSON."""

import json
from typing import Literal, TextIO

import duckdb
import pyarrow as pa
from rich.cells import cell_len, set_cell_size

from ttp_pipeline.analysis.export import write_csv
from ttp_pipeline.analysis.export.cell_text import as_json_values, as_text, is_geometry, is_number
from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.database import Connection, literal
from ttp_pipeline.storage.offline import VARIABLE as OFFLINE_VARIABLE
from ttp_pipeline.storage.offline import is_offline
from ttp_pipeline.study import Study
from ttp_pipeline.warehouse.views import open_results

OutputFormat = Literal["table", "csv", "json"]

_BATCH_ROWS = 10_000
_TABLE_ROWS = 1_000
_CELL_WIDTH = 120
_SHAPE_WIDTH = 40
# Text from a feed must not be able to move the cursor or start a line of its own.
_VISIBLE = {code: repr(chr(code))[1:-1] for code in (*range(32), *range(127, 160))}


def print_query(study: Study, sql: str, output_format: OutputFormat, stream: TextIO) -> None:
    """Print the result of the last statement in `sql`. Instants are shown in the study's zone."""
    if not sql.strip("; \t\r\n"):
        raise InputError('The query is empty. Try "SHOW TABLES".')
    with open_results(study.warehouse, spatial=True) as connection:
        connection.execute(f"SET TimeZone = {literal(study.timezone)}")
        try:
            if is_offline():
                _keep_offline(connection, study, sql)
            if (answer := connection.sql(sql)) is not None:
                # Run to the end first: DuckDB 1.5 can hang when it streams a union of joins.
                print_rows(answer.execute().to_arrow_reader(_BATCH_ROWS), output_format, stream)
        except (duckdb.Error, pa.ArrowException) as error:
            raise InputError(f"The query failed on {study.warehouse}. {error}") from None


def _keep_offline(connection: Connection, study: Study, sql: str) -> None:
    """DuckDB would fetch any address that the SQL names. It is left this machine's files and the warehouse."""
    if any(statement.type == duckdb.StatementType.LOAD for statement in connection.extract_statements(sql)):
        raise InputError(f"{OFFLINE_VARIABLE} is set, so a query cannot install or load an extension.")
    allowed = ", ".join(literal(place) for place in (study.folder.absolute().anchor, f"{study.warehouse}/"))
    connection.execute(f"SET allowed_directories = [{allowed}]; SET enable_external_access = false")


def print_rows(rows: pa.RecordBatchReader, output_format: OutputFormat, stream: TextIO) -> None:
    """Print rows for a person, a spreadsheet or a program."""
    {"table": _write_table, "csv": write_csv, "json": _write_json}[output_format](rows, stream)


def _write_table(rows: pa.RecordBatchReader, stream: TextIO) -> None:
    first: list[pa.RecordBatch] = []
    count = 0
    for batch in rows:
        first += [batch.slice(0, _TABLE_ROWS - count)] if count < _TABLE_ROWS else []
        count += len(batch)
    shown = pa.Table.from_batches(first, rows.schema)
    columns = [_padded(shown.column(index).combine_chunks(), field) for index, field in enumerate(rows.schema)]
    stream.writelines("  ".join(cells).rstrip() + "\n" for cells in zip(*columns, strict=True))
    if count > _TABLE_ROWS:
        stream.write(f"({_TABLE_ROWS:,} of {count:,} rows; --format csv or json prints them all)\n")


def _padded(column: pa.Array, field: pa.Field) -> list[str]:
    """A column's heading, rule and cells, all of one width."""
    if pa.types.is_floating(field.type):
        texts = [None if value is None else f"{value:.10g}" for value in column.to_pylist()]
    else:
        texts = as_text(column, field).to_pylist()
    limit = _SHAPE_WIDTH if is_geometry(field) or pa.types.is_nested(field.type) else _CELL_WIDTH
    cells = [("NULL" if text is None else text).translate(_VISIBLE) for text in (field.name, *texts)]
    cells = [cell if cell_len(cell) <= limit else set_cell_size(cell, limit - 3) + "..." for cell in cells]
    width = max(map(cell_len, cells))
    cells.insert(1, "-" * width)
    if is_number(field):
        return [cell.rjust(width) for cell in cells]
    return [set_cell_size(cell, width) for cell in cells]


def _write_json(rows: pa.RecordBatchReader, stream: TextIO) -> None:
    names = rows.schema.names
    if len(set(names)) < len(names):
        raise InputError(f"JSON needs a different name for each column, and the query has {names}. Use AS.")
    opening = "["
    for batch in rows:
        columns = list(map(as_json_values, batch.columns, rows.schema))
        for values in zip(*columns, strict=True):
            stream.write(f"{opening}\n{json.dumps(dict(zip(names, values, strict=True)), ensure_ascii=False)}")
            opening = ","
    stream.write("[]\n" if opening == "[" else "\n]\n")
