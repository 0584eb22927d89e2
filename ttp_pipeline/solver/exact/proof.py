"""Find the best k paths and prove it.

The bound of k_median.py holds over all paths once the largest gain of any path is known. So: find prices over the paths
known so far, search for paths that gain more, and repeat. When there are none, the same search has listed every path
that could be part of a better answer, and the k-median problem over that list settles the matter.
"""

from functools import cached_property

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.solver.answer import Answer, Work
from ttp_pipeline.solver.distances import OUTSIDE
from ttp_pipeline.solver.exact.group_bound import group_bound_s, group_bound_work
from ttp_pipeline.solver.exact.pricing import Found, Search, find_paths
from ttp_pipeline.solver.exact.subsets import SUBSETS_AT_ONCE, Subsets
from ttp_pipeline.solver.k_median import choose_by_swaps, choose_exactly, raise_bound, without_idle_rows
from ttp_pipeline.solver.pool import Pool
from ttp_pipeline.solver.trip import TripSearch

_PRICE_STEPS = 200
SHARE_FOR_A_PLAIN_TRY = 0.1
"""It comes on top of the work limit, so that a try which fails changes no result."""
_SHARE_FOR_CLOSING = 0.85
_MOST_FOR_GROUPS = 0.8
_MOST_OVERRUN = 2
"""The bound on groups is worth starting if the work left is enough for one in this many of them."""
_SHARE_FOR_CHOOSING = 0.003
_FALLBACK_PRICE_SCALES = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8)

# A search's width is the most labels that it keeps at a node.
FIRST_WIDTH = 4
_WIDENING = 4
NARROW = 16
WIDTH_TO_PICK_AN_END = 256
_UNLIMITED_WIDTH = 1 << 20
_PATHS_PER_WIDTH = 8
COSTLY_LABELS = 100_000
_CLEAR_LEAD = 1.5

_LARGE_MEMORY_SHARE = 0.4
_OUT_OF_REACH = ((1 / _WIDENING, 10), (_LARGE_MEMORY_SHARE, 3))
"""A search that takes this share of the memory allowed, and still cannot rule out this many times the top gain, will
not be finished by a wider one."""


def best_paths(trip: TripSearch, k: int, work: Work) -> Answer:
    """The k paths with the least error, or the best found and a lower bound when the work runs out."""
    if k == 1 or len(trip.fastest.paths) == 1:
        return Answer([trip.mean_fastest_path], is_proved=True)
    proof = _Proof(trip, k)
    is_proved = proof.best.total_s <= trip.tolerance_s
    if not is_proved and FIRST_WIDTH * proof.corridor_size >= COSTLY_LABELS:
        # Where main roads beat the streets around them, searches stay small however wide the corridor is.
        plain = _Proof(trip, k, is_plain=True)
        if plain.close_gap(Work(int(SHARE_FOR_A_PLAIN_TRY * work.left))):
            proof, is_proved = plain, True
    if not is_proved:
        is_proved = proof.close_gap(work)
    if not is_proved:
        proof.settle_for_a_bound(work)
    return Answer(proof.pool.at(without_idle_rows(proof.pool.table, proof.best.rows)), proof.bound_s, is_proved)


def _is_out_of_reach(found: Found, top_gain_s: float) -> bool:
    return found.memory_share == 1 or any(
        found.memory_share > share and found.unseen_gain_s > times * top_gain_s for share, times in _OUT_OF_REACH
    )


class _Proof:
    """The paths known so far, the best k of them, and the best lower bound."""

    def __init__(self, trip: TripSearch, k: int, *, is_plain: bool = False) -> None:
        """A plain proof only searches forwards. It leaves out the stages that sweep the whole corridor again."""
        self._trip, self._k, self._is_plain = trip, k, is_plain
        self.pool = Pool(trip.regrets_s, trip.window.instant_count)
        self.pool.add([trip.mean_fastest_path, *trip.fastest.paths])
        self.best = choose_by_swaps(self.pool.table, k)
        self.bound_s = 0.0
        self._prices_s: Floats = self.pool.table[self.best.rows].min(axis=0)
        self._improved_from_s = np.inf
        self._directions = [True] if is_plain else [True, False]
        """Forwards and backwards. One is often far easier, and the one that did better last time comes first."""

    def close_gap(self, work: Work) -> bool:
        """Search ever wider until the best answer is proved, or a proof is out of reach. Leaves work for a bound."""
        with work.part(_SHARE_FOR_CLOSING) as part:
            return self._close_gap(part, work.left)

    def _close_gap(self, work: Work, limit: int) -> bool:
        slack_s, width, set_aside = self._trip.tolerance_s / (2 * self._k), FIRST_WIDTH, 0.0
        while work.left > max(set_aside, 0):
            is_costly = not self._is_plain and width * self.corridor_size >= COSTLY_LABELS
            if is_costly and (needed := self._group_work) < _MOST_OVERRUN * limit:
                set_aside = min(needed, _MOST_FOR_GROUPS * limit) - (1 - _SHARE_FOR_CLOSING) * limit
            top_gain_s = self._improve_and_reprice(work) if is_costly or width > NARROW else self._reprice(work)
            enough_gain_s, total_before_s = top_gain_s + slack_s, self.best.total_s
            if is_costly and self._recombine(enough_gain_s, work):
                continue
            # A path in a better answer gains at least the top gain less the gap.
            gap_s = max(self.best.total_s - (float(self._prices_s.sum()) - self._k * top_gain_s), 0.0)
            search = Search(self._prices_s, enough_gain_s - gap_s, gap_s, width, _PATHS_PER_WIDTH * width)
            found = self._search(search, enough_gain_s, work)
            if self.best.total_s - self.bound_s <= self._trip.tolerance_s:
                return True
            if self._gains_s(self._prices_s).max() > enough_gain_s:
                continue
            if _is_out_of_reach(found, top_gain_s) and self.best.total_s == total_before_s:
                self._improve_and_reprice(work)
                break
            if found.unseen_gain_s <= search.least_gain_s:
                return self._choose_exactly(work)
            width *= _WIDENING
        return False

    def settle_for_a_bound(self, work: Work) -> None:
        """Bound groups of instants. Then lower the prices: they prove less, but their search is far smaller."""
        if not work.is_spent and self._group_work < _MOST_OVERRUN * work.left:
            self.bound_s = max(self.bound_s, group_bound_s(self._subsets, self.pool.table, self._k, work))
        for scale in _FALLBACK_PRICE_SCALES:
            prices_s = scale * self._prices_s
            search = Search(prices_s, float(self._gains_s(prices_s).max()), 0.0, _UNLIMITED_WIDTH, 1)
            if prices_s.sum() - self._k * search.least_gain_s <= self.bound_s:
                continue
            if work.is_spent or self._search_from(self._directions[0], search, work).memory_share > _LARGE_MEMORY_SHARE:
                break

    @cached_property
    def _subsets(self) -> Subsets:
        return Subsets(self._trip)

    @property
    def _group_work(self) -> int:
        return group_bound_work(self._subsets, self._trip.window.instant_count)

    @cached_property
    def corridor_size(self) -> int:
        return int((self._trip.corridor.distances.slot_of_node != OUTSIDE).sum())

    def _choose_exactly(self, work: Work) -> bool:
        """Find the best k of the known paths, and say whether that finished."""
        margin_s = self._trip.tolerance_s
        self.best, is_done = choose_exactly(self.pool.table, self._k, self.best, self._prices_s, margin_s, work)
        return is_done

    def _improve_and_reprice(self, work: Work) -> float:
        """A better answer narrows the gap, which pays before a costly search."""
        self._choose_briefly(work)
        while self.best.total_s < self._improved_from_s and not (work.is_spent or self._is_plain):
            self._improved_from_s = self.best.total_s
            self._reassign(work)
            self._choose_briefly(work)
        return self._reprice(work)

    def _choose_briefly(self, work: Work) -> None:
        with work.part(_SHARE_FOR_CHOOSING) as part:
            self._choose_exactly(part)

    def _gains_s(self, prices_s: Floats) -> Floats:
        gains_s: Floats = np.maximum(prices_s - self.pool.table, 0.0).sum(axis=1)
        return gains_s

    def _reprice(self, work: Work) -> float:
        """Find good prices for the known paths, under which the k largest gains are equal. Returns that gain."""
        table = self.pool.table
        _, prices_s, gains_s = raise_bound(table, self._k, self.best.total_s, self._prices_s, work, _PRICE_STEPS)
        leaders = np.argsort(-gains_s, kind="stable")[: self._k].astype(np.int32)
        self.best = min(self.best, choose_by_swaps(table, self._k, leaders), key=lambda choice: choice.total_s)
        top_gain_s = float(gains_s[leaders[-1]])
        for row in leaders[:-1]:
            # Taking a leader's excess off the prices costs the bound nothing.
            surplus_s = np.maximum(prices_s - table[row], 0.0)
            if (gain_s := surplus_s.sum()) > top_gain_s:
                prices_s = prices_s - surplus_s * (1 - top_gain_s / gain_s)
        self._prices_s = prices_s
        return top_gain_s

    def _reassign(self, work: Work) -> None:
        """Give each instant to its best path, and find the fastest path over each one's instants.

        That is done for the best answer, and for others that would be good if the instants had random weights.
        """
        table, random = self.pool.table, np.random.default_rng(len(self.pool.paths))
        weights = random.exponential(size=(SUBSETS_AT_ONCE // self._k, table.shape[1]))
        answers = [self.best, *(choose_by_swaps(table * each, self._k) for each in weights[1:])]
        work.spend(4 * self._k * table.size * len(answers))
        slots = [table[answer.rows].argmin(axis=0) for answer in answers]
        is_member = np.array([each == slot for each in slots for slot in np.unique(each)])[:SUBSETS_AT_ONCE]
        self._take_in(self._subsets.best_paths(is_member, table, work), work)

    def _recombine(self, enough_gain_s: float, work: Work) -> bool:
        """Look for new paths made only of known paths' arcs, which is far quicker and often works."""
        trip, known = self._trip, len(self.pool.paths)
        arcs, steady_s = np.concatenate(self.pool.paths), np.full(len(trip.times.steady_s), np.inf)
        steady_s[arcs] = trip.times.steady_s[arcs]
        search = Search(self._prices_s, enough_gain_s, 0.0, NARROW, _PATHS_PER_WIDTH * NARROW)
        self._take_in(find_paths(trip, trip.corridor, trip.times._replace(steady_s=steady_s), search, work).paths, work)
        return len(self.pool.paths) > known

    def _take_in(self, paths: list[Indices], work: Work) -> None:
        self.pool.add(paths)
        self.best = choose_by_swaps(self.pool.table, self._k, self.best.rows)
        work.spend(4 * self._k * self.pool.table.size)

    def _search(self, search: Search, enough_gain_s: float, work: Work) -> Found:
        """Search from one end, and from the other if that neither finished nor found a path of enough gain."""
        if search.width < NARROW:
            return self._search_from(True, search, work)
        found = self._search_from(self._directions[0], search, work)
        is_settled = found.unseen_gain_s <= search.least_gain_s or self._gains_s(search.prices_s).max() > enough_gain_s
        if is_settled or len(self._directions) == 1:
            return found
        other = self._search_from(self._directions[1], search, work)
        # How far a search is from its end, and how much a wider one would cost.
        first, second = ((each.unseen_gain_s - search.least_gain_s) * each.memory_share for each in (found, other))
        if second < first:
            self._directions.reverse()
            found = other
        if search.width >= WIDTH_TO_PICK_AN_END and max(first, second) > _CLEAR_LEAD * min(first, second):
            self._directions.pop()
        return found

    def _search_from(self, is_forward: bool, search: Search, work: Work) -> Found:
        corridor = self._trip.corridor if is_forward else self._trip.reversed_corridor
        found = find_paths(self._trip, corridor, self._trip.times, search, work)
        self._take_in(found.paths, work)
        top_gain_s = max(float(self._gains_s(search.prices_s).max()), found.unseen_gain_s)
        self.bound_s = max(self.bound_s, float(search.prices_s.sum()) - self._k * top_gain_s)
        return found
