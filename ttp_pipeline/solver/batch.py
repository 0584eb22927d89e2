"""The public way to solve many pairs and hours on one road graph."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.solver.answer import DEFAULT_WORK_LIMIT
from ttp_pipeline.solver.graph import TrafficGraph, solve
from ttp_pipeline.solver.hierarchy import TRIPS_THAT_PAY, Hierarchy
from ttp_pipeline.solver.methods import METHODS, Solution, run_method
from ttp_pipeline.solver.network import ArcGraph
from ttp_pipeline.solver.roads import Roads
from ttp_pipeline.solver.scenarios.history import Histories, fastest_of_pairs
from ttp_pipeline.solver.scenarios.windows import Scenarios
from ttp_pipeline.solver.window import Layout, Window

_PAIRS_AT_ONCE = 256
"""Their fastest paths in every window are held together."""
_WARM_UP_WORK = 10_000_000
"""Enough to reach every kernel. Left to finish, `paper_exact` would take a second."""


@dataclass(frozen=True, eq=False)
class RoadGraph:
    """A graph whose arcs are the moves that a driver may make. Nodes, arcs and edges are numbered from 0."""

    tails: NDArray[np.integer]
    """Per arc."""
    heads: NDArray[np.integer]
    is_varying: Flags
    """Per edge: it has a row in each `HourTimes`."""
    steady_s: Floats
    """Per edge: its time where it does not vary."""
    edge_of_arc: NDArray[np.integer] | None = None
    """The edge that each arc drives along, or -1 for none. By default each arc is its own edge."""
    junction_of_node: NDArray[np.integer] | None = None
    """Where forbidden turns have split a junction into several nodes, the junction of each node. No path then passes
    a junction twice unless it must."""
    is_near_copy: Callable[[Indices, list[Indices]], bool] | None = None
    """Whether a path of edges is all but the same as one of some others. No spare slot goes to such a path."""


class HourTimes(NamedTuple):
    """The edges' times at some instants."""

    varying_s: NDArray[np.floating]
    """Varying edges x instants."""
    steady_scale: float = 1.0
    """The other edges take their steady time times this."""
    added_edges: tuple[int, ...] = ()
    """Steady edges that vary at these instants after all. Their rows follow the others. Not for training."""


class Solved(NamedTuple):
    """One pair in one hour."""

    pair: int
    """Its position in the list of pairs."""
    hour: int
    fastest_s: Floats
    """Per training instant."""
    solutions: dict[tuple[str, int], Solution]
    """By method and k. Paths are arrays of edges."""
    solve_ms: dict[tuple[str, int], float]
    """A method's own time, plus its pair's share of the searches for fastest paths that were made for many at once."""


class BatchSolver:
    """Build it once and use it from any thread. No result depends on what else is solved, or in which order.

    Spare paths learn from every hour of `training`, whichever hours are solved, and with `shuffles` from
    synthetic copies of them.
    """

    def __init__(
        self,
        graph: RoadGraph,
        training: Mapping[int, HourTimes] | Iterable[tuple[int, HourTimes]],
        *,
        shuffles: bool = True,
    ) -> None:
        """`training` gives each hour's times. As pairs, they need not all be in memory at once."""
        tails, heads = graph.tails.astype(np.int32), graph.heads.astype(np.int32)
        edges = np.arange(len(tails)) if graph.edge_of_arc is None else graph.edge_of_arc
        network = ArcGraph(tails, heads, int(max(tails.max(), heads.max())) + 1)
        self._roads = Roads(network, edges, graph.junction_of_node, graph.is_near_copy)
        self._graph, self._edges = graph, edges
        self._layouts: dict[tuple[int, ...], tuple[Layout, NDArray[np.int64]]] = {}
        hours = training.items() if isinstance(training, Mapping) else training
        self._training = dict(sorted((hour, self._window(times)) for hour, times in hours))
        for hour, window in self._training.items():
            window.seed = hour
        self._scenarios = Scenarios(list(self._training.values()), shuffles=shuffles)

    def prepare(self, pair_count: int, methods: Sequence[str]) -> None:
        """Build now what so many pairs would build later, so that a saved copy of this solver has it."""
        if "exact" in methods:
            _ = self._scenarios.weights
        self._scenarios.hierarchy.prepare(pair_count)

    def solve(
        self,
        pairs: Sequence[tuple[int, int]],
        hours: Sequence[int],
        methods: Sequence[str] = ("exact",),
        ks: Sequence[int] = (5,),
        *,
        work_limit: int = DEFAULT_WORK_LIMIT,
        closed_edges: ArrayLike = (),
    ) -> Iterator[Solved]:
        """Solve each pair of different nodes in each hour, pair by pair. Raises UnreachableTargetError."""
        is_closed, windows = self._closed_arcs(closed_edges), [self._training[hour] for hour in hours]
        for chunk in np.array_split(np.arange(len(pairs)), len(pairs) // _PAIRS_AT_ONCE + 1):
            started, histories = perf_counter(), Histories(self._scenarios, [pairs[pair] for pair in chunk], is_closed)
            if len(chunk) >= TRIPS_THAT_PAY:
                histories.find_fastest(windows)
                if "exact" in methods:
                    histories.find_spare_candidates(max(ks))
                if "k_variance" in methods and max(ks) > 1:
                    histories.find_drawn_paths(windows, max(ks))
            together_s = (perf_counter() - started) / max(len(chunk) * len(hours), 1)
            for pair in chunk.tolist():
                history = histories.each.pop(0)
                for hour in hours:
                    started = perf_counter()
                    trip = history.trip(self._training[hour])
                    solved = Solved(pair, hour, trip.fastest.times_s, {}, {})
                    shared_s = together_s + perf_counter() - started
                    for method, k in product(methods, ks):
                        started = perf_counter()
                        solved.solutions[method, k] = run_method(method, trip, history, k, work_limit)
                        solved.solve_ms[method, k] = 1000 * (shared_s + perf_counter() - started)
                    yield solved

    def fastest_times_s(
        self, pairs: Sequence[tuple[int, int]], times: int | HourTimes, *, closed_edges: ArrayLike = ()
    ) -> Floats:
        """Pairs x instants, for a training hour or for other times. It is infinite where there is no path."""
        window = self._window(times) if isinstance(times, HourTimes) else self._training[times]
        fastest_s = np.full((len(pairs), window.instant_count), np.inf)
        for pair, fastest in fastest_of_pairs(self._scenarios, window, pairs, self._closed_arcs(closed_edges)):
            fastest_s[pair] = fastest.times_s
        return fastest_s

    def fastest_edges(self, pairs: Sequence[tuple[int, int]], times: int | HourTimes) -> list[Indices]:
        """Per pair, the distinct edges of a fastest path for each instant. Closing others costs the pair nothing."""
        window = self._window(times) if isinstance(times, HourTimes) else self._training[times]
        edges = [np.empty(0, np.int32)] * len(pairs)
        for pair, fastest in fastest_of_pairs(self._scenarios, window, pairs, None):
            edges[pair] = np.unique(self._roads.edges_of(np.concatenate(fastest.paths)))
        return edges

    def fastest_paths(self, pair: tuple[int, int], times: HourTimes, *, closed_edges: ArrayLike = ()) -> list[Indices]:
        """The paths of one pair that are fastest at some instant of `times`, each as its edges in order."""
        found = fastest_of_pairs(self._scenarios, self._window(times), [pair], self._closed_arcs(closed_edges))
        return [self._roads.edges_of(path) for _, fastest in found for path in fastest.paths]

    def _window(self, times: HourTimes) -> Window:
        layout, rows = self._layout(times.added_edges)
        return Window.of_edges(layout, times.varying_s[rows], float(times.steady_scale))

    def _layout(self, added_edges: tuple[int, ...]) -> tuple[Layout, NDArray[np.int64]]:
        """With the row of `HourTimes` for each arc that varies."""
        if added_edges not in self._layouts:
            varying = np.append(np.flatnonzero(self._graph.is_varying), np.array(added_edges, np.int64))
            row_of_edge = np.full(len(self._graph.is_varying) + 1, -1)
            row_of_edge[varying] = np.arange(len(varying))
            rows, steady_s = row_of_edge[self._edges], np.append(self._graph.steady_s, 0.0)[self._edges]
            self._layouts[added_edges] = Layout(self._roads, rows >= 0, steady_s), rows[rows >= 0]
        return self._layouts[added_edges]

    def _closed_arcs(self, closed_edges: ArrayLike) -> Flags | None:
        return self._roads.arcs_along(closed_edges) if np.size(closed_edges) else None


@cache
def warm_up(*, only_usual: bool = False) -> None:
    """Compile the solver's kernels, or load them from the disk cache, so that no solve has to wait for that.

    `only_usual` leaves those of the hierarchy and of `paper_exact` until they are needed.
    """
    # Six steps, each a choice of three roads, and a bypass: enough to take every method through all its stages.
    tails, heads = [*range(6)] * 3 + [0, 7], [*range(1, 7)] * 3 + [7, 6]
    times_s = np.random.default_rng(0).uniform(1, 2, (len(tails), 12))
    times_s[-2:] *= 10
    graph = TrafficGraph(tails, heads, times_s[:, :10], times_s[:, 10:])
    graph._scenarios.hierarchy = Hierarchy(graph._window.layout.network, however_small=not only_usual)
    for method, k in product(METHODS, (3, 12)):
        if method != "paper_exact" or not only_usual:
            solve(graph, 0, 6, k, method, work_limit=_WARM_UP_WORK)
