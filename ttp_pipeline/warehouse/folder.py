"""A warehouse in a folder: `<table>/month=YYYY-MM/data.parquet`."""

import glob
import logging
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.storage.cache import fingerprint
from ttp_pipeline.storage.database import Connection
from ttp_pipeline.storage.files import written_whole
from ttp_pipeline.storage.locks import locked
from ttp_pipeline.warehouse.catalog import catalog_definitions, write_catalog
from ttp_pipeline.warehouse.definitions import TableFiles
from ttp_pipeline.warehouse.interface import Warehouse
from ttp_pipeline.warehouse.layout import CATALOG_FILE, TABLES, table_file
from ttp_pipeline.warehouse.swap import finish_interrupted, publish_tables, publishing_folder

log = logging.getLogger(__name__)


class FolderWarehouse(Warehouse):
    location: Path

    def __init__(self, location: Path) -> None:
        self.location = location

    def months(self) -> list[Month]:
        files = self._existing("runs", "month=[12][0-9][0-9][0-9]-[01][0-9]/data.parquet")
        return [Month.parse(file.parent.name.removeprefix("month=")) for file in files]

    def month_files(self, month: Month) -> dict[str, Path]:
        return {table: path for table in TABLES if (path := table_file(self.location, table, month)).exists()}

    def table_files(self) -> dict[str, TableFiles]:
        """Globs, so that a new month needs no change to the views."""
        tables = dict.fromkeys(TABLES, TableFiles())
        for table in TABLES:
            if files := self._existing(table, "month=*/*.parquet"):
                pattern = f"{glob.escape(str(self.location / table))}/month=*/*.parquet"
                tables[table] = TableFiles([pattern], _row_count(files[-1]))
        return tables

    def readable_from(self, connection: Connection) -> AbstractContextManager[None]:
        return nullcontext()

    def prepare_to_write(self) -> None:
        self.finish_interrupted()

    def finish_interrupted(self) -> None:
        finish_interrupted(self.location)

    def publish(self, month: Month, files: Mapping[str, Path]) -> None:
        finish_interrupted(self.location)
        publish_tables(self.location, month, files)
        self.update_catalog()

    def update_catalog(self) -> None:
        try:
            self._refresh_catalog(is_forced=False)
        except InputError as error:
            log.warning("%s The next run tries again.", error)

    def relink(self) -> None:
        self._refresh_catalog(is_forced=True)

    def _existing(self, table: str, pattern: str) -> list[Path]:
        # During a swap, a link to a file that is still to come leads nowhere.
        return sorted(file for file in (self.location / table).glob(pattern) if file.exists())

    def _refresh_catalog(self, *, is_forced: bool) -> None:
        """Unless its views are out of date, the file is not opened, and so an analyst's lock cannot block a refresh."""
        catalog, stamp = self.location / CATALOG_FILE, publishing_folder(self.location) / "catalog.stamp"
        with locked(stamp.with_suffix(".lock")):
            tables = self.table_files()
            definitions = catalog_definitions(catalog, tables)
            unsized = {table: TableFiles(files.patterns) for table, files in tables.items()}
            wanted = fingerprint(catalog_definitions(catalog, unsized))
            for abandoned in self.location.glob(f".{catalog.stem}-*.partial*"):
                abandoned.unlink()
            if not catalog.exists():
                with written_whole(catalog) as partial:
                    write_catalog(partial, definitions)
            elif is_forced or not stamp.exists() or stamp.read_text() != wanted:
                try:
                    # In place, which keeps whatever an analyst has saved there.
                    write_catalog(catalog, definitions)
                except duckdb.Error as error:
                    raise InputError(f"{catalog}: its views are not updated. DuckDB says: {error}.") from None
            stamp.write_text(wanted)


def _row_count(path: Path) -> int:
    """Only an estimate depends on it, so a damaged file is left for the query that reads it to report."""
    try:
        return int(pq.read_metadata(path).num_rows)
    except (pa.ArrowInvalid, OSError):
        return 0
