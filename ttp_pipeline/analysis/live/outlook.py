"""The times to expect: the usual ones for that time and kind of day, plus the present excess as it fades."""

import threading
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.months import Month
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.study.day_types import Calendar
from ttp_pipeline.study.model import StudySettings
from ttp_pipeline.traffic import (
    QUARTER_HOUR_S,
    QUARTERS_PER_DAY,
    TIE_S,
    Clock,
    MonthTimes,
    Paths,
    instant_times_s,
    usual_times_s,
)

_LAGS = 24
"""After this many quarter hours an excess is taken to be gone."""
_MOST_FITTED_PATHS = 100
_MOST_SAMPLES = 12_000
_REWEIGHTINGS = 5
_LEAST_SHARE_OF_USUAL = 0.25
_CALENDAR_LOCK = threading.Lock()


class Fading(NamedTuple):
    """How a link's time moves on from its measurement. Each has a share for 1, 2, ... quarter hours later."""

    excess_left: Floats
    """Of the excess over the usual time."""
    change_followed: Floats
    """Of the usual time's rise or fall since. It is low where few training days make the usual times unsure."""


def fit_fading(times: MonthTimes, paths: Paths) -> Fading:
    """Fit the training days, on whole paths: one link's excess is largely noise, which cancels along a path.

    A day would look usual beside a median that it is part of, so alternate days are set against each other's medians.
    """
    clock, is_training, count = times.clock, times.is_training, len(paths.first) - 1
    dates = np.unique(clock.date[is_training])
    if len(dates) < 2 or not count:
        return Fading(np.ones(_LAGS), np.zeros(_LAGS))
    path_s = instant_times_s(paths.take(np.arange(0, count, count // _MOST_FITTED_PATHS + 1)), times.times_s)
    is_odd, columns = np.isin(clock.date, dates[::2]), clock.usual_column
    even_s, odd_s = (_smoothed(usual_times_s(path_s, columns, is_training & days)) for days in (~is_odd, is_odd))
    usual_s = np.where(is_odd, even_s[:, columns], odd_s[:, columns])
    shares = np.zeros((_LAGS, 2))
    for lag in range(1, _LAGS + 1):
        now = np.flatnonzero(is_training[:-lag] & is_training[lag:])
        now = now[:: len(now) * len(path_s) // _MOST_SAMPLES + 1]
        causes_s = np.stack([path_s[:, now] - usual_s[:, now], usual_s[:, now + lag] - usual_s[:, now]])
        shares[lag - 1] = _least_deviations(causes_s.reshape(2, -1), (path_s[:, now + lag] - path_s[:, now]).ravel())
    return Fading(np.minimum.accumulate((1 + shares[:, 0]).clip(0, 1)), shares[:, 1].clip(0, 1))


def _least_deviations(causes: Floats, effects: Floats) -> Floats:
    """Least squares, reweighted towards the least absolute error, so that one incident does not set the fit."""
    weights, factors = np.ones(len(effects)), np.zeros(len(causes))
    for _ in range(_REWEIGHTINGS if len(effects) else 0):
        weighted = causes * weights
        factors = np.linalg.lstsq(np.einsum("an,bn->ab", weighted, causes), np.einsum("an,n->a", weighted, effects))[0]
        errors = np.abs(effects - np.einsum("a,an->n", factors, causes))
        weights = 1 / np.maximum(errors, 0.1 * errors.mean() + TIE_S)
    return factors


class Outlook:
    """A month's usual times, for a departure on any date."""

    def __init__(self, times: MonthTimes, settings: StudySettings) -> None:
        self._usual_s = _smoothed(times.usual_s)
        self._usual_s[-1] = times.usual_s[-1]
        self._timezone, self._calendar = settings.timezone, settings.calendar

    def times_s(self, live_s: Floats, measured_s: Floats, at: datetime, fading: Fading) -> Floats:
        """Rows x the day of quarter hours from the one that holds `at`.

        `live_s` is NaN for a row with no live time. `measured_s` is when each was measured, in seconds since 1970.
        """
        local = at.astimezone(ZoneInfo(self._timezone))
        first_quarter, columns = _usual_columns(Month(local.year, local.month), self._timezone, self._calendar)
        quarters = int(at.timestamp()) // QUARTER_HOUR_S + np.arange(QUARTERS_PER_DAY)
        times_s = self._usual_s.take(columns[quarters - first_quarter], axis=1)

        rows = np.flatnonzero(~np.isnan(live_s))
        measured = (measured_s[rows] // QUARTER_HOUR_S).astype(np.int64)
        then_s = self._usual_s[rows, columns.take(measured - first_quarter, mode="clip")][:, np.newaxis]
        # Even the newest time describes traffic that has passed, so it counts as a quarter hour old.
        lags = quarters - measured[:, np.newaxis] - 1
        excess_s = np.append(fading.excess_left, 0).take(lags, mode="clip") * (live_s[rows, np.newaxis] - then_s)
        change_s = np.append(fading.change_followed, 1).take(lags, mode="clip") * (times_s[rows] - then_s)
        times_s[rows] = np.maximum(then_s + change_s + excess_s, _LEAST_SHARE_OF_USUAL * times_s[rows])
        return times_s


def _smoothed(usual_s: Floats) -> Floats:
    """A median of a few days is noisy, so each quarter hour takes a quarter from each of its neighbours."""
    days_s = usual_s.reshape(len(usual_s), 2, QUARTERS_PER_DAY)
    return (days_s / 2 + (np.roll(days_s, 1, axis=2) + np.roll(days_s, -1, axis=2)) / 4).reshape(usual_s.shape)


@lru_cache(maxsize=8)
def _usual_columns(month: Month, timezone: str, calendar: Calendar) -> tuple[int, NDArray[np.int64]]:
    """From the start of the month before to a day after this one, and the first's number since 1970."""
    # The holidays library fills in a year on first use, which two threads must not do at once.
    with _CALENDAR_LOCK:
        before, this = (Clock.of(each, timezone, calendar) for each in (month.shifted(-1), month))
    return before.start_s // QUARTER_HOUR_S, np.append(before.usual_column[:-QUARTERS_PER_DAY], this.usual_column)
