"""Readings that cannot be right: frozen values, lone wild readings, and steps in a link's level."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Indices
from ttp_pipeline.steps.estimate.gaps import MARGIN
from ttp_pipeline.steps.estimate.profiles import Logs, group_medians, median
from ttp_pipeline.steps.estimate.readings import Readings

_FROZEN_RUNS = 24
"""A value is frozen once it has lasted as long as this many of the link's values usually do."""
_LEAST_VALUES = 12
_HABIT_RUNS, _HABIT_LENGTH = 4, 8
_DOUBTED, _WILD, _JAM = np.log(3), np.log(4), np.log(2)
_WITNESSES = 8
_STEP, _FEED_STEP, _SWAP_STEP, _SAME_LEVEL = np.log(1.5), np.log(1.4), np.log(1.15), np.log(1.08)
_LEAST_DAYS, _LEAST_READINGS_A_DAY = 3, 4


class Fault(NamedTuple):
    """A link, or None for the whole feed, from one column to another inclusive."""

    link: int | None
    kind: str
    first: int
    last: int
    is_set_aside: bool
    detail: str


class _Step(NamedTuple):
    link: int
    first_day: int
    last_day: int
    before: float
    size: float


def find_frozen(readings: Readings) -> tuple[list[Fault], NDArray[np.int64]]:
    """Also returns, per link, for how many quarter hours one reading lasts."""
    count = len(readings.link_ids)
    varies, longest, (usual, lasts) = np.zeros(count, np.bool_), np.zeros(count), np.ones((2, count))
    for link in np.flatnonzero(readings.is_observed.any(axis=1)).tolist():
        values, lengths = _runs(readings.times_s[link, readings.is_observed[link]])
        varies[link], longest[link] = len(set(values[:200].tolist())) >= _LEAST_VALUES, lengths.max()
        usual[link] = np.minimum(lengths, _FROZEN_RUNS).sum() / len(lengths)
        lasts[link] = np.median(lengths) if usual[link] >= 1.5 else 1
    # A link with few values may be coarse or synthetic. Only the feed's other links can tell that it should vary.
    is_judged = 2 * varies.sum() >= max(readings.is_observed.any(axis=1).sum(), 1)
    usual[~varies] = np.median(usual[varies]) if is_judged else np.inf
    faults = []
    for link in np.flatnonzero(longest >= _FROZEN_RUNS * usual).tolist():
        values, lengths = _runs(readings.times_s[link, readings.is_observed[link]])
        for run in np.flatnonzero(lengths >= _FROZEN_RUNS * usual[link]):
            # Some feeds cap their speeds, so that every quiet night has one value.
            if ((values == values[run]) & (lengths >= _HABIT_LENGTH)).sum() < _HABIT_RUNS:
                first, last = np.flatnonzero(readings.is_observed[link])[
                    np.add(lengths[:run].sum(), [0, lengths[run] - 1])
                ]
                faults.append(Fault(link, "frozen", first, last, True, f"stays at {values[run]:,.1f} s"))
    return faults, np.where(varies, lasts.clip(max=4), 1).astype(np.int64)


def _runs(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """Each run's value and length."""
    is_bound = np.ones(len(values) + 1, np.bool_)
    np.not_equal(values[1:], values[:-1], out=is_bound[1:-1])
    (bounds,) = is_bound.nonzero()
    return values[bounds[:-1]], (bounds[1:] - bounds[:-1]).astype(np.int32)


def find_wild(readings: Readings, excess: Logs, nearest: Indices, lasts: NDArray[np.int64]) -> Iterator[Fault]:
    """A reading far from usual is traffic if the link's next readings or its neighbours' go half as far that way.

    Otherwise it is listed. It is set aside only if something else was read then, and nothing even hints at a jam.
    """
    inner = excess[:, MARGIN:-MARGIN]
    links, columns = np.nonzero(((inner > _DOUBTED) | (inner < -_DOUBTED)) & readings.is_observed)
    sizes, own_s = inner[links, columns], readings.times_s[links, columns]
    signs, others = np.sign(sizes)[:, np.newaxis], nearest[links]

    def neighbours(count: int, later: int) -> Logs:
        values = excess[others[:, :count], MARGIN + later + columns[:, np.newaxis]]
        return np.asarray(signs * np.where(others[:, :count] >= 0, values, 0))

    beside = columns[:, np.newaxis] + lasts[links, np.newaxis] * [-2, -1, 1, 2]
    is_inside, cells = (beside >= 0) & (beside < inner.shape[1]), (links[:, np.newaxis], beside % inner.shape[1])
    witnesses = np.column_stack([signs * np.where(is_inside, inner[cells], 0), neighbours(_WITNESSES, 0)])
    # A queue moves along a road, so its signs may be a little earlier or further off.
    hints = np.column_stack([neighbours(2 * _WITNESSES, 0), *(neighbours(_WITNESSES // 2, by) for by in (-1, 1))])
    leaps = signs * np.log(own_s[:, np.newaxis] / np.where(is_inside, readings.times_s[cells], np.nan))
    support, sizes_away = witnesses.max(axis=1), np.abs(sizes)
    is_clear = (sizes_away > _WILD) & (support < _JAM) & witnesses.any(axis=1)
    is_clear &= (hints.max(axis=1) < sizes_away / 2) & ~(leaps < _WILD).any(axis=1)
    for at in np.flatnonzero(support < sizes_away / 2):
        detail = f"reads {own_s[at]:,.0f} s, where {own_s[at] / np.exp(sizes[at]):,.0f} s is usual"
        yield Fault(links[at], "wild_reading", columns[at], columns[at], bool(is_clear[at]), detail)


def find_steps(readings: Readings, levelled: Logs, nearest: Indices) -> Iterator[Fault]:
    """Days on which a link keeps to another level and its neighbours do not. Road works can do that, so it stays.

    `levelled` is the logarithms of the readings, less the feed's shape.
    """
    days = np.unique(readings.clock.date, return_inverse=True)[1]
    levels, counts = group_medians(levelled, days)
    levels[counts < _LEAST_READINGS_A_DAY] = np.nan
    moves = levels - median(levels)[:, np.newaxis]

    def fault(link: int | None, kind: str, step: _Step, detail: str) -> Fault:
        first, stop = np.searchsorted(days, [step.first_day, step.last_day + 1])
        return Fault(link, kind, first, stop - 1, False, detail)

    feed = median(moves.T)
    if (~np.isnan(levels)).any(axis=1).sum() > 2 and (step := _step_of(0, feed)) and abs(step.size) > _FEED_STEP:
        yield fault(None, "feed_shift", step, f"gives times {np.exp(step.size):.2f} times as long as on other days")
    if len(levels.T) < 2 * _LEAST_DAYS:
        return
    threes = sliding_window_view(moves, _LEAST_DAYS, axis=1)
    highest, lowest = np.fmin.reduce(threes, axis=2), np.fmax.reduce(threes, axis=2)
    may_step = np.fmax.reduce(highest, axis=1) - np.fmin.reduce(lowest, axis=1) > _SWAP_STEP
    steps = [step for link in np.flatnonzero(may_step).tolist() if (step := _step_of(link, levels[link]))]
    partners = _swapped(steps)
    for step in steps:
        if step.link in partners:
            other = readings.link_ids[partners[step.link]]
            yield fault(step.link, "swapped_ids", step, f"trades its usual time with link {other}")
        elif abs(step.size) > _STEP and not _is_shared(step, levels, nearest[step.link, :_WITNESSES]):
            yield fault(step.link, "level_step", step, f"takes {np.exp(step.size):.2f} times as long as on other days")


def _step_of(link: int, levels: Logs) -> _Step | None:
    """The run of days that differs most from the rest, if no day of either is nearer to the other's level."""
    days = np.flatnonzero(~np.isnan(levels))
    count, values = len(days), levels[days].astype(np.float64)
    if count < 2 * _LEAST_DAYS:
        return None
    starts, stops = _runs_of_days(count)
    totals = np.append(0, np.cumsum(values - values.mean()))
    best = ((totals[stops] - totals[starts]) ** 2 / ((stops - starts) * (count - stops + starts))).argmax()
    is_odd = (np.arange(count) >= starts[best]) & (np.arange(count) < stops[best])
    before, size = np.median(values[~is_odd]), np.median(values[is_odd]) - np.median(values[~is_odd])
    if abs(size) < _SWAP_STEP or (((values - before) / size > 0.5) != is_odd).sum() > count // 15:
        return None
    return _Step(link, days[starts[best]], days[stops[best] - 1], before, size)


@cache
def _runs_of_days(count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Those that may be the odd ones. With one step that is the later days, unless the earlier ones are few."""
    starts, stops = np.triu_indices(count + 1, _LEAST_DAYS)
    most_days = np.select([starts == 0, stops == count], [(count - 1) // 4, 3 * count // 4], count // 2)
    is_allowed = stops - starts <= np.minimum(most_days, count - _LEAST_DAYS)
    return starts[is_allowed], stops[is_allowed]


def _is_shared(step: _Step, levels: Logs, others: Indices) -> bool:
    """Whether a neighbour goes half as far the same way, both over those days and right at the step."""
    days, theirs = np.arange(levels.shape[1]), levels[others[others >= 0]]
    is_odd: Flags = (days >= step.first_day) & (days <= step.last_day)
    has_before = not np.isnan(levels[step.link, : step.first_day]).all()
    is_near = np.abs(days - (step.first_day - 0.5 if has_before else step.last_day + 0.5)) < 2
    moves = [median(theirs[:, is_odd & kept]) - median(theirs[:, ~is_odd & kept]) for kept in (True, is_near)]
    return bool(((moves[0] / step.size > 0.5) & ~(moves[1] / step.size <= 0.5)).any())


def _swapped(steps: list[_Step]) -> dict[int, int]:
    links, first_days, last_days, before, size = np.array(steps).reshape(-1, 5).T
    partners = {}
    for step in steps:
        apart = np.maximum(abs(before - step.before - step.size), abs(before + size - step.before))
        apart[(abs(first_days - step.first_day) > 1) | (abs(last_days - step.last_day) > 1)] = np.inf
        if apart.min() < min(_SAME_LEVEL, abs(step.size) / 4):
            partners[step.link] = int(links[apart.argmin()])
    return partners
