"""`manifest.json`: which run's files are each month's tables in a bucket."""

from collections.abc import Callable
from datetime import datetime
from typing import Annotated, TypeVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError
from tenacity import RetryError, Retrying, retry_if_result, stop_after_attempt, wait_random_exponential

from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.bucket import objects
from ttp_pipeline.storage.bucket.client import StoreError
from ttp_pipeline.study.storage_path import BucketPath
from ttp_pipeline.warehouse.layout import FORMAT_VERSION

MANIFEST_FILE = "manifest.json"

_Result = TypeVar("_Result")
_MOST_LOST_RACES = 40
_MONTH = r"[12]\d{3}-(0[1-9]|1[0-2])"
_Folder = Annotated[str, Field(pattern=rf"^months/month={_MONTH}/\w+$")]
"""One upload of one month, relative to the manifest. Its objects never change."""


class PublishedFiles(BaseModel):
    folder: _Folder
    rows: dict[str, int]
    """Of each table, which is `<folder>/<table>.parquet`."""


class Manifest(BaseModel):
    """Every folder of tables in the bucket is listed here from before its first object until after its last."""

    model_config = ConfigDict(extra="allow")

    format_version: int = FORMAT_VERSION
    revision: int = 0
    """Rises with each change, so that no two versions of the manifest have one ETag."""
    months: dict[Annotated[str, Field(pattern=f"^{_MONTH}$")], PublishedFiles] = {}
    uploading: dict[_Folder, AwareDatetime] = {}
    """Folders that a run has begun, and when. Only a folder that is still here may be published."""
    retired: dict[_Folder, AwareDatetime] = {}
    """Folders that are replaced or given up, and from when they may be deleted."""

    def give_up(self, folder: str, now: datetime) -> None:
        del self.uploading[folder]
        self.retired[folder] = now


def read_manifest(warehouse: BucketPath) -> tuple[Manifest, str | None]:
    """The manifest and its ETag, or an empty one and None."""
    content, etag = objects.read(warehouse / MANIFEST_FILE)
    try:
        return Manifest.model_validate_json(content) if etag else Manifest(), etag
    except ValidationError:
        raise InputError(
            f"{warehouse / MANIFEST_FILE}: it is damaged, or is not a warehouse's that this release can read."
        ) from None


def change_manifest(warehouse: BucketPath, change: Callable[[Manifest], _Result]) -> _Result:
    """Apply a change to the latest manifest, all at once. It may be called again on a manifest that already has it."""

    def attempt() -> list[_Result]:
        manifest, etag = read_manifest(warehouse)
        require_known(warehouse, manifest)
        before = manifest.model_copy(deep=True)
        result = change(manifest)
        if manifest == before:
            return [result]
        manifest.revision, manifest.format_version = manifest.revision + 1, FORMAT_VERSION
        content = manifest.model_dump_json(indent=1).encode()
        return [result] if objects.write_if_unchanged(warehouse / MANIFEST_FILE, content, etag) else []

    return until_won(warehouse / MANIFEST_FILE, attempt)[0]


def until_won(path: BucketPath, attempt: Callable[[], _Result]) -> _Result:
    """Repeat a read and a conditional write of `path` until no other writer comes between them."""
    retrying = Retrying(
        retry=retry_if_result(lambda result: not result),
        stop=stop_after_attempt(_MOST_LOST_RACES),
        wait=wait_random_exponential(multiplier=0.02, max=1),
    )
    try:
        return retrying(attempt)
    except RetryError:
        raise StoreError(
            f"{path}: the store refused {_MOST_LOST_RACES} conditional writes in a row. Run the month again."
        ) from None


def require_known(warehouse: BucketPath, manifest: Manifest) -> None:
    """Refuse to change a later release's warehouse."""
    if manifest.format_version > FORMAT_VERSION:
        raise InputError(
            f"{warehouse}: it is written in format {manifest.format_version}, and this release knows format "
            f"{FORMAT_VERSION}. Upgrade ttp-pipeline."
        )
