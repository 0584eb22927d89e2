"""The warehouse as DuckDB views in memory, for our commands and for Python."""

import glob
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pyarrow.parquet as pq

from ttp_pipeline.months import Month
from ttp_pipeline.storage.database import Connection, connect
from ttp_pipeline.study import Study
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.warehouse.definitions import TableFiles, view_definitions
from ttp_pipeline.warehouse.kinds import warehouse_at
from ttp_pipeline.warehouse.layout import TABLES


@contextmanager
def open_results(
    warehouse: str | StoragePath, *, spatial: bool = False, with_comments: bool = True
) -> Iterator[Connection]:
    """Open every table, view and macro of a warehouse. It leaves `ttp.duckdb` alone, so nobody's lock is in the way.

    Args:
        warehouse: A folder or `s3://bucket/prefix`.
        spatial: Whether to load DuckDB's spatial functions.
        with_comments: Whether the views and columns get their descriptions. It opens sooner without them.

    Returns:
        A DuckDB connection, for a `with` block. On a bucket, it reads the runs that were published when it was opened.
    """
    store = warehouse_at(warehouse)
    store.require_months()
    with connect(spatial=spatial) as connection, store.readable_from(connection):
        # One transaction is quicker than one for each of hundreds of statements.
        connection.execute(f"BEGIN;\n{view_definitions(store.table_files(), with_comments=with_comments)}\nCOMMIT")
        yield connection


@contextmanager
def open_unpublished(
    study: Study, month: Month, files: Mapping[str, Path], names: Sequence[str], *, with_history: bool
) -> Iterator[Connection]:
    """Open some views and macros on a run's `files`, by table, as if it were published as the latest month.

    `with_history` adds the warehouse's earlier months.
    """
    store = warehouse_at(study.warehouse)
    earlier = [store.month_files(each) for each in store.months() if each < month] if with_history else []
    with tempfile.TemporaryDirectory(prefix="ttp-month-") as scratch, connect(study) as connection:
        # A view takes the month from its file's path.
        (folder := Path(scratch) / f"month={month}").mkdir()
        own = {table: folder / table for table in files}
        for table, link in own.items():
            link.symlink_to(files[table].resolve())
        tables = {
            table: TableFiles(
                [glob.escape(str(each[table])) for each in (*earlier, own) if table in each],
                pq.read_metadata(own[table]).num_rows if table in own else 0,
            )
            for table in TABLES
        }
        with store.readable_from(connection) if earlier else nullcontext():
            connection.execute(view_definitions(tables, only=names, with_comments=False))
            yield connection
