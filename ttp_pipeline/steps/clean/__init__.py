"""Clean: from a feed's files to one row per link, and a time per link and 15 minutes."""

from ttp_pipeline.steps.clean.batches import TableNote, doubts_of
from ttp_pipeline.steps.clean.findings import Findings
from ttp_pipeline.steps.clean.links import clean_links
from ttp_pipeline.steps.clean.readings import clean_readings, needs_matched_lengths, write_readings

__all__ = [
    "Findings",
    "TableNote",
    "clean_links",
    "clean_readings",
    "doubts_of",
    "needs_matched_lengths",
    "write_readings",
]
