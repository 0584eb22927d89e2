"""Where a run's steps leave files for each other, by name. A step always gets a folder on its own machine."""

import glob
import os
import shutil
import time
from contextlib import AbstractContextManager, suppress
from dataclasses import fields, is_dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar, cast

from ttp_pipeline.storage.bucket import mirror, objects
from ttp_pipeline.storage.bucket.lease import leased
from ttp_pipeline.storage.bucket.objects import Listed
from ttp_pipeline.storage.files import SourceFile, read_bytes, write_bytes
from ttp_pipeline.storage.locks import Timeout, locked
from ttp_pipeline.study.storage_path import BucketPath, StoragePath, bucket_original

_Value = TypeVar("_Value")
_ABANDONED_AFTER_S = 14 * 86_400
_MARK = ".seconds"
"""The suffix of the file that says that a step has finished, and how long it took."""


class WorkStore:
    """A folder that every task of the run can see."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.location: StoragePath = folder

    def begin(self, name: str) -> Path:
        """An empty folder. What had this name before no longer counts as finished."""
        (self.folder / f"{name}{_MARK}").unlink(missing_ok=True)
        shutil.rmtree(self.folder / name, ignore_errors=True)
        (self.folder / name).mkdir(parents=True)
        return self.folder / name

    def finish(self, name: str, seconds: float) -> None:
        """Offer a folder to the other tasks."""
        write_bytes(self.location / f"{name}{_MARK}", str(seconds).encode())

    def is_finished(self, name: str) -> bool:
        return (self.folder / f"{name}{_MARK}").exists()

    def fetch(self, name: str) -> Path | None:
        """The named folder on this machine, or None if it is gone."""
        return self.folder / name if (self.folder / name).is_dir() else None

    def carry(self, name: str, value: _Value) -> _Value:
        """The value, such that any task that has fetched `name` can read each `SourceFile` in it."""
        (self.folder / name).mkdir(exist_ok=True)
        return value

    def seconds(self) -> dict[str, float]:
        """How long each finished folder took, in the order of finishing."""
        marks = self._marks()
        contents = objects.in_parallel(read_bytes, marks)
        return {mark.name.removesuffix(_MARK): float(text) for mark, text in zip(marks, contents, strict=True)}

    def exclusive(self) -> AbstractContextManager[None]:
        """A lock among the run's tasks, on any machine. It outlasts `remove`."""
        return locked(self.folder.with_suffix(".exclusive"))

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _marks(self) -> list[StoragePath]:
        return [*sorted(self.folder.glob(f"*{_MARK}"), key=lambda path: path.stat().st_mtime_ns)]


class BucketWorkStore(WorkStore):
    """A prefix of a bucket. Each machine keeps copies of the folders that it has used."""

    location: BucketPath

    def __init__(self, folder: Path, location: BucketPath) -> None:
        self.folder, self.location = folder, location

    def begin(self, name: str) -> Path:
        objects.delete([self.location / f"{name}{_MARK}"])
        mirror.forget(self.folder / name)
        self._drop_finished_runs()
        return super().begin(name)

    def finish(self, name: str, seconds: float) -> None:
        mirror.share_folder(self.folder / name)
        super().finish(name, seconds)

    def is_finished(self, name: str) -> bool:
        return objects.look_up(self.location / f"{name}{_MARK}") is not None

    def fetch(self, name: str) -> Path | None:
        return self.folder / name if mirror.fetch_folder(self.folder / name) else None

    def carry(self, name: str, value: _Value) -> _Value:
        super().carry(name, value)
        carried = _with_files_in(self.folder / name, value)
        mirror.share_folder(self.folder / name)
        return cast(_Value, carried)

    def exclusive(self) -> AbstractContextManager[None]:
        return leased(self.location.parent / f"{self.location.name}.exclusive")

    def remove(self) -> None:
        # The marks go first, so that no step passes for finished without its files.
        objects.delete(self.location / mark.name for mark in self._marks())
        objects.delete_folder(self.location)
        super().remove()

    def _marks(self) -> list[StoragePath]:
        listing = sorted(objects.listing(self.location / ""), key=lambda listed: listed.modified)
        return [listed.path for listed in listing if listed.path.name.endswith(_MARK)]

    def _drop_finished_runs(self) -> None:
        """`remove` runs on one machine. Each of the others drops its copy when it next works for this warehouse."""
        for folder in self.folder.parent.glob("*/"):
            # A run that is still pulling, or is on one machine, has nothing in the bucket either.
            is_copy = folder != self.folder and mirror.is_copy(folder / "pull")
            if is_copy and not objects.listing(self.location.parent / folder.name / ""):
                shutil.rmtree(folder, ignore_errors=True)


def work_store(folder: Path, *, is_shared: bool) -> WorkStore:
    """The store that a work folder stands for. Unless several machines share it, it stays on this one's disk."""
    original = bucket_original(folder) if is_shared else None
    return BucketWorkStore(folder, original) if original else WorkStore(folder)


def sweep_abandoned(work_folder: Path) -> None:
    """Remove the work files of killed processes, and those of DAG runs that have stood still for 14 days."""
    for lock in work_folder.glob("*.lock"):
        with suppress(Timeout, OSError), locked(lock, wait=False):
            shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
    for folder in work_folder.glob("*/"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_S and not folder.with_suffix(".lock").exists():
                shutil.rmtree(folder)
    if work := bucket_original(work_folder):
        _sweep_bucket(work)
        mirror.sweep_scratch()


def _sweep_bucket(work: BucketPath) -> None:
    now = datetime.now(UTC)
    runs: dict[str, list[Listed]] = {}
    for listed in objects.listing(work / ""):
        runs.setdefault(listed.path.below(work).partition("/")[0], []).append(listed)
    for files in runs.values():
        if (now - max(listed.modified for listed in files)).total_seconds() > _ABANDONED_AFTER_S:
            objects.delete(listed.path for listed in files)
    for folder in (work, work.parent / "_cache"):
        objects.abort_uploads(folder, begun_before=now - timedelta(days=1))


def _with_files_in(folder: Path, value: Any) -> Any:
    if isinstance(value, SourceFile):
        return _linked_into(folder / value.sha256[:24], value)
    if isinstance(value, list | tuple):
        return type(value)(_with_files_in(folder, item) for item in value)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(
            value, **{each.name: _with_files_in(folder, getattr(value, each.name)) for each in fields(value)}
        )
    return value


def _linked_into(place: Path, file: SourceFile) -> SourceFile:
    place.mkdir(exist_ok=True)
    is_shapefile = file.path.suffix.lower() == ".shp"
    for part in file.path.parent.glob(f"{glob.escape(file.path.stem)}.???") if is_shapefile else [file.path]:
        if not (place / part.name).exists():
            try:
                os.link(part.resolve(), place / part.name)
            except OSError:
                shutil.copyfile(part, place / part.name)
    return replace(file, path=place / file.path.name)
