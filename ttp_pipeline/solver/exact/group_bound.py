"""A lower bound that needs no search over paths, for trips too long for that search to end.

Deal the instants into small groups, and give each group k paths of its own: that can only lower the total regret. A
group's optimum splits it into k subsets, each of which costs the least regret of one path over it. Pairs and triples
are costed exactly. A larger subset of n costs at least the sum, over its subsets of n - 1, of their costs / (n - 1),
since its own path serves each instant in n - 1 of them. Prices then bound the best split, as in k_median.py.
"""

from collections.abc import Iterator
from math import comb

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.process.compiled import inner_kernel
from ttp_pipeline.solver.answer import Work
from ttp_pipeline.solver.exact.subsets import SUBSETS_AT_ONCE, Subsets

Bits = NDArray[np.int64]
"""Subsets of a group, each a number with a bit for every member."""

MAX_GROUP_SIZE = 20
_SWEEPS_PER_ROUND = 3
_WORK_PER_CELL = 10
_WORK_PER_PROGRAM = 10_000_000
_USUAL_PROGRAMS = 15
_LEAST_RISE = 0.004


def group_bound_work(subsets: Subsets, instant_count: int) -> int:
    """About what the bound costs."""
    count = -(-instant_count // MAX_GROUP_SIZE)
    size = -(-instant_count // count)
    sweeps = comb(size + 1, 3) // SUBSETS_AT_ONCE + 2 * _SWEEPS_PER_ROUND
    return count * (sweeps * subsets.sweep_work() + _USUAL_PROGRAMS * (_WORK_PER_PROGRAM + (_WORK_PER_CELL << size)))


def group_bound_s(subsets: Subsets, known_s: Floats, k: int, work: Work) -> float:
    """No k paths have a lower total regret. `known_s` has the regrets of the paths known so far."""
    groups = [_Group(subsets, known_s, instants, k, work) for instants in _unlike_groups(known_s) if len(instants) > k]
    total_s = 0.0
    for place, group in enumerate(groups):
        # Each group's first round proves most, so the work for those to come is set aside.
        set_aside = work.left * (len(groups) - place - 1) // (len(groups) - place)
        bound_s = 0.0
        for raised_s in group.bounds_s():
            gain_s, bound_s = raised_s - bound_s, max(bound_s, raised_s)
            if work.left <= set_aside or gain_s <= _LEAST_RISE * bound_s:
                break
        total_s += bound_s
    return total_s


def _unlike_groups(known_s: Floats) -> list[NDArray[np.int64]]:
    """Instants that one path serves well are kept apart, since each group's paths would gain from having them."""
    count = known_s.shape[1]
    together_s = np.array([(known_s + known_s[:, [instant]]).min(axis=0) for instant in range(count)])
    likeness = (together_s + 0.1 * together_s.mean()) ** -2.0 if together_s.any() else together_s
    np.fill_diagonal(likeness, 0.0)
    group = np.arange(count) % -(-count // MAX_GROUP_SIZE)
    for _ in range(count):
        to_group = np.stack([likeness[:, group == each].sum(axis=1) for each in range(group.max() + 1)], axis=1)
        change = to_group[:, group] - to_group[np.arange(count), group][:, np.newaxis] - likeness
        change = np.where(group[:, np.newaxis] == group, 0.0, change + change.T)
        if change.min() >= 0:
            break
        swapped = np.array(np.unravel_index(change.argmin(), change.shape))
        group[swapped] = group[swapped[::-1]]
    return [np.flatnonzero(group == each) for each in range(group.max() + 1)]


class _Group:
    def __init__(self, subsets: Subsets, known_s: Floats, instants: NDArray[np.int64], k: int, work: Work) -> None:
        self._subsets, self._known_s, self._instants, self._k, self._work = subsets, known_s, instants, k, work
        self._size = len(instants)

    def bounds_s(self) -> Iterator[float]:
        """Cost the pairs and triples, and then in each round the subsets that hold the bound down most."""
        if self._work.is_spent:
            return
        cost_s, sizes = np.zeros(2**self._size), self._sums(np.ones(self._size))
        is_exact, listed = sizes < 2, np.array([*np.flatnonzero(sizes == 1), len(sizes) - 1])
        wanted = np.concatenate([np.flatnonzero(sizes == 2), np.flatnonzero(sizes == 3)])
        while len(wanted) and not self._work.is_spent:
            for batch in np.split(wanted, range(SUBSETS_AT_ONCE, len(wanted), SUBSETS_AT_ONCE)):
                if not self._work.is_spent:
                    is_member = np.zeros((len(batch), self._known_s.shape[1]), np.bool_)
                    is_member[:, self._instants] = self._members(batch)
                    cost_s[batch] = self._subsets.least_regrets_s(is_member, self._known_s, self._work)
                    is_exact[batch] = True
            _raise_to_parts(cost_s, self._size)
            bound_s, gains_s, listed = self._price(cost_s, listed)
            yield bound_s
            if not is_exact[gains_s >= gains_s.max() * (1 - 1e-6)].all():
                gains_s[is_exact] = -np.inf
                wanted = _largest(gains_s, min(_SWEEPS_PER_ROUND * SUBSETS_AT_ONCE, int((~is_exact).sum())))
            else:
                wanted = wanted[:0]

    def _price(self, cost_s: Floats, listed: Bits) -> tuple[float, Floats, Bits]:
        """The bound at the best prices, every subset's gain at them, and the subsets that it took to find them."""
        from scipy.optimize import linprog

        unit_s = cost_s[-1] or 1.0
        while True:
            # The prices and the top gain, which no listed subset may exceed.
            rows = np.column_stack([self._members(listed), -np.ones(len(listed))])
            best = linprog([*[-1] * self._size, self._k], rows, cost_s[listed] / unit_s, bounds=(0, 1))
            prices_s = np.zeros(self._size + 1) if best.x is None else best.x * unit_s
            gains_s = self._sums(prices_s[:-1]) - cost_s
            self._work.spend(_WORK_PER_PROGRAM + _WORK_PER_CELL * len(cost_s))
            leaders = _largest(gains_s, 4 * SUBSETS_AT_ONCE)
            new = np.setdiff1d(leaders[gains_s[leaders] > prices_s[-1] + 1e-6 * unit_s], listed)
            if not len(new):
                return float(prices_s[:-1].sum() - self._k * gains_s.max()), gains_s, listed
            listed = np.concatenate([listed, new])

    def _members(self, subsets: Bits) -> NDArray[np.int64]:
        return (subsets[:, np.newaxis] >> np.arange(self._size)) & 1

    def _sums(self, values: Floats) -> Floats:
        """Per subset."""
        sums = np.zeros(2**self._size)
        for member, value in enumerate(values):
            np.add(sums[: 2**member], value, out=sums[2**member : 2 ** (member + 1)])
        return sums


def _largest(values: Floats, count: int) -> Bits:
    return np.sort(np.argpartition(values, -min(count, len(values)))[-count:])


@inner_kernel
def _raise_to_parts(cost_s: Floats, size: int) -> None:
    for subset in range(len(cost_s)):
        total_s, members = 0.0, 0
        for member in range(size):
            is_in = (subset >> member) & 1
            total_s, members = total_s + is_in * cost_s[subset & ~(1 << member)], members + is_in
        if members > 1:
            cost_s[subset] = max(cost_s[subset], total_s / (members - 1))
