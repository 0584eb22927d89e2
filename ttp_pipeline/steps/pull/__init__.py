"""Pull: find or download a study's inputs, and hash them."""

from ttp_pipeline.sources.locations import pull_file
from ttp_pipeline.steps.pull.feed import pull_feed, pull_links
from ttp_pipeline.steps.pull.road_map import pull_map

__all__ = ["pull_feed", "pull_file", "pull_links", "pull_map"]
