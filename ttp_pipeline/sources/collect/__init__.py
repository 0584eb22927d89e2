"""Poll a live feed into the study's archive."""

from ttp_pipeline.sources.archive.records import PollRecord
from ttp_pipeline.sources.collect.collector import collect_forever, collect_once, reread_kept
from ttp_pipeline.sources.collect.status import FeedStatus, feed_status, feed_trouble

__all__ = ["FeedStatus", "PollRecord", "collect_forever", "collect_once", "feed_status", "feed_trouble", "reread_kept"]
