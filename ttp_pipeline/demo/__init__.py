"""A synthetic town, written as the files that a planner would bring."""

from ttp_pipeline.demo.study import DEMO_MONTH, write_town

__all__ = ["DEMO_MONTH", "write_town"]
