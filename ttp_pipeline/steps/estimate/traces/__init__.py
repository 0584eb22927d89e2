"""The estimate step for GPS traces: from a fleet's trips to a time for every stretch of road and quarter hour."""

from ttp_pipeline.steps.estimate.traces.step import estimate_from_traces

__all__ = ["estimate_from_traces"]
