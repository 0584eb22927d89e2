"""`[traffic]`: the feed's files and how to read them."""

import codecs
from typing import Annotated, Literal

from pydantic import Field, field_validator

from ttp_pipeline.study.section import Location, OneOrMany, Section, TimeZone
from ttp_pipeline.study.webtris import WebtrisSettings

DateOrder = Literal["day_first", "month_first"]
Interval = Literal[1, 2, 3, 5, 10, 15, 20, 30, 60]


class TrafficSettings(Section):
    format: Literal["generic", "highways_agency", "tris", "webtris", "npmrds", "citypulse"] = "generic"
    links: Annotated[tuple[Location, ...], OneOrMany] = ()
    readings: Annotated[tuple[Location, ...], OneOrMany] = ()
    timezone: TimeZone | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    crs: str | None = None
    encoding: str | None = None
    decimal_mark: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    interval_minutes: Interval | None = None
    max_speed_kph: float = Field(default=250, gt=0, strict=True)
    missing_values: Annotated[tuple[float, ...], OneOrMany] = ()
    webtris: WebtrisSettings = Field(default_factory=WebtrisSettings)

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
