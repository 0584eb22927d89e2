"""The stretches in which a live feed was not collected, so that nobody takes them for quiet roads."""

from pathlib import Path

from ttp_pipeline.sources.archive.month import saved_outages
from ttp_pipeline.steps.estimate.faults import Fault
from ttp_pipeline.traffic import QUARTER_HOUR_S, Clock


def find_collector_outages(cleaned: Path, clock: Clock) -> list[Fault]:
    """Those that the cleaned month's archive had."""
    faults = []
    for *span, detail in saved_outages(cleaned):
        first, last = (int(instant.timestamp() - clock.start_s) // QUARTER_HOUR_S for instant in span)
        faults.append(Fault(None, "collector_outage", first, last, False, detail))
    return faults
