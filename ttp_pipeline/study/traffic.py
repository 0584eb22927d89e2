"""`[traffic]`: the feed's files and how to read them."""

from typing import Annotated, Literal

from pydantic import Field

from ttp_pipeline.study.section import Location, OneOrMany, Section, TimeZone


class TrafficSettings(Section):
    format: Literal["generic", "highways_agency", "tris", "webtris", "npmrds", "citypulse"] = "generic"
    links: Annotated[tuple[Location, ...], OneOrMany] = ()
    readings: Annotated[tuple[Location, ...], OneOrMany] = ()
    timezone: TimeZone | None = None
    columns: dict[str, str] = Field(default_factory=dict)
