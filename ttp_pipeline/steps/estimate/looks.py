"""Two looks at a month. The training days are judged and filled from themselves alone, and the others from all."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from ttp_pipeline.process.arrays import Flags
from ttp_pipeline.steps.estimate.absences import find_missing_days
from ttp_pipeline.steps.estimate.completion import Completion, complete
from ttp_pipeline.steps.estimate.faults import Fault
from ttp_pipeline.steps.estimate.readings import Readings
from ttp_pipeline.steps.estimate.surroundings import LinkSettings

_MOST_CHECKED_LINKS = 300


@dataclass(frozen=True)
class Estimates:
    """The matrices are links x the month's quarter hours."""

    times: Readings
    """With every gap filled, on the days that have readings."""
    was_read: Flags
    is_filled: Flags
    is_poor: Flags
    is_training: Flags
    """Per column."""
    is_trained: Flags
    """Per link: whether it has a sound reading on a training day."""
    is_checked: Flags
    """Per link: whether it is in the sample that `training.model` is sure to cover."""
    training: Completion
    faults: list[Fault]

    @classmethod
    def of(cls, readings: Readings, links: LinkSettings, train_dates: list[date], test_dates: list[date]) -> Self:
        """`readings` is changed in place, and becomes `times`."""
        clock, was_read, count = readings.clock, ~np.isnan(readings.times_s), len(readings.link_ids)
        has_day = np.isin(clock.date, clock.date[was_read.any(axis=0)])
        is_training = has_day & clock.is_on(train_dates)
        faults = list(find_missing_days(was_read, clock, train_dates + test_dates))

        part, trained = readings.span(is_training)
        is_checked = trained.is_observed.any(axis=1) & ~np.isnan(links.limit_time_s)
        is_checked &= np.cumsum(is_checked) % (is_checked.sum() // _MOST_CHECKED_LINKS + 1) == 0
        first = complete(trained, links, is_training[part], is_checked)
        is_trained = np.asarray(~np.isnan(trained.times_s).all(axis=1))
        second = complete(readings, links, has_day & ~is_training, np.zeros(count, np.bool_))
        for whole, own in (
            (readings.times_s, trained.times_s),
            (readings.is_observed, trained.is_observed),
            (second.is_filled, first.is_filled),
            (second.is_poor, first.is_poor),
        ):
            np.copyto(whole[:, part], own, where=is_training[part])
        for link in np.flatnonzero(~is_trained):
            # A link that starts late has no times before it does.
            is_early = np.cumsum(~np.isnan(readings.times_s[link]) & ~second.is_filled[link]) == 0
            readings.times_s[link, is_early], second.is_filled[link, is_early] = np.nan, False

        shifted = [each._replace(first=each.first + part.start, last=each.last + part.start) for each in first.faults]
        faults += _merged(shifted, second.faults, is_training, was_read & ~readings.is_observed)
        return cls(
            readings, was_read, second.is_filled, second.is_poor, is_training, is_trained, is_checked, first, faults
        )


def _merged(first: list[Fault], second: list[Fault], is_training: Flags, is_unobserved: Flags) -> list[Fault]:
    """A reading's fate is that of the look that its day belongs to. What is only listed is seen best in the whole."""
    faults = [each for each in first if each.kind == "wild_reading"]
    frozen = {each for each in first if each.kind == "frozen"}
    for fault in second:
        if fault.kind == "frozen":
            columns = fault.first + np.flatnonzero(is_unobserved[fault.link, fault.first : fault.last + 1])
            if not is_training[columns].all():
                frozen -= {
                    each for each in frozen if each.link == fault.link and fault.first <= each.first <= fault.last
                }
                faults.append(fault._replace(first=columns[0], last=columns[-1]))
        elif fault.kind != "wild_reading" or not is_training[fault.first]:
            faults.append(fault)
    return [*faults, *sorted(frozen)]
