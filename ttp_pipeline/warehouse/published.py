"""A published month, as its row of `runs` describes it: the study file may have changed since."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.study.model import StudySettings
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.warehouse.kinds import warehouse_at


@dataclass(frozen=True)
class PublishedMonth:
    warehouse: StoragePath
    month: Month
    study_name: str
    timezone: str
    run_id: str
    package_version: str
    published_at: datetime
    settings: StudySettings

    @classmethod
    def read(cls, warehouse: str | StoragePath, month: Month | str | None = None) -> "PublishedMonth":
        """The given month, or else the latest."""
        store = warehouse_at(warehouse)
        months = store.require_months()
        month = Month.parse(month) if isinstance(month, str) else month or months[-1]
        if month not in months:
            raise InputError(f"{store.location}: {month} is not published. It has {_listed(months)}.")
        run = store.run(month)
        kept = ("study_name", "timezone", "run_id", "package_version", "published_at")
        keys = json.loads(run["settings"])
        # Format 1 had no such key, and ignored turns.
        keys["network"].setdefault("turns", "ignore")
        return cls(store.location, month, settings=StudySettings.as_recorded(keys), **{key: run[key] for key in kept})

    @property
    def methods(self) -> list[str]:
        return list(self.settings.solve.methods)

    @property
    def ks(self) -> list[int]:
        return sorted(self.settings.solve.k)

    @property
    def main_method(self) -> str:
        """The method to show when nobody names one."""
        return self.settings.solve.main_method

    @property
    def main_k(self) -> int:
        """The k to show when nobody names one: the paper's, or else the largest."""
        return self.settings.solve.main_k

    def require(self, what: str, value: object, known: Collection[object]) -> None:
        """Refuse a method, k, hour or the like that the month was not solved for."""
        if value not in known:
            raise InputError(f"{self.warehouse}: {self.month} has no {what} {value!r}. It has {_listed(known)}.")


def published_months(warehouse: str | StoragePath) -> list[Month]:
    """The months that have results, oldest first."""
    return warehouse_at(warehouse).months()


def _listed(values: Collection[object], most: int = 24) -> str:
    shown = ", ".join(str(value) for value in list(values)[:most]) or "none"
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"
