"""What a warehouse does, whether it is a folder or a bucket."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.storage.database import Connection
from ttp_pipeline.storage.files import read_bytes
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.warehouse.definitions import TableFiles
from ttp_pipeline.warehouse.layout import FORMAT_VERSION


class Warehouse(ABC):
    """Each month has one file per table, and all of a month's files come from one run."""

    location: StoragePath

    @abstractmethod
    def months(self) -> list[Month]:
        """The published months, oldest first."""

    @abstractmethod
    def month_files(self, month: Month) -> Mapping[str, StoragePath]:
        """A published month's file for each table that it has."""

    @abstractmethod
    def table_files(self) -> dict[str, TableFiles]:
        """What each table's view reads."""

    @abstractmethod
    def readable_from(self, connection: Connection) -> AbstractContextManager[None]:
        """Let a connection read the files."""

    @abstractmethod
    def prepare_to_write(self) -> None:
        """Refuse a place that cannot be published to, and clear up after killed runs."""

    @abstractmethod
    def publish(self, month: Month, files: Mapping[str, Path]) -> None:
        """Make copies of these files the month's tables, all at once. Of two runs, the last replaces all tables."""

    @abstractmethod
    def relink(self) -> None:
        """Make `ttp.duckdb` read this warehouse, or raise."""

    @abstractmethod
    def finish_interrupted(self) -> None:
        """Settle each month that a killed run left between two states."""

    @abstractmethod
    def update_catalog(self) -> None:
        """Bring `ttp.duckdb` up to date, as `publish` does at its end."""

    def require_months(self) -> list[Month]:
        """The published months, of which there must be one."""
        if not (months := self.months()):
            raise InputError(f"{self.location}: no month is published here. Use `ttp run` first, or pass --warehouse.")
        return months

    def run(self, month: Month) -> dict[str, Any]:
        """A published month's row of `runs`."""
        path = self.month_files(month)["runs"]
        try:
            # An Arrow thread that lets go of Python's bytes while the interpreter exits aborts the process.
            file = pq.ParquetFile(pa.BufferReader(read_bytes(path)), pre_buffer=False)
            (row,) = file.read(use_threads=False).to_pylist()
        except pa.ArrowInvalid as error:
            raise InputError(f"{path}: the file is damaged ({error}).") from None
        return dict(row)

    def require_known_format(self) -> None:
        """Refuse a later release's warehouse, whose tables this one would leave behind or misread."""
        for month in self.months():
            if (written_in := self.run(month)["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{self.location}: {month} is written in format {written_in}, and this release knows format "
                    f"{FORMAT_VERSION}. Upgrade ttp-pipeline."
                )

    def require_replaceable(self, month: Month, study_name: str) -> None:
        """Refuse to write into a later release's warehouse, or over another study's month."""
        self.require_known_format()
        if month in self.months() and (owner := self.run(month)["study_name"]) != study_name:
            path = self.month_files(month)["runs"]
            way_out = f", or delete {path} to let this one replace the month" if isinstance(path, Path) else ""
            raise InputError(
                f"{self.location}: {month} here belongs to the study {owner!r}, not {study_name!r}. "
                f"Give each study its own warehouse{way_out}."
            )
