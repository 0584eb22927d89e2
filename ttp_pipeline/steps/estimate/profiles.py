"""Each link's usual time by kind of day and quarter hour, from readings with gaps. All times are logarithms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags
from ttp_pipeline.steps.estimate.surroundings import LinkSettings
from ttp_pipeline.traffic import QUARTERS_PER_DAY, Clock

Logs = NDArray[np.float32]

_PRIOR_READINGS = 3
"""A median counts what is expected as this many readings, so that one or two wild ones cannot set it."""
_CLASS_READINGS = 8
"""A link with this many readings in all is half way between its own pace and its class's."""
_LEAST_LINKS_OF_CLASS = 5
_LINKS_AT_ONCE = 256


class Profiles(NamedTuple):
    """Links x 192, indexed by `Clock.usual_column`."""

    usual: Logs
    is_guessed: Flags
    """Whether the link has too few readings then to outweigh what is expected."""
    shape: Logs
    """One row: how far the typical link is from its own level."""


def fit_profiles(logs: Logs, clock: Clock, links: LinkSettings) -> Profiles:
    """The median of the readings within a quarter hour of that time, on days of that kind, and of what is expected.

    That is the link's level plus the feed's shape. A link with no readings is NaN.
    """
    places = _columns_by_time(clock)
    parts = [slice(first, first + _LINKS_AT_ONCE) for first in range(0, len(logs), _LINKS_AT_ONCE)]
    plain = np.concatenate([median(_gathered(logs[part], places)) for part in parts])
    shape = _without_gaps(median((plain - median(plain)[:, np.newaxis]).T))
    level = _towards_class(median(plain - shape), (~np.isnan(logs)).sum(axis=1), links)
    usual = (level[:, np.newaxis] + shape).astype(np.float32)
    is_guessed = np.empty(usual.shape, np.bool_)
    days = places.reshape(2, QUARTERS_PER_DAY, -1)
    windows = np.concatenate([np.roll(days, shift, axis=1) for shift in (-1, 0, 1)], axis=2).reshape(len(places), -1)
    for part in parts:
        near = _gathered(logs[part], windows)
        is_guessed[part] = (~np.isnan(near)).sum(axis=2) <= _PRIOR_READINGS
        usual[part] = median(np.concatenate([near, usual[part, :, np.newaxis].repeat(_PRIOR_READINGS, 2)], axis=2))
    return Profiles(usual, is_guessed, shape)


def median(values: Logs) -> Logs:
    """Along the last axis, of what is not NaN. It is many times faster than `numpy.nanmedian` on short rows."""
    ordered = np.sort(values)
    counts = (~np.isnan(ordered)).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis=-1)[..., 0] for at in ((counts - 1) // 2, counts // 2))
    return np.asarray((low + high) / 2)


def columns_by_group(groups: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Groups x their columns, padded with -1."""
    sizes = np.bincount(groups, minlength=count)
    places = np.full((count, sizes.max()), -1)
    places[np.arange(sizes.max()) < sizes[:, np.newaxis]] = np.argsort(groups, kind="stable")
    return places


def group_medians(logs: Logs, groups: NDArray[np.int64]) -> tuple[Logs, NDArray[np.int64]]:
    """Links x groups of columns: the median, and how many readings it has."""
    places = columns_by_group(groups, groups.max() + 1)
    blocks = (_gathered(logs[at : at + _LINKS_AT_ONCE], places) for at in range(0, len(logs), _LINKS_AT_ONCE))
    medians, counts = zip(*((median(block), (~np.isnan(block)).sum(axis=2)) for block in blocks), strict=True)
    return np.concatenate(medians), np.concatenate(counts)


def _columns_by_time(clock: Clock) -> NDArray[np.int64]:
    return columns_by_group(clock.usual_column, 2 * QUARTERS_PER_DAY)


def _gathered(logs: Logs, places: NDArray[np.int64]) -> Logs:
    return np.concatenate([logs, np.full((len(logs), 1), np.nan, np.float32)], axis=1).take(places, axis=1)


def _without_gaps(shape: Logs) -> Logs:
    """A time that the feed never reads takes the other kind of day's, or else the nearest time of day's."""
    days = shape.reshape(2, QUARTERS_PER_DAY)
    days = np.where(np.isnan(days), days[::-1], days)
    known = np.flatnonzero(~np.isnan(days[0]))
    if not len(known):
        return np.zeros_like(shape)
    half = QUARTERS_PER_DAY // 2
    apart = np.abs((np.arange(QUARTERS_PER_DAY)[:, np.newaxis] - known + half) % QUARTERS_PER_DAY - half)
    return days[:, known[apart.argmin(axis=1)]].ravel()


def _towards_class(level: Logs, counts: NDArray[np.int64], links: LinkSettings) -> NDArray[np.float64]:
    slowdown = level - np.log(links.limit_time_s)
    is_known = ~np.isnan(slowdown)
    if not is_known.any():
        return level.astype(np.float64)
    is_telling = is_known & (counts >= np.median(counts[is_known]))
    expected = np.full(len(level), np.median(slowdown[is_telling]))
    for road_class in np.unique(links.road_class):
        is_member = links.road_class == road_class
        if (is_member & is_telling).sum() >= _LEAST_LINKS_OF_CLASS:
            expected[is_member] = np.median(slowdown[is_member & is_telling])
    pull = _CLASS_READINGS / (counts + _CLASS_READINGS)
    return np.asarray(level + np.where(is_known, pull * (expected - slowdown), 0))
