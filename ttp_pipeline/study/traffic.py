"""`[traffic]`: the feed's files and how to read them."""

import codecs
from typing import Annotated, Literal

from pydantic import Field, field_validator

from ttp_pipeline.study.section import Location, OneOrMany, Section, TimeZone
from ttp_pipeline.study.traces import TracesSettings
from ttp_pipeline.study.webtris import WebtrisSettings

FormatName = Literal["generic", "highways_agency", "tris", "webtris", "npmrds", "citypulse", "pems", "datex2", "traces"]
DateOrder = Literal["day_first", "month_first"]
Interval = Literal[1, 2, 3, 5, 10, 15, 20, 30, 60]


class TrafficSettings(Section):
    format: FormatName = "generic"
    """The publisher's layout."""
    links: Annotated[tuple[Location, ...], OneOrMany] = ()
    """The files that describe the links. Each format has a default."""
    readings: Annotated[tuple[Location, ...], OneOrMany] = ()
    """The files of readings. A name may hold `{year}`, `{month}`, `{MONYY}`, `{day}` and `{link_id}`."""
    timezone: TimeZone | None = None
    """The zone of timestamps that carry no offset. The default is the format's, or else the study's."""
    columns: dict[str, str | int] = Field(default_factory=dict)
    """For each of our columns, the files' name for it, or its position from 1."""
    link_columns: dict[str, str | int] = Field(default_factory=dict)
    """The same for the links alone, where they differ from the readings."""
    wide: Literal["travel_time_s", "speed_kph", "speed_mph", "speed_mps"] | None = None
    """The readings have a column per link, which holds `travel_time_s`, `speed_kph`, `speed_mph` or `speed_mps`."""
    time_marks: Literal["start", "end"] = "start"
    """Whether a timestamp is its interval's `start` or `end`."""
    crs: str | None = None
    """The CRS of the links' coordinates, if it is not the file's own or the format's."""
    encoding: str | None = None
    """The code page of text that is not Unicode, such as `cp1250`. Unset, Windows-1252."""
    decimal_mark: Literal[".", ","] | None = None
    """`"."` or `","`, for numbers such as 1,234, when no other value settles it."""
    date_order: DateOrder | None = None
    """`day_first` or `month_first`, for dates such as 01/03/2024, when no other date settles it."""
    interval_minutes: Interval | None = None
    """How long a reading lasts: 1, 2, 3, 5, 10, 15, 20, 30 or 60. Unset, the format's, or the shortest common gap."""
    max_speed_kph: float = Field(default=250, gt=0, strict=True)
    """Faster readings are dropped."""
    min_confidence: float | None = Field(default=None, gt=0, allow_inf_nan=False, strict=True)
    """Rows whose `is_observed` or `confidence` score is lower count as imputed. Unset, it is 0.7 on a scale to 1."""
    missing_values: Annotated[tuple[float, ...], OneOrMany] = ()
    """Times or speeds that mean no reading. Zero and below always do."""
    webtris: WebtrisSettings = Field(default_factory=WebtrisSettings)
    traces: TracesSettings = Field(default_factory=TracesSettings)

    @field_validator("readings")
    @classmethod
    def _days_have_a_month(cls, locations: tuple[str, ...]) -> tuple[str, ...]:
        for name in locations:
            if "{day}" in name and not ("{MONYY}" in name or ("{year}" in name and "{month}" in name)):
                raise ValueError("a name with {day} also needs {year} and {month}, in it or in its folder")
        return locations

    @field_validator("columns", "link_columns", mode="before")
    @classmethod
    def _are_headers_or_positions(cls, columns: object) -> object:
        for name, where in columns.items() if isinstance(columns, dict) else ():
            if not isinstance(where, str) and not (type(where) is int and where >= 1):
                raise ValueError(f"`{name}` must be a header in quotes, or a position from 1")
        return columns

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            # Encoding a letter also rules out the codecs that are not for text, such as `zip`.
            "a".encode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding, such as cp1250") from None
        return codecs.lookup(name).name
