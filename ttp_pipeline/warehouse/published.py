"""A published month, as its row of `runs` describes it: the study file may have changed since."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.warehouse.layout import published_months, require_results, table_file

_PAPERS_K = 5


@dataclass(frozen=True)
class PublishedMonth:
    warehouse: Path
    month: Month
    study_name: str
    timezone: str
    run_id: str
    package_version: str
    published_at: datetime
    settings: dict[str, Any]

    @classmethod
    def read(cls, warehouse: Path, month: Month | str | None = None) -> "PublishedMonth":
        """The given month, or else the latest."""
        require_results(warehouse)
        months = published_months(warehouse)
        month = Month.parse(month) if isinstance(month, str) else month or months[-1]
        if month not in months:
            raise InputError(f"{warehouse}: {month} is not published. It has {_listed(months)}.")
        (run,) = pq.ParquetFile(table_file(warehouse, "runs", month)).read().to_pylist()
        kept = ("study_name", "timezone", "run_id", "package_version", "published_at")
        return cls(warehouse, month, settings=json.loads(run["settings"]), **{key: run[key] for key in kept})

    @property
    def methods(self) -> list[str]:
        return list(self.settings["solve"]["methods"])

    @property
    def ks(self) -> list[int]:
        return sorted(self.settings["solve"]["k"])

    @property
    def main_method(self) -> str:
        """The method to show when nobody names one."""
        return "exact" if "exact" in self.methods else self.methods[0]

    @property
    def main_k(self) -> int:
        """The k to show when nobody names one: the paper's, or else the largest."""
        return _PAPERS_K if _PAPERS_K in self.ks else self.ks[-1]

    def require(self, what: str, value: object, known: Collection[object]) -> None:
        """Refuse a method, k, hour or the like that the month was not solved for."""
        if value not in known:
            raise InputError(f"{self.warehouse}: {self.month} has no {what} {value!r}. It has {_listed(known)}.")


def _listed(values: Collection[object], most: int = 24) -> str:
    shown = ", ".join(str(value) for value in list(values)[:most]) or "none"
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"
