"""A whole study."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from ttp_pipeline.months import Month
from ttp_pipeline.study.collect import CollectSettings, shown_address
from ttp_pipeline.study.conflate import ConflateSettings
from ttp_pipeline.study.corridors import CorridorsSettings, DemandSettings
from ttp_pipeline.study.day_types import Calendar, HolidayRegion, Weekday
from ttp_pipeline.study.download import DownloadSettings
from ttp_pipeline.study.gate import GateSettings
from ttp_pipeline.study.network import NetworkSettings
from ttp_pipeline.study.pairs import PairsSettings
from ttp_pipeline.study.report import ReportSettings
from ttp_pipeline.study.resources import ResourceSettings
from ttp_pipeline.study.schedule import ScheduleSettings
from ttp_pipeline.study.section import OneOrMany, Section, TimeZone
from ttp_pipeline.study.solve import SolveSettings, Split
from ttp_pipeline.study.storage_path import StoragePath, local_copy, storage_path
from ttp_pipeline.study.traces import with_trace_defaults
from ttp_pipeline.study.traffic import TrafficSettings


def _is_text(value: object) -> object:
    if not isinstance(value, str | Path):
        raise ValueError("give a folder or s3://bucket/prefix, in quotes")
    return value


class StudySettings(Section):
    """The keys of a study file."""

    name: str
    """Names the DAGs. Letters, digits, underscores, dots and hyphens."""
    timezone: TimeZone
    """An IANA zone. Hours, days and months are local to it."""
    holidays: HolidayRegion | None = None
    """A country or region, such as `DK` or `GB-ENG`. `GB` alone lacks England's Easter Monday and August holiday.
    Unset, the zone's country, if it has just one."""
    weekend: Annotated[tuple[Weekday, ...], OneOrMany] | None = None
    """The days of the weekend, such as `["Friday", "Saturday"]`. Unset, the country's. A day that the country works
    to make up for a day off is a working day."""
    warehouse: Annotated[str | StoragePath, BeforeValidator(_is_text)] = "warehouse"
    """A folder or `s3://bucket/prefix`. Give each study its own."""
    network: NetworkSettings = Field(default_factory=NetworkSettings)
    traffic: TrafficSettings = Field(default_factory=TrafficSettings)
    collect: CollectSettings = Field(default_factory=CollectSettings)
    conflate: ConflateSettings = Field(default_factory=ConflateSettings)
    pairs: PairsSettings = Field(default_factory=PairsSettings)
    corridors: CorridorsSettings = Field(default_factory=CorridorsSettings)
    demand: DemandSettings = Field(default_factory=DemandSettings)
    solve: SolveSettings = Field(default_factory=SolveSettings)
    gate: GateSettings = Field(default_factory=GateSettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    report: ReportSettings = Field(default_factory=ReportSettings)
    download: DownloadSettings = Field(default_factory=DownloadSettings)
    resources: ResourceSettings = Field(default_factory=ResourceSettings)

    @model_validator(mode="before")
    @classmethod
    def _has_defaults_for_traces(cls, keys: Any) -> Any:
        return with_trace_defaults(keys) if isinstance(keys, dict) else keys

    @field_validator("collect")
    @classmethod
    def _polls_a_live_format(cls, collect: CollectSettings, given: ValidationInfo) -> CollectSettings:
        if collect.url and given.data.get("traffic", TrafficSettings()).format not in ("generic", "datex2"):
            raise ValueError('only a feed whose `traffic.format` is "generic" or "datex2" can be collected')
        return collect

    @field_validator("name")
    @classmethod
    def _fits_a_dag_id(cls, name: str) -> str:
        if not re.fullmatch(r"\w[\w.-]{0,199}", name) or ".." in name:
            raise ValueError(f"{name!r} cannot name a DAG. Use letters, digits, underscores and hyphens")
        return name

    def dates(self, month: Month, split: Split) -> list[date]:
        """The local dates of `month` that belong to a split."""
        return self.solve.dates(month, split, self.calendar)

    @property
    def calendar(self) -> Calendar:
        """Which dates are working days, weekends and holidays."""
        return Calendar.of(self.holidays, self.timezone, self.weekend)


class Study(StudySettings):
    """A study file as loaded: `path` and `warehouse` are absolute, and inputs are relative to `folder`.

    `warehouse` is a `Path`, or a `BucketPath` if it was given as `s3://bucket/prefix`.
    """

    path: Path
    warehouse: StoragePath

    def result_settings(self) -> dict[str, Any]:
        """The keys that can change a result, with their defaults, as plain values."""
        unused = {"path", "warehouse", "report", "resources", "download", "schedule", "collect"}
        settings = self.model_dump(mode="json", exclude=unused)
        if self.collect.url:
            # A live feed's addresses may hold a secret anywhere.
            settings["traffic"]["links"] = [shown_address(each) for each in self.traffic.links]
        return settings

    @property
    def folder(self) -> Path:
        """The folder of the study file."""
        return self.path.parent

    @property
    def archive(self) -> StoragePath:
        """Where `ttp collect` keeps what it polls."""
        if self.collect.archive is None:
            return self.warehouse / "_archive"
        return storage_path(self.collect.archive, relative_to=self.folder)

    @property
    def reads_archive(self) -> bool:
        """Whether the readings are those that were collected."""
        return bool(self.collect.url) and not self.traffic.readings

    @property
    def local_folder(self) -> Path:
        """The warehouse if it is a folder. For a bucket, its place on this machine's scratch disk."""
        return local_copy(self.warehouse)

    @property
    def cache_folder(self) -> Path:
        """Downloads and results that later runs reuse. Safe to delete between runs."""
        return self.local_folder / "_cache"

    @property
    def work_folder(self) -> Path:
        """The files of runs in progress."""
        return self.local_folder / "_work"
