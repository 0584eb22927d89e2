"""`[conflate]`: how links are matched to roads."""

from pydantic import Field

from ttp_pipeline.study.section import Location, Section


class ConflateSettings(Section):
    overrides: Location | None = None
    search_radius_m: float | None = Field(default=None, ge=1, le=5_000, strict=True)
    site_reach_m: float = Field(default=3_000, ge=10, le=50_000, strict=True)
    connector_m: float = Field(default=2_000, ge=0, le=20_000, strict=True)
