"""One look at some days' readings: set the faulty ones aside, and fill every gap."""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags
from ttp_pipeline.steps.estimate.absences import find_silences
from ttp_pipeline.steps.estimate.faults import Fault, find_frozen, find_steps, find_wild
from ttp_pipeline.steps.estimate.gaps import MARGIN, GapModel, fit_gaps, padded_excess, predict
from ttp_pipeline.steps.estimate.profiles import Logs, Profiles, fit_profiles
from ttp_pipeline.steps.estimate.readings import Readings
from ttp_pipeline.steps.estimate.surroundings import LinkSettings

_LINKS_AT_ONCE = 512


class Completion(NamedTuple):
    """What was learnt. The flags are links x columns."""

    faults: list[Fault]
    is_filled: Flags
    is_poor: Flags
    profiles: Profiles
    model: GapModel


def complete(readings: Readings, links: LinkSettings, is_wanted: Flags, is_modelled: Flags) -> Completion:
    """Change `readings` in place, so that each link with a sound reading has a time in all the wanted columns.

    The model is fitted for the links that have gaps, and for those of `is_modelled`.
    """
    clock, times_s = readings.clock, readings.times_s
    is_read = ~np.isnan(times_s)
    nearest = links.nearest(np.asarray(is_read.any(axis=1)))
    faults, lasts = find_frozen(readings)
    faults += find_silences(is_read, clock)
    del is_read
    _set_aside(readings, faults)
    logs = np.log(times_s, dtype=np.float32)
    profiles = fit_profiles(logs, clock, links)
    excess = padded_excess(logs, profiles.usual, clock.usual_column)
    faults += find_steps(readings, np.subtract(logs, profiles.shape[clock.usual_column], out=logs), nearest)
    del logs
    wild = list(find_wild(readings, excess, nearest, lasts))
    _set_aside(readings, wild)

    is_filled = np.isnan(times_s)
    excess[:, MARGIN:-MARGIN][is_filled] = 0
    is_filled &= is_wanted & ~is_filled.all(axis=1, keepdims=True)
    is_poor = is_filled & profiles.is_guessed[:, clock.usual_column]
    for fault in faults:
        if fault.link is not None:
            is_poor[fault.link, fault.first : fault.last + 1] = True
    has_gaps = is_filled.any(axis=1)
    model = fit_gaps(excess, nearest, has_gaps | is_modelled)
    _fill(readings, profiles, model, excess, is_filled)
    return Completion(faults + wild, is_filled, is_poor, profiles, model)


def _set_aside(readings: Readings, faults: list[Fault]) -> None:
    for fault in faults:
        if fault.is_set_aside:
            cells = fault.link, slice(fault.first, fault.last + 1)
            readings.times_s[cells][readings.is_observed[cells]] = np.nan
            readings.is_observed[cells] = False


def _fill(readings: Readings, profiles: Profiles, model: GapModel, excess: Logs, is_filled: Flags) -> None:
    usual_columns = readings.clock.usual_column
    for first in range(0, len(excess), _LINKS_AT_ONCE):
        part = slice(first, first + _LINKS_AT_ONCE)
        links, is_gap = np.arange(len(excess))[part], is_filled[part]
        # No gap goes further than any reading that it is drawn from has, or is faster than the link ever was.
        lowest = excess[part].min(axis=1, keepdims=True)
        logs = predict(model, excess, links, is_gap).clip(
            lowest, np.maximum(excess[part].max(axis=1), 1)[:, np.newaxis]
        )
        logs += profiles.usual[part].take(usual_columns, axis=1)
        # Milliseconds are ample, and compress well.
        readings.times_s[part][is_gap] = np.exp(logs[is_gap], dtype=np.float64).round(3).clip(min=0.001)
