"""Conflate: feed links matched to directed roads, and joined into a network that can be routed on."""

from ttp_pipeline.steps.conflate.step import conflate, match_corridors

__all__ = ["conflate", "match_corridors"]
