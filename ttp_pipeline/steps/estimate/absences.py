"""Readings that are absent where they usually are not: of one link, or of the whole feed."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.sources.archive.month import saved_outages
from ttp_pipeline.steps.estimate.faults import Fault
from ttp_pipeline.traffic import QUARTER_HOUR_S, QUARTERS_PER_DAY, Clock

_LEAST_MISSED = 24
"""Quarter hours with a reading that a silence must have cost."""
_LEAST_SILENCE = QUARTERS_PER_DAY // 2
_MISSING_DAY_SHARE = 0.1


def find_silences(is_read: Flags, clock: Clock) -> Iterator[Fault]:
    """Stretches in which a link is not read, though it usually is at those hours and the rest of the feed is."""
    hours = clock.usual_column // 4
    links_read = is_read.sum(axis=0)
    most = np.zeros(hours.max() + 1)
    np.maximum.at(most, hours, links_read)
    is_live = links_read > _MISSING_DAY_SHARE * most[hours]
    live_columns = np.bincount(hours, is_live, len(most)).clip(min=1)
    for link, row in enumerate(is_read):
        bounds = np.concatenate([[-1], np.flatnonzero(row), [len(row)]])
        long_gaps = np.flatnonzero(np.diff(bounds) > _LEAST_SILENCE)
        if len(long_gaps) and len(bounds) > 2:
            chances: Floats = (np.bincount(hours, row & is_live, len(most)) / live_columns)[hours] * is_live
            for first, stop in zip(bounds[long_gaps] + 1, bounds[long_gaps + 1], strict=True):
                if chances[first:stop].sum() >= _LEAST_MISSED:
                    due = first + np.flatnonzero(chances[first:stop])
                    detail = "is silent" if first else "is not yet read"
                    yield Fault(link, "silent", due[0], due[-1], False, detail)


def find_missing_days(is_read: Flags, clock: Clock, dates: list[date]) -> Iterator[Fault]:
    """Runs of those of `dates` on which the feed has under a tenth of the readings of a usual day of their kind."""
    days, starts, sizes = np.unique(clock.date, return_index=True, return_counts=True)
    counts, is_working = np.add.reduceat(is_read.sum(axis=0), starts), clock.day_type[starts] == "working"
    is_missing = np.zeros(len(days), np.bool_)
    for is_kind in (is_working, ~is_working):
        if (read := counts[is_kind & (counts > 0)]).size:
            is_missing |= is_kind & (counts < _MISSING_DAY_SHARE * np.median(read))
    is_missing &= np.isin(days, np.array(dates, "datetime64[D]"))
    for first, stop in np.flatnonzero(np.diff(is_missing, prepend=False, append=False)).reshape(-1, 2):
        detail = f"has {'almost ' * bool(counts[first:stop].any())}no readings"
        yield Fault(None, "missing_days", starts[first], starts[stop - 1] + sizes[stop - 1] - 1, False, detail)


def name_changed_ids(faults: list[Fault], link_ids: list[str], twins: list[tuple[int, int]]) -> list[Fault]:
    """Where a link falls silent within two days of the start of another on the same road, the id has changed."""
    silences: dict[int | None, list[int]] = {}
    for place, fault in enumerate(faults):
        if fault.kind == "silent":
            silences.setdefault(fault.link, []).append(place)
    named = list(faults)
    for old, new in twins:
        if old in silences and new in silences:
            ends, starts = silences[old][-1], silences[new][0]
            if faults[starts].first < faults[ends].first and abs(faults[ends].first - faults[starts].last) <= 192:
                named[ends] = faults[ends]._replace(kind="changed_id", detail=f"gives way to link {link_ids[new]}")
                named[starts] = faults[starts]._replace(
                    kind="changed_id", detail=f"is not yet read, and then replaces link {link_ids[old]}"
                )
    return named


def find_collector_outages(cleaned: Path, clock: Clock) -> list[Fault]:
    """The stretches in which a live feed was not collected, so that nobody takes them for quiet roads."""
    faults = []
    for *span, detail in saved_outages(cleaned):
        first, last = (int(instant.timestamp() - clock.start_s) // QUARTER_HOUR_S for instant in span)
        faults.append(Fault(None, "collector_outage", first, last, False, detail))
    return faults
