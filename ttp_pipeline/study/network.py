"""`[network]`: where the map comes from, and how much of it the solver may use."""

from typing import Literal

from ttp_pipeline.study.section import Location, Section


class NetworkSettings(Section):
    source: Location | None = None
    place: str | None = None
    bbox: tuple[float, float, float, float] | None = None
    roads: Literal["measured", "all"] = "measured"
