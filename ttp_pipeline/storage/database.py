"""In-memory DuckDB connections, and the statements in `sql/` that run on them."""

import glob
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb

from ttp_pipeline.resources import SQL_FOLDER
from ttp_pipeline.study import Study

Connection = duckdb.DuckDBPyConnection


@contextmanager
def connect(
    study: Study | None = None, *, spatial: bool = False, spill_folder: Path | None = None
) -> Iterator[Connection]:
    """Open a private database that works in UTC, downloads nothing and keeps to the study's memory limit.

    What does not fit goes under `spill_folder`, or else the system's temporary folder.
    """
    with tempfile.TemporaryDirectory(prefix="ttp-spill-", dir=spill_folder) as spill:
        config: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "temp_directory": spill,
            # The operating system already caches files; a second copy only raises peak memory.
            "enable_external_file_cache": False,
        }
        if study is not None:
            config["memory_limit"] = study.resources.memory_limit
            config["threads"] = study.resources.duckdb_threads
        with duckdb.connect(config=config) as connection:
            connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
            if spatial:
                load_spatial(connection)
            yield connection


def load_spatial(connection: Connection) -> None:
    """Load the spatial extension, with longitude before latitude."""
    load_extension(connection, "spatial")
    connection.execute("SET geometry_always_xy = true")


def load_extension(connection: Connection, name: str) -> None:
    """Load an extension from its wheel."""
    extension = files(f"duckdb_extension_{name}") / "extensions" / f"v{duckdb.__version__}" / f"{name}.duckdb_extension"
    connection.execute(f"LOAD {literal(str(extension))}")


@cache
def statement(name: str) -> str:
    """The text of `sql/<name>.sql`, without its closing semicolon."""
    return (SQL_FOLDER / f"{name}.sql").read_text(encoding="utf-8").rstrip().removesuffix(";")


def execute(connection: Connection, name: str, /, **parameters: Any) -> Connection:
    """Run `sql/<name>.sql`, which must mention each of `parameters` as `$name`."""
    return connection.execute(statement(name), parameters)


def create_table(connection: Connection, table: str, name: str, /, **parameters: Any) -> None:
    """Keep the result of the query `sql/<name>.sql` as a table."""
    connection.execute(f"CREATE OR REPLACE TABLE {identifier(table)} AS\n{statement(name)}", parameters)


def create_view(connection: Connection, view: str, name: str) -> None:
    """Name the query `sql/<name>.sql`. A view takes no parameters."""
    connection.execute(f"CREATE OR REPLACE VIEW {identifier(view)} AS\n{statement(name)}")


def view_parquet(connection: Connection, view: str, paths: Path | Sequence[Path]) -> None:
    """Name one or more Parquet files of one schema."""
    listed = ", ".join(literal(glob.escape(str(path))) for path in ([paths] if isinstance(paths, Path) else paths))
    connection.execute(
        f"CREATE OR REPLACE VIEW {identifier(view)} AS FROM read_parquet([{listed}], hive_partitioning = false)"
    )


def view_tables(connection: Connection, *paths: Path, prefix: str = "") -> None:
    """Name each Parquet file after its stem."""
    for path in paths:
        view_parquet(connection, prefix + path.stem, path)


def write_parquet(connection: Connection, path: Path, name: str, /, **parameters: Any) -> int:
    """Write the result of the query `sql/<name>.sql` and return its number of rows."""
    return copy_to_parquet(connection, statement(name), path, parameters)


def copy_to_parquet(
    connection: Connection, query: str, path: Path, parameters: dict[str, Any], *options: str, codec: str = "zstd"
) -> int:
    """Write a query's result with further `COPY` options, and return its number of rows."""
    settings = ", ".join(["FORMAT parquet", f"COMPRESSION {codec}", *options])
    copy = f"COPY (\n{query}\n) TO {literal(str(path))} ({settings})"
    return int(connection.execute(copy, parameters).fetchall()[0][0])


def literal(text: str) -> str:
    """Quote text for the few places where DuckDB takes no parameter."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    """Quote a table's or column's name."""
    return '"' + name.replace('"', '""') + '"'
