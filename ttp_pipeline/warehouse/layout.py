"""The warehouse's layout: `<table>/month=YYYY-MM/data.parquet`, and what each table holds."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ttp_pipeline.months import Month

FORMAT_VERSION = 3
"""It rises with each new table. An earlier release would replace a month and leave that table's rows from another run
beside its own, and it refuses to write where it finds a higher number. Every earlier format is read as it is."""
CATALOG_FILE = "ttp.duckdb"


class TableSchema(NamedTuple):
    comment: str
    columns: dict[str, str]
    """Each column's comment, in the table's order."""
    types: Mapping[str, str] = {}
    """Each column's type in DuckDB."""
    key: Sequence[str] = ()
    """The columns that tell a month's rows apart."""
    is_optional: bool = False
    """Whether a run may leave it out, as it does the corridors of a study with none. It is then published empty."""


def _read_schema(path: Path) -> TableSchema:
    entry = tomllib.loads(path.read_text(encoding="utf-8"))
    comments = {name: comment for name, (_, comment) in entry["columns"].items()}
    types = {name: kind for name, (kind, _) in entry["columns"].items()}
    return TableSchema(entry["comment"], comments, types, entry["key"], entry.get("is_optional", False))


_FILES = sorted(Path(__file__).with_name("tables").glob("*.toml"), key=lambda path: (path.stem == "runs", path.stem))
SCHEMAS = {path.stem: _read_schema(path) for path in _FILES}
TABLES = tuple(SCHEMAS)
"""The stored tables. `runs` is last, and a month counts as published once it is there."""


def table_file(warehouse: Path, table: str, month: Month) -> Path:
    """One month of a table, in a folder."""
    return warehouse / table / f"month={month}" / "data.parquet"
