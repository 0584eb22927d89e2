"""Before and after, as one page for a committee."""

from ttp_pipeline.analysis.comparison.page import write_comparison
from ttp_pipeline.analysis.comparison.question import Comparison

__all__ = ["Comparison", "write_comparison"]
