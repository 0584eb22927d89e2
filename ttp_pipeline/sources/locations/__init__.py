"""The files that a location of a study names: on disk, on the web or in a bucket."""

from ttp_pipeline.sources.locations.any_kind import pull_file, pull_location

__all__ = ["pull_file", "pull_location"]
