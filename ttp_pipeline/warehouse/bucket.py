"""A warehouse in a bucket: `months/month=YYYY-MM/<upload>/<table>.parquet`, and a manifest of the current uploads.

S3 has no rename and no lock, but it can replace one object on condition that nobody else has. So a run uploads its
tables under a new name and then turns the manifest to them. `ttp.duckdb` follows the manifest and names the objects.
"""

import logging
import tempfile
import uuid
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow.parquet as pq

from ttp_pipeline.errors import InputError, TtpError
from ttp_pipeline.months import Month
from ttp_pipeline.storage.bucket import objects
from ttp_pipeline.storage.bucket.client import StoreError
from ttp_pipeline.storage.bucket.duckdb_access import bucket_access
from ttp_pipeline.storage.database import Connection
from ttp_pipeline.study.storage_path import BucketPath
from ttp_pipeline.warehouse.catalog import catalog_definitions, write_catalog
from ttp_pipeline.warehouse.definitions import TableFiles
from ttp_pipeline.warehouse.interface import Warehouse
from ttp_pipeline.warehouse.layout import CATALOG_FILE, TABLES
from ttp_pipeline.warehouse.manifest import (
    Manifest,
    PublishedFiles,
    change_manifest,
    read_manifest,
    require_known,
    until_won,
)

log = logging.getLogger(__name__)

GRACE = timedelta(days=1)
"""For how long a replaced run stays for those who are reading it, and an upload may take."""


class BucketWarehouse(Warehouse):
    location: BucketPath

    def __init__(self, location: BucketPath) -> None:
        self.location = location

    def months(self) -> list[Month]:
        return sorted(map(Month.parse, self._manifest().months))

    def month_files(self, month: Month) -> dict[str, BucketPath]:
        files = self._manifest().months.get(str(month))
        return {table: self._object(files.folder, table) for table in TABLES if files and table in files.rows}

    def table_files(self) -> dict[str, TableFiles]:
        months = [files for _, files in sorted(self._manifest().months.items())]
        tables = dict.fromkeys(TABLES, TableFiles())
        for table in TABLES:
            if having := [files for files in months if table in files.rows]:
                addresses = [str(self._object(files.folder, table)) for files in having]
                tables[table] = TableFiles(addresses, having[-1].rows[table])
        return tables

    def readable_from(self, connection: Connection) -> AbstractContextManager[None]:
        return bucket_access(connection, self.location)

    def require_known_format(self) -> None:
        require_known(self.location, self._manifest())

    def prepare_to_write(self) -> None:
        """Refuse a store that could not turn the manifest safely, before any work is done."""
        self.require_known_format()
        if fault := objects.conditions_fault(self.location / "_work" / f"probe-{uuid.uuid4().hex}"):
            raise InputError(
                f"{self.location}: the store {fault}. Without If-Match and If-None-Match, runs could lose each other's "
                "months. Upgrade it, or use a folder or another store. Google Cloud Storage cannot hold a warehouse."
            )

    def publish(self, month: Month, files: Mapping[str, Path]) -> None:
        until_won(self.location, lambda: self._upload_and_commit(month, files))
        try:
            self.relink()
        except StoreError as error:
            raise StoreError(
                f"{month} is published, but {CATALOG_FILE} still shows what was there before. "
                f"Run `ttp relink {self.location}`. {error}"
            ) from None
        try:
            self._delete_retired()
        except TtpError as error:
            log.warning("%s The next run deletes the files that are no longer needed.", error)

    def finish_interrupted(self) -> None:
        """One write turns the manifest, so no month is ever between two states."""

    def update_catalog(self) -> None:
        self.relink()

    def relink(self) -> None:
        catalog = self.location / CATALOG_FILE

        def attempt() -> str | None:
            # The ETag before the manifest: whoever writes last has then seen every month that an earlier writer saw.
            current = objects.look_up(catalog)
            with tempfile.TemporaryDirectory(prefix="ttp-catalog-") as folder:
                path = Path(folder) / CATALOG_FILE
                write_catalog(path, catalog_definitions(catalog, self.table_files()), self.readable_from)
                return objects.write_if_unchanged(catalog, path.read_bytes(), current.etag if current else None)

        until_won(catalog, attempt)

    def _upload_and_commit(self, month: Month, files: Mapping[str, Path]) -> bool:
        """False if another run of the month has meanwhile taken this upload for an abandoned one."""
        folder = f"months/month={month}/{datetime.now(UTC):%Y%m%dT%H%M%SZ}_{uuid.uuid4().hex[:12]}"
        uploaded = PublishedFiles(folder=folder, rows={name: pq.read_metadata(files[name]).num_rows for name in files})

        def begin(manifest: Manifest) -> None:
            if folder not in manifest.retired:
                manifest.uploading.setdefault(folder, datetime.now(UTC))

        def commit(manifest: Manifest) -> bool:
            if manifest.uploading.pop(folder, None):
                now = datetime.now(UTC)
                if replaced := manifest.months.get(str(month)):
                    manifest.retired[replaced.folder] = now + GRACE
                manifest.months[str(month)] = uploaded
                for other in [other for other in manifest.uploading if f"month={month}/" in other]:
                    manifest.give_up(other, now)
            return manifest.months.get(str(month)) == uploaded

        change_manifest(self.location, begin)
        try:
            objects.in_parallel(lambda table: objects.upload(files[table], self._object(folder, table)), files)
        except StoreError:
            # The other run also aborts the parts in flight.
            with suppress(StoreError):
                if folder not in self._manifest().uploading:
                    return False
            raise
        return change_manifest(self.location, commit)

    def _delete_retired(self) -> None:
        """Only what the manifest says is retired, so that a lost or stale manifest never costs a table."""
        now = datetime.now(UTC)

        def retire_abandoned(manifest: Manifest) -> dict[str, datetime]:
            for folder in [folder for folder, begun in manifest.uploading.items() if now - begun > GRACE]:
                manifest.give_up(folder, now)
            return {folder: since for folder, since in manifest.retired.items() if since <= now}

        due = change_manifest(self.location, retire_abandoned)
        for folder in due:
            objects.delete_folder(self.location / folder)

        def forget(manifest: Manifest) -> None:
            # Not at once: a run that was taken for dead may still add objects.
            for folder in [folder for folder, since in due.items() if now - since > GRACE]:
                manifest.retired.pop(folder, None)

        if due:
            change_manifest(self.location, forget)

    def _manifest(self) -> Manifest:
        manifest, etag = read_manifest(self.location)
        if etag is None and objects.listing(self.location / "runs/month="):
            raise InputError(
                f"{self.location}: these are a folder's files, and a bucket needs another layout. "
                "Use `ttp copy` from the folder to an empty prefix."
            )
        return manifest

    def _object(self, folder: str, table: str) -> BucketPath:
        return self.location / folder / f"{table}.parquet"
