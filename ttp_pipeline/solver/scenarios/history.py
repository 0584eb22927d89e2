"""One pair's view of all the scenarios. What it holds is worked out once, whichever windows are solved."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.solver.fastest import Fastest
from ttp_pipeline.solver.network import pack
from ttp_pipeline.solver.pool import Pool
from ttp_pipeline.solver.scenarios.windows import MAX_DRAWN_WINDOWS, Scenarios, drawn_window
from ttp_pipeline.solver.trip import TripSearch, UnreachableTargetError
from ttp_pipeline.solver.window import Window

MAX_ARC_INSTANTS = 150_000_000
"""On a map so large that all windows hold more than this, only some are searched for their fastest paths."""


class History:
    """A source and a different target, and everything that their spare paths may learn from."""

    def __init__(self, scenarios: Scenarios, source: int, target: int, is_closed: Flags | None = None) -> None:
        self._scenarios, self._pair, self._is_closed = scenarios, (source, target), is_closed
        self._fastest: dict[Window, Fastest] = {}
        self._drawn: dict[tuple[Window, int], list[Indices]] = {}

    def trip(self, window: Window) -> TripSearch:
        """The pair in one of the windows."""
        fastest = self._fastest.get(window)
        if fastest is None:
            (fastest,) = self._scenarios.hierarchy.fastest(window, [self._pair], self._is_closed)
        trip = TripSearch(window, *self._pair, fastest, self._is_closed)
        self._fastest[window] = trip.fastest
        return trip

    def drawn_paths(self, window: Window, k: int) -> Iterator[Indices]:
        """The fastest path of each draw in k windows drawn from this one."""
        # All pairs have the same draws. Each takes them in its own order, so that no few draws sway a whole study.
        random = np.random.default_rng(self._pair)
        for number in range(min(k, MAX_DRAWN_WINDOWS)):
            if (window, number) not in self._drawn:
                trip = TripSearch(drawn_window(window, number), *self._pair, None, self._is_closed)
                self._drawn[window, number] = _path_of_each_instant(trip.fastest)
            paths = self._drawn[window, number]
            yield from (paths[draw] for draw in random.permutation(len(paths)).tolist())

    @property
    def weights(self) -> Floats:
        """Per column of the pool's table."""
        return self._scenarios.weights

    @cached_property
    def pool(self) -> Pool:
        """Every path that was ever asked about, with its time in every scenario."""
        return Pool(partial(_times_s, self._scenarios.windows), len(self.weights))

    @cached_property
    def fastest_rows(self) -> Indices:
        """The rows in the pool of the paths that are fastest in some scenario."""
        paths: list[Indices] = []
        for window in self._windows_to_search:
            paths += (self._fastest.get(window) or self.trip(window).fastest).paths
        return np.array(list(dict.fromkeys(self.pool.add(paths).tolist())), np.int32)

    @cached_property
    def _windows_to_search(self) -> Sequence[Window]:
        """All of them, or else those in which the usual path is least reliable."""
        windows, count = self._scenarios.windows, _searched_window_count(self._scenarios)
        if count == len(windows):
            return windows
        usual = [TripSearch(windows[0], *self._pair, is_closed=self._is_closed).mean_fastest_path]
        return sorted(windows, key=lambda window: -window.path_times_s(usual).std())[:count]


class Histories:
    """Those of many pairs. What they will ask for is found beforehand, window by window, so that one metric serves all.

    This only saves time: each history works out whatever it lacks.
    """

    def __init__(self, scenarios: Scenarios, pairs: Sequence[tuple[int, int]], is_closed: Flags | None) -> None:
        self._scenarios, self._is_closed = scenarios, is_closed
        self.each = [History(scenarios, *pair, is_closed) for pair in pairs]

    def find_fastest(self, windows: Sequence[Window]) -> None:
        """For every method."""
        self._find_fastest(self.each, windows)

    def find_spare_candidates(self, k: int) -> None:
        """For `exact`, where fewer than k paths are the fastest throughout some window found so far."""
        wanting = [each for each in self.each if any(len(found.paths) < k for found in each._fastest.values())]
        for window in self._scenarios.windows if wanting else ():
            self._find_fastest([each for each in wanting if window in each._windows_to_search], [window])

    def find_drawn_paths(self, windows: Sequence[Window], k: int) -> None:
        """For `k_variance`."""
        for window in windows:
            distinct: dict[History, set[bytes]] = {each: set() for each in self.each}
            for number in range(min(k, MAX_DRAWN_WINDOWS)):
                if not (wanting := [each for each, paths in distinct.items() if len(paths) < k]):
                    break
                drawn = drawn_window(window, number)
                for each, fastest in self._search(wanting, drawn):
                    each._drawn[window, number] = _path_of_each_instant(fastest)
                    distinct[each].update(path.tobytes() for path in fastest.paths)

    def _find_fastest(self, histories: list[History], windows: Sequence[Window]) -> None:
        """Only what the hierarchy finds. A plain search is left to the trip, which has more uses for its trees."""
        for window in windows:
            wanting = [each for each in histories if window not in each._fastest]
            found = self._scenarios.hierarchy.fastest(window, [each._pair for each in wanting], self._is_closed)
            for each, fastest in zip(wanting, found, strict=True):
                if fastest:
                    each._fastest[window] = fastest

    def _search(self, histories: list[History], window: Window) -> Iterator[tuple[History, Fastest]]:
        pairs = [each._pair for each in histories]
        for place, fastest in fastest_of_pairs(self._scenarios, window, pairs, self._is_closed):
            yield histories[place], fastest


def fastest_of_pairs(
    scenarios: Scenarios, window: Window, pairs: Sequence[tuple[int, int]], is_closed: Flags | None
) -> Iterator[tuple[int, Fastest]]:
    """By position in `pairs`, for those that have a path."""
    if window.instant_count and len(pairs):
        for place, fastest in enumerate(scenarios.hierarchy.fastest(window, pairs, is_closed)):
            with suppress(UnreachableTargetError):
                yield place, fastest or TripSearch(window, *pairs[place], is_closed=is_closed).fastest


def _path_of_each_instant(fastest: Fastest) -> list[Indices]:
    return [fastest.paths[row] for row in fastest.path_times_s.argmin(axis=0).tolist()]


def _searched_window_count(scenarios: Scenarios) -> int:
    """How many windows are searched for each pair's spare paths."""
    count, arc_count = len(scenarios.windows), len(scenarios.windows[0].layout.network.tails)
    return min(max(count * MAX_ARC_INSTANTS // (arc_count * len(scenarios.weights)), 1), count)


def _times_s(windows: Sequence[Window], paths: Sequence[Indices]) -> Floats:
    packed = pack(paths)
    return np.concatenate([window.packed_times_s(*packed) for window in windows], axis=1)
