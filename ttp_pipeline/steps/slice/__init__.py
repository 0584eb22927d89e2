"""Slice: from link times and the conflation to one edges x instants window per local hour."""

from ttp_pipeline.steps.slice.coverage import Coverage, check_gate
from ttp_pipeline.steps.slice.planning import slice_planning
from ttp_pipeline.steps.slice.step import slice_month

__all__ = ["Coverage", "check_gate", "slice_month", "slice_planning"]
