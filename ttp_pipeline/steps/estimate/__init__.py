"""Estimate: from a month's readings and the conflation to a time for every edge and quarter hour."""

from ttp_pipeline.steps.estimate.step import estimate_month

__all__ = ["estimate_month"]
