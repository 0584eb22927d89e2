"""How much of a month was matched and observed, and the gate that it must pass."""

from dataclasses import dataclass

from ttp_pipeline.errors import GateError
from ttp_pipeline.months import Month
from ttp_pipeline.study import Study


@dataclass(frozen=True)
class Coverage:
    """How much of the feed was matched to the map and observed."""

    links: int
    matched_links: int
    measured_links: int
    """Matched links with readings on the training days."""
    observed_share: float
    """Of the measured links' times at the instants that are solved and tested."""
    days_with_readings: int
    days: int
    """Training and test days."""


def check_gate(study: Study, month: Month, coverage: Coverage) -> None:
    """Refuse a month that falls below any `[gate]` threshold, naming each with the value seen."""
    seen = {
        "min_matched_share": (
            coverage.matched_links / max(coverage.links, 1),
            f"{coverage.matched_links} of {coverage.links} links are matched",
        ),
        "min_measured_share": (
            coverage.measured_links / max(coverage.matched_links, 1),
            f"{coverage.measured_links} of {coverage.matched_links} matched links have readings on the training days",
        ),
        "min_observed_share": (coverage.observed_share, "the rest of the link times were not observed"),
        "min_day_share": (
            coverage.days_with_readings / max(coverage.days, 1),
            f"{coverage.days_with_readings} of {coverage.days} training and test days have readings",
        ),
    }
    failures = [
        f"gate.{key} is {getattr(study.gate, key):g}, but the value seen is {share:.3f} ({detail})"
        for key, (share, detail) in seen.items()
        if share < getattr(study.gate, key)
    ]
    if failures:
        raise GateError(f"{study.path}: {month} is not published: {'; '.join(failures)}. Earlier results stay.")
