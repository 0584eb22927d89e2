"""`[pairs]`: the journeys to solve."""

from pydantic import Field

from ttp_pipeline.study.section import Location, Section

MAX_PAIRS = 100_000


class PairsSettings(Section):
    file: Location | None = None
    random: int = Field(default=100, ge=1, le=MAX_PAIRS, strict=True)
    seed: int = Field(default=1, strict=True)
    snap_m: float = Field(default=2_000, gt=0, le=100_000, strict=True)
