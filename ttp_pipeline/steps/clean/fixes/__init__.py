"""The clean step for GPS traces: from a fleet's files to its trips."""

from ttp_pipeline.steps.clean.fixes.findings import FixFindings
from ttp_pipeline.steps.clean.fixes.step import clean_fixes, write_no_links

__all__ = ["FixFindings", "clean_fixes", "write_no_links"]
