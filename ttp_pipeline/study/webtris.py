"""`[traffic.webtris]`: which sites the WebTRIS client asks for, and how fast."""

from typing import Annotated

from pydantic import Field

from ttp_pipeline.study.network import BoundingBox, ServiceUrl
from ttp_pipeline.study.section import OneOrMany, Section


class WebtrisSettings(Section):
    url: ServiceUrl = "https://webtris.nationalhighways.co.uk/api/v1.0"
    """The API."""
    sites: Annotated[tuple[Annotated[int, Field(ge=0, lt=2**63)], ...], OneOrMany] = ()
    """Site ids, which replace the other filters."""
    roads: Annotated[tuple[str, ...], OneOrMany] = ()
    """Such as `["M6", "A1(M)"]`. Unset, all."""
    bbox: BoundingBox | None = None
    """Sites inside `[west, south, east, north]`. Unset, `network.bbox`."""
    include_inactive: bool = Field(default=False, strict=True)
    """Also retired sites, for earlier years."""
    pause_s: float = Field(default=1, ge=0, le=3600, strict=True)
    """The pause between requests."""
    page_size: int = Field(default=40_000, ge=1, le=40_000, strict=True)
    """Rows per page."""
