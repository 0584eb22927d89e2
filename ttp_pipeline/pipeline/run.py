"""One run of one month: its work folder, and what each step leaves there for the next."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline.account import Account
from ttp_pipeline.process.failures import machine_failures
from ttp_pipeline.storage.cache import fingerprint
from ttp_pipeline.storage.locks import locked
from ttp_pipeline.storage.work_store import WorkStore, work_store
from ttp_pipeline.study import Study

log = logging.getLogger(__name__)

_Record = TypeVar("_Record")
_OWN_PATH = "path in the warehouse"
"""In a record. Each machine has the warehouse, or its copies from a bucket, in a place of its own."""
_inner_steps_s: ContextVar[list[float] | None] = ContextVar("inner_steps_s", default=None)


@dataclass(frozen=True)
class Trial:
    """A run that only checks its inputs. All that it makes, except downloads, goes into a temporary folder."""

    folder: Path
    reports: list[Account] = field(default_factory=list)
    """What the steps have understood so far."""


@dataclass(frozen=True)
class Run:
    """Steps share nothing but its store, so each may run in another process or on another machine."""

    study: Study
    month: Month
    run_id: str
    trial: Trial | None = None
    is_on_one_machine: bool = False
    """Its work files then stay on the scratch disk, even if the warehouse is a bucket."""

    @property
    def caching_study(self) -> Study:
        """The study, with the warehouse in which this run may leave work files and cached results."""
        return self.study.model_copy(update={"warehouse": self.trial.folder}) if self.trial else self.study

    @property
    def folder(self) -> Path:
        return self.caching_study.work_folder / f"{self.month}-{fingerprint(self.study.name, self.run_id)}"

    @property
    def store(self) -> WorkStore:
        return work_store(self.folder, is_shared=not self.is_on_one_machine)

    @contextmanager
    def step(self, name: str, part: int | None = None) -> Iterator[Path]:
        """Give a step an empty folder, and record its time once it has finished, less that of any step within it."""
        started, outer = time.perf_counter(), _inner_steps_s.get()
        inner: list[float] = []
        token = _inner_steps_s.set(inner)
        try:
            with machine_failures(self.study):
                yield self.store.begin(_folder_name(name, part))
                seconds = time.perf_counter() - started - sum(inner)
                self.store.finish(_folder_name(name, part), seconds)
        finally:
            _inner_steps_s.reset(token)
        if outer is not None:
            outer.append(time.perf_counter() - started)
        if (part is None or outer is not None) and not self.trial:
            log.info("%s: %s took %.1f s", self.month, name, seconds)

    def report(self, account: Account) -> None:
        """Tell a trial what a step has understood, even if the step goes on to fail. A real run logs its doubts."""
        if self.trial:
            self.trial.reports.append(account)
            return
        for doubt in account.new_doubts:
            log.warning("%s: %s", account.title, doubt)

    def has_output(self, name: str, part: int | None = None) -> bool:
        """Whether a step's work files are there."""
        return self.store.is_finished(_folder_name(name, part))

    def output(self, name: str, part: int | None = None) -> Path:
        """The folder of a step that has finished."""
        if not self.has_output(name, part):
            raise self._missing(name)
        return self.fetched(_folder_name(name, part), name)

    def fetched(self, name: str, step: str) -> Path:
        """A folder that a step has left for the others, on this machine."""
        with machine_failures(self.study):
            if folder := self.store.fetch(name):
                return folder
        raise self._missing(step)

    def remember(self, step: str, record: object) -> None:
        """Keep a typed value in the folder of a step that is running."""
        root = self.caching_study.local_folder

        def spelt(value: object) -> object:
            if isinstance(value, Path):
                return {_OWN_PATH: value.relative_to(root).as_posix()} if value.is_relative_to(root) else str(value)
            return to_jsonable_python(value)

        text = json.dumps(TypeAdapter(type(record)).dump_python(record), default=spelt)
        (self.folder / step / "record.json").write_text(text, encoding="ascii")

    def recall(self, step: str, kind: type[_Record]) -> _Record:
        """What a finished step passed to `remember`."""
        root = self.caching_study.local_folder

        def read(value: dict[str, Any]) -> object:
            return root / value[_OWN_PATH] if _OWN_PATH in value else value

        stored = (self.output(step) / "record.json").read_bytes()
        return TypeAdapter(kind).validate_python(json.loads(stored, object_hook=read))

    def step_timings_s(self) -> dict[str, float]:
        """Seconds per finished step, its parts added up."""
        timings: dict[str, float] = {}
        for name, seconds in self.store.seconds().items():
            step = name.partition("-")[0]
            timings[step] = timings.get(step, 0) + seconds
        return timings

    def _missing(self, step: str) -> InputError:
        return InputError(
            f"{self.store.location}: the work files of the {step} step are missing. Run the month again from pull."
        )


def discard(run: Run) -> None:
    """Remove a run's work files, if there are any."""
    run.store.remove()


@contextmanager
def owned(run: Run) -> Iterator[None]:
    """Tie a run's work files to this process, so that the next run can tell if it was killed."""
    with locked(run.folder.with_suffix(".lock")):
        try:
            yield
        finally:
            discard(run)


def _folder_name(step: str, part: int | None) -> str:
    return step if part is None else f"{step}-{part:03d}"
