"""`[conflate]`: how links are matched to roads."""

from pydantic import Field

from ttp_pipeline.study.section import Location, Section


class ConflateSettings(Section):
    overrides: Location | None = None
    """A table of `link_id, action, lon, lat` that excludes links or pins them with via points."""
    search_radius_m: float | None = Field(default=None, ge=1, le=5_000, strict=True)
    """How far from a link's point its road may be. Unset, 8 times the feed's position error, from 100 to 1,500."""
    site_reach_m: float = Field(default=3_000, ge=10, le=50_000, strict=True)
    """The most road that a detector stands for in each direction."""
    connector_m: float = Field(default=2_000, ge=0, le=20_000, strict=True)
    """The longest unmeasured join between measured roads."""
