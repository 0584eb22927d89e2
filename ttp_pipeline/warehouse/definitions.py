"""The SQL that defines the warehouse's views and their comments."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ttp_pipeline.storage.database import identifier, literal
from ttp_pipeline.warehouse.derived import creation_order, derived_views, macro_definitions, macros
from ttp_pipeline.warehouse.layout import SCHEMAS, TableSchema

_MONTH_COMMENT = "The month, as YYYY-MM."
_MONTH_OF_FILE = r"regexp_extract(filename, '.*month=(\d{4}-\d\d)', 1)"
_FULL_TYPES = {"GEOMETRY": "GEOMETRY('OGC:CRS84')"}


class TableFiles(NamedTuple):
    """What one table's view reads."""

    patterns: Sequence[str] = ()
    """Paths, globs or addresses, each with `month=YYYY-MM` in it."""
    rows_per_month: int = 0
    """An estimate, from which DuckDB orders its joins."""


def view_definitions(
    tables: Mapping[str, TableFiles], condition: str = "true", *, only: Sequence[str] = (), with_comments: bool = True
) -> str:
    """The statements that create every view and macro, or `only` some and what they use.

    Each stored table's rows must meet `condition`.
    """
    queries, defined = derived_views(), macro_definitions()

    def statements(name: str) -> list[str]:
        if name in SCHEMAS:
            return _view(name, f"{_stored_query(SCHEMAS[name], tables[name])} WHERE {condition}", SCHEMAS[name])
        return defined.get(name) or _view(name, queries[name], _commented_schema(queries[name]))

    names = creation_order(only or [*SCHEMAS, *queries, *defined])
    return "\n".join(each for name in names for each in statements(name)[: None if with_comments else 1])


def described(name: str) -> TableSchema:
    """What one row of a table, view or macro is, and for the first two what each column means. Empty if unknown."""
    if query := derived_views().get(name):
        return _commented_schema(query)
    if schema := SCHEMAS.get(name):
        return schema._replace(columns={"month": _MONTH_COMMENT} | schema.columns)
    return TableSchema(next((macro.comment for macro in macros() if macro.name == name), ""), {})


def _stored_query(schema: TableSchema, files: TableFiles) -> str:
    """With the columns declared, DuckDB opens only the months that a query needs. A missing column is null."""
    types = {column: _FULL_TYPES.get(kind, kind) for column, kind in schema.types.items()}
    if not files.patterns:
        nulls = ", ".join(f"NULL::{kind} AS {identifier(column)}" for column, kind in types.items())
        return f"FROM (SELECT NULL::VARCHAR AS month, {nulls} LIMIT 0)"
    declared = ", ".join(
        f"{literal(column)}: {{name: {literal(column)}, type: {literal(kind)}, default_value: NULL}}"
        for column, kind in types.items()
    )
    return (
        f"SELECT {_MONTH_OF_FILE} AS month, {', '.join(map(identifier, types))}\n"
        f"FROM read_parquet([{', '.join(map(literal, files.patterns))}], schema = MAP {{{declared}}},\n"
        f"filename = true, hive_partitioning = false, explicit_cardinality = {max(files.rows_per_month, 1)})"
    )


def _commented_schema(query: str) -> TableSchema:
    """Read a query's opening comment, in which `@column: text` describes a column."""
    header = re.match(r"(--.*\n)*", query)
    text = " ".join(line.removeprefix("--").strip() for line in (header[0] if header else "").splitlines())
    comment, *columns = re.split(r" ?@(\w+): ", text)
    return TableSchema(comment, dict(zip(columns[::2], columns[1::2], strict=True)))


def _view(name: str, query: str, schema: TableSchema) -> list[str]:
    """The view, and then its comments."""
    view = identifier(name)
    columns = ({"month": _MONTH_COMMENT} if name in SCHEMAS else {}) | schema.columns
    return [
        f"CREATE OR REPLACE VIEW {view} AS\n{query}\n;",
        f"COMMENT ON VIEW {view} IS {literal(schema.comment)};",
        *(f"COMMENT ON COLUMN {view}.{identifier(column)} IS {literal(text)};" for column, text in columns.items()),
    ]
