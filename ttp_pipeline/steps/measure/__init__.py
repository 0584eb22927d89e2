"""Measure: from the solves to the tables that describe the paths, the journeys and the links."""

from ttp_pipeline.steps.measure.step import measure_batch, measure_month

__all__ = ["measure_batch", "measure_month"]
