"""The SQL that defines the warehouse's views and their comments."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ttp_pipeline.storage.database import identifier, literal, statement
from ttp_pipeline.warehouse.derived import creation_order, derived_views, macro_definitions, macros, opening_comment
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
            return _view(name, f"{_stored_query(SCHEMAS[name], tables[name])} WHERE {condition}")
        return defined.get(name) or _view(name, queries[name])

    names = creation_order(only or [*SCHEMAS, *queries, *defined])
    return "\n".join(each for name in names for each in statements(name)[: None if with_comments else 1])


@cache
def described(name: str) -> TableSchema:
    """What one row of a table, view, macro or `folder/statement` is, and what each column means. Empty if unknown.

    In a query's opening comment `@a, b: text` describes columns, and the text `As in other.` borrows their meanings.
    """
    if schema := SCHEMAS.get(name):
        return schema._replace(columns={"month": _MONTH_COMMENT} | dict(schema.columns))
    queries = derived_views() | {macro.name: macro.definition for macro in macros()}
    query = statement(name) if "/" in name else queries.get(name, "")
    comment, *parts = re.split(r" @([\w, ]+): ", opening_comment(query))
    columns: dict[str, str] = {}
    for names, text in zip(parts[::2], parts[1::2], strict=True):
        other = re.fullmatch(r"As in (\w+)\.", text)
        columns |= {each: described(other[1]).columns[each] if other else text for each in names.split(", ")}
    return TableSchema(comment, columns)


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


def _view(name: str, query: str) -> list[str]:
    """The view, and then its comments."""
    view, (comment, columns, *_) = identifier(name), described(name)
    return [
        f"CREATE OR REPLACE VIEW {view} AS\n{query}\n;",
        f"COMMENT ON VIEW {view} IS {literal(comment)};",
        *(f"COMMENT ON COLUMN {view}.{identifier(column)} IS {literal(text)};" for column, text in columns.items()),
    ]
