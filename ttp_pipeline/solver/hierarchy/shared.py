"""A map's contraction hierarchy. It is built once enough trips have been requested to repay its cost."""

import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ttp_pipeline.process.arrays import Flags
from ttp_pipeline.solver.fastest import Fastest, fastest_among
from ttp_pipeline.solver.hierarchy.metric import Metric, customise
from ttp_pipeline.solver.hierarchy.query import Query
from ttp_pipeline.solver.hierarchy.shape import Shape, shape_of
from ttp_pipeline.solver.network import ArcGraph
from ttp_pipeline.solver.window import ArcTimes, Window

TRIPS_THAT_PAY = 6
"""Ordering a map costs about as much as this many searches without a hierarchy."""
LEAST_ARCS = 2_000
"""On a smaller map a plain search is about as quick, and a first run has less to compile."""
MOST_BYTES = 700_000_000
"""Of one window's times."""
_BYTES_PER_LINK = 170
_KEPT_BYTES = 300_000_000
"""For all the windows that are asked about one trip at a time. The first is kept whatever its size."""

# Nanoseconds, of which only the ratios matter: when its times are steady, and more for each instant when they vary.
PER_SEARCHED_ARC = 150, 2.0
_PER_ROW = 150, 9.0
_PER_TRIANGLE = 1.5, 0.2


class Hierarchy:
    """Shared by all windows, pairs and threads."""

    def __init__(self, network: ArcGraph, *, however_small: bool = False) -> None:
        self._is_wanted = however_small or len(network.tails) >= LEAST_ARCS
        self._network, self._lock, self._is_forced = network, threading.Lock(), however_small
        self._trips: WeakKeyDictionary[Window, int] = WeakKeyDictionary()
        self._kept: WeakKeyDictionary[Window, tuple[Metric, list[Query]]] = WeakKeyDictionary()
        """With the working memories that no thread is using."""
        self._varying_share: float | None = None
        """Of the rows, in the last window."""
        self._too_many_instants = np.inf

    def __getstate__(self) -> tuple[ArcGraph, dict[str, Shape | None]]:
        return self._network, {name: value for name, value in vars(self).items() if name == "_shape"}

    def __setstate__(self, state: tuple[ArcGraph, dict[str, Shape | None]]) -> None:
        """A saved copy keeps only what depends on the map."""
        vars(self).update(vars(Hierarchy(state[0])) | state[1])

    def prepare(self, trips: int) -> None:
        """Order the map now, if so many trips would have it ordered."""
        if trips >= TRIPS_THAT_PAY:
            _ = self._shape

    def fastest(
        self, window: Window, pairs: Sequence[tuple[int, int]], is_closed: Flags | None = None
    ) -> Iterator[Fastest | None]:
        """Per pair. None leaves it to a plain search, which gives the same result."""
        with self._lock:
            if len(pairs) == 1:
                self._count_trip(window)
            metric, idle = self._kept.get(window, (None, []))
            is_batch = len(pairs) > 1 and (metric is None or is_closed is not None) and self._pays(window, len(pairs))
        if is_batch:
            metric, idle, is_closed = self._customised(window, is_closed), [], None
        if metric is None or self._shape is None:
            yield from [None] * len(pairs)
            return
        with self._lock:
            query = idle.pop() if idle else Query(self._network, self._shape, metric)
        for pair in pairs:
            yield self._ask(query, metric.times, pair, is_closed)
        idle.append(query)

    @cached_property
    def _shape(self) -> Shape | None:
        return shape_of(self._network, MOST_BYTES // _BYTES_PER_LINK) if self._is_wanted else None

    def _pays(self, window: Window, trips: int) -> bool:
        """Whether plain searches for these trips would cost more than giving a hierarchy of this size their times."""
        if trips < TRIPS_THAT_PAY and "_shape" not in vars(self):
            return False
        if (shape := self._shape) is None or window.instant_count >= self._too_many_instants:
            return False
        # A row varies if any arc below it does, so few arcs are enough for many rows.
        share = self._varying_share or np.sqrt(np.count_nonzero(window.layout.row_of_arc[shape.arcs]) / len(shape.arcs))
        lanes = [1, share * window.instant_count]
        cost = len(shape.upper) * np.dot(_PER_ROW, lanes) + shape.triangles * np.dot(_PER_TRIANGLE, lanes)
        return self._is_forced or trips * len(shape.arcs) * np.dot(PER_SEARCHED_ARC, [1, window.instant_count]) > cost

    def _customised(self, window: Window, is_closed: Flags | None) -> Metric | None:
        assert self._shape
        if metric := customise(self._shape, window, is_closed, MOST_BYTES):
            self._varying_share = len(metric.lanes) / len(metric.slot)
        else:
            self._too_many_instants = window.instant_count
        return metric

    def _count_trip(self, window: Window) -> None:
        earlier = self._trips[window] = self._trips.get(window, -1) + 1
        if window in self._kept or earlier < TRIPS_THAT_PAY:
            return
        sizes = [metric.size_bytes for metric, _ in self._kept.values()]
        has_room = not sizes or sum(sizes) + max(sizes) <= _KEPT_BYTES
        if has_room and self._pays(window, earlier) and (metric := self._customised(window, None)):
            self._kept[window] = metric, []

    def _ask(self, query: Query, times: ArcTimes, pair: tuple[int, int], is_closed: Flags | None) -> Fastest | None:
        arcs = query.marks.arcs[: query.mark(*pair)]
        found = fastest_among(self._network, times, query.marks.instants, arcs, *pair)
        # Closing arcs that no fastest path uses changes nothing.
        return None if found and is_closed is not None and is_closed[np.concatenate(found.paths)].any() else found
