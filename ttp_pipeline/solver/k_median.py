"""Choose k of a list of paths so that the sum over instants of the least regret is least: the k-median problem.

Give each instant j a price L[j], and call a path's gain the sum of max(0, L[j] - regret[j]). No k paths have a total
regret below the sum of the prices less the k largest gains. Subgradient steps look for the prices that prove the most.
"""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices, Integer
from ttp_pipeline.process.compiled import summing_kernel
from ttp_pipeline.solver.answer import Work

_STEPS_AT_ROOT = 300
_STEPS_PER_BRANCH = 40
_WORK_PER_CALL = 50_000
_MOMENTUM = 0.7


class ChosenRows(NamedTuple):
    """Rows of a regret table, and their total regret."""

    rows: Indices
    total_s: float


class Bound(NamedTuple):
    """A lower bound on the total regret, and the prices and gains behind it."""

    total_s: float
    prices_s: Floats
    gains_s: Floats


class _Levels(NamedTuple):
    """A branch for each count of paths taken so far."""

    free: Indices
    """The rows that may still be taken, of which there are `sizes`."""
    sizes: Indices
    taken: Indices
    """The row that the next level adds."""
    served_s: Floats
    """The least regret of the paths taken, above which no instant's price may go."""
    prices_s: Floats


def total_regret_s(regrets_s: Floats) -> float:
    """The total regret of taking all these paths."""
    return float(regrets_s.min(axis=0).sum())


def choose_by_swaps(regrets_s: Floats, k: int, start: Indices | None = None) -> ChosenRows:
    """A good choice, with no proof: fill the slots greedily, then swap one path at a time while that helps."""
    rows = np.full(min(k, len(regrets_s)), -1, np.int32)
    if start is not None:
        rows[: len(start)] = start
    return ChosenRows(rows, _swap(regrets_s, rows))


def without_idle_rows(regrets_s: Floats, rows: Indices) -> Indices:
    """Drop each path that is nowhere better than the rest, the slowest first."""
    kept = sorted(set(rows.tolist()), key=lambda row: (regrets_s[row].sum(), row))
    for row in kept[::-1]:
        others = [other for other in kept if other != row]
        if others and (regrets_s[others].min(axis=0) <= regrets_s[row]).all():
            kept = others
    return np.array(kept, np.int32)


def raise_bound(regrets_s: Floats, k: int, goal_s: float, prices_s: Floats, work: Work, steps: int) -> Bound:
    """Improve on `prices_s`, stopping early if the bound reaches `goal_s`."""
    rows, ceiling_s = np.arange(len(regrets_s), dtype=np.int32), np.full(len(prices_s), np.inf)
    prices_s, gains_s, leaders = prices_s.copy(), np.empty(len(rows)), np.empty(min(k, len(rows)), np.int32)
    total_s, steps_taken = _climb(
        regrets_s, rows, ceiling_s, goal_s, steps, prices_s, gains_s, leaders, np.empty((3, len(prices_s)))
    )
    work.spend(_WORK_PER_CALL + steps_taken * regrets_s.size)
    return Bound(total_s, prices_s, gains_s)


def choose_exactly(
    regrets_s: Floats, k: int, best: ChosenRows, prices_s: Floats, margin_s: float, work: Work
) -> tuple[ChosenRows, bool]:
    """Branch and bound from `best`. Also says whether it finished, so that no choice is better by `margin_s`."""
    count, instant_count = regrets_s.shape
    if count <= k:
        return ChosenRows(np.arange(count, dtype=np.int32), total_regret_s(regrets_s)), True
    if k == 1:
        return choose_by_swaps(regrets_s, k), True
    levels = _Levels(np.empty((k, count), np.int32), *np.empty((2, k), np.int32), *np.empty((2, k, instant_count)))
    levels.free[0], levels.sizes[0], levels.served_s[0], levels.prices_s[0] = np.arange(count), count, np.inf, prices_s
    rows, scratch = np.resize(best.rows, k), (np.empty(count), np.empty(k, np.int32), np.empty((3, instant_count)))
    total_s, work.left, is_done = _branch(regrets_s, levels, rows, best.total_s, margin_s, work.left, *scratch)
    return ChosenRows(rows, total_s) if total_s < best.total_s else best, is_done


@summing_kernel
def _branch(
    regrets_s: Floats,
    levels: _Levels,
    best: Indices,
    best_s: float,
    margin_s: float,
    work_left: int,
    gains_s: Floats,
    all_leaders: Indices,
    scratch_s: Floats,
) -> tuple[float, int, bool]:
    """Take the free path of the largest gain, a level down. Then come back and go on without it."""
    free, sizes, taken, served_s, prices_s = levels
    k, instant_count = served_s.shape
    level = 0
    steps: Integer = np.int64(_STEPS_AT_ROOT)
    while level >= 0:
        if work_left <= 0:
            return best_s, work_left, False
        rows, leaders = free[level, : sizes[level]], all_leaders[: min(k - level, sizes[level])]
        # With one slot left, the gains at the prices of the paths taken are exact.
        if level == k - 1:
            steps = 0
            for instant in range(instant_count):
                prices_s[level, instant] = served_s[level, instant]
        goal_s = best_s - margin_s
        bound_s, steps_taken = _climb(
            regrets_s, rows, served_s[level], goal_s, steps, prices_s[level], gains_s, leaders, scratch_s
        )
        work_left, steps = work_left - (steps_taken + 2) * (len(rows) + 16) * instant_count, _STEPS_PER_BRANCH
        total_s = 0.0
        for instant in range(instant_count):
            least_s = served_s[level, instant]
            for row in leaders:
                least_s = min(least_s, regrets_s[row, instant])
            total_s += least_s
        if total_s < best_s:
            best_s = total_s
            for slot in range(k):
                best[slot] = taken[slot] if slot < level else leaders[min(slot - level, len(leaders) - 1)]
        if bound_s >= best_s - margin_s or len(leaders) == len(rows) or level == k - 1:
            level -= 1
            continue
        # Taking a path in place of the last of the leaders raises the bound by the difference in their gains.
        least_gain_s, size = gains_s[leaders[-1]] - (best_s - margin_s - bound_s), 0
        for row in rows:
            if row != leaders[0] and gains_s[row] >= least_gain_s:
                rows[size], size = row, size + 1
        taken[level], sizes[level] = leaders[0], size
        if size == 0:
            level -= 1
        else:
            sizes[level + 1], level = size, level + 1
            for place in range(size):
                free[level, place] = rows[place]
            for instant in range(instant_count):
                served_s[level, instant] = min(served_s[level - 1, instant], regrets_s[leaders[0], instant])
                prices_s[level, instant] = min(prices_s[level - 1, instant], served_s[level, instant])
    return best_s, work_left, True


@summing_kernel
def _swap(regrets_s: Floats, rows: Indices) -> float:
    others_s = np.empty(regrets_s.shape[1])
    best_s, slot, slots_unchanged = np.inf, 0, 0
    while slots_unchanged < len(rows):
        others_s[:] = np.inf
        for other in range(len(rows)):
            if other != slot and rows[other] >= 0:
                row = rows[other]
                for instant in range(len(others_s)):
                    others_s[instant] = min(others_s[instant], regrets_s[row, instant])
        slots_unchanged += 1
        for row in range(len(regrets_s)):
            total_s = 0.0
            for instant in range(len(others_s)):
                total_s += min(others_s[instant], regrets_s[row, instant])
            if total_s < best_s or rows[slot] < 0:
                best_s, rows[slot], slots_unchanged = total_s, row, 0
        slot = (slot + 1) % len(rows)
    return best_s


@summing_kernel
def _climb(
    regrets_s: Floats,
    rows: Indices,
    ceiling_s: Floats,
    goal_s: float,
    steps: int,
    best_prices_s: Floats,
    gains_s: Floats,
    leaders: Indices,
    scratch_s: Floats,
) -> tuple[float, int]:
    """Raise the price of an instant that no leader serves, and lower it where several do.

    Leaves the best prices, each row's gain at them, and the rows with the largest gains. Returns the bound.
    """
    prices_s, slope, direction = scratch_s[0], scratch_s[1], scratch_s[2]
    for instant in range(len(slope)):
        prices_s[instant], direction[instant] = best_prices_s[instant], 0.0
    best_s, stride, stalled, step, is_last = -np.inf, 1.0, 0, 0, steps == 0
    while True:
        for listed in range(len(rows)):
            row, gain_s = rows[listed], 0.0
            for instant in range(len(slope)):
                surplus_s = prices_s[instant] - regrets_s[row, instant]
                gain_s += surplus_s if surplus_s > 0 else 0.0
            gains_s[row], place = gain_s, min(listed, len(leaders))
            while place > 0 and gains_s[leaders[place - 1]] < gain_s:
                if place < len(leaders):
                    leaders[place] = leaders[place - 1]
                place -= 1
            if place < len(leaders):
                leaders[place] = row
        total_s = 0.0
        for instant in range(len(slope)):
            total_s, slope[instant] = total_s + prices_s[instant], 1.0
        for row in leaders:
            total_s -= gains_s[row]
            for instant in range(len(slope)):
                slope[instant] -= 1.0 if regrets_s[row, instant] < prices_s[instant] else 0.0
        if is_last:
            return total_s, step
        step, stalled = step + 1, stalled + 1
        if total_s > best_s:
            best_s, stalled = total_s, 0
            for instant in range(len(slope)):
                best_prices_s[instant] = prices_s[instant]
        elif stalled > 4 + steps // 30:
            stride, stalled = stride * 0.6, 0
        norm = 0.0
        for instant in range(len(slope)):
            heading = slope[instant] + _MOMENTUM * direction[instant]
            heading = 0.0 if (heading > 0) & (prices_s[instant] >= ceiling_s[instant]) else heading
            direction[instant], norm = heading, norm + heading * heading
        is_last = step == steps or best_s >= goal_s or norm < 1e-9
        length_s = 0.0 if is_last else stride * (goal_s * 1.001 - total_s) / norm
        for instant in range(len(slope)):
            price_s = min(max(prices_s[instant] + length_s * direction[instant], 0.0), ceiling_s[instant])
            prices_s[instant] = best_prices_s[instant] if is_last else price_s
