"""Dates and times as feeds spell them."""

from ttp_pipeline.sources.timestamps.dates import parse_days
from ttp_pipeline.sources.timestamps.moments import utc_moments

__all__ = ["parse_days", "utc_moments"]
