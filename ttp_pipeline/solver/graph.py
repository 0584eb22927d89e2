"""The solver's public entry: a directed graph with each edge's time at each instant, and `solve`. Both check input."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ttp_pipeline.solver.answer import DEFAULT_WORK_LIMIT
from ttp_pipeline.solver.methods import METHODS, Solution, run_method
from ttp_pipeline.solver.network import ArcGraph
from ttp_pipeline.solver.roads import Roads
from ttp_pipeline.solver.scenarios.history import History
from ttp_pipeline.solver.scenarios.windows import Scenarios
from ttp_pipeline.solver.trip import UnreachableTargetError
from ttp_pipeline.solver.window import Layout, Window

_SPARE_INSTANTS_PER_WINDOW = 64
_MAX_TIME_S = 1e100
"""Far beyond any journey, and low enough that no sum or square overflows."""


class TrafficGraph:
    """A road network and its past travel times. Build it once and solve many pairs on it, from any thread.

    Parallel edges and self-loops are fine. The arrays are copied.

    Args:
        tails: The node at which each edge starts, as an index from 0.
        heads: The node at which each edge ends.
        times: Seconds, with a row for each edge and a column for each instant. Each is over 0 and at most 1e100.
        spare_times: The same for other instants. If fewer than k paths are optimal, `exact` adds paths for these.
    """

    def __init__(
        self, tails: ArrayLike, heads: ArrayLike, times: ArrayLike, spare_times: ArrayLike | None = None
    ) -> None:
        tail_nodes, head_nodes = _checked_nodes("tails", tails), _checked_nodes("heads", heads)
        edge_count = len(tail_nodes)
        if len(head_nodes) != edge_count:
            raise ValueError(f"tails has {edge_count} edges but heads has {len(head_nodes)}")
        times_s = _checked_times("times", times, edge_count)
        if times_s.shape[1] == 0:
            raise ValueError("times needs at least one instant")
        spare_s = times_s[:, :0] if spare_times is None else _checked_times("spare_times", spare_times, edge_count)

        self._nodes, ends = np.unique(np.stack([tail_nodes, head_nodes]), return_inverse=True)
        network = ArcGraph(ends[0].astype(np.int32), ends[1].astype(np.int32), len(self._nodes))
        layout = Layout(Roads(network), np.ones(edge_count, np.bool_), np.zeros(edge_count))
        self._window = Window.of_edges(layout, times_s)
        spare_windows = [
            Window.of_edges(layout, spare_s[:, start : start + _SPARE_INSTANTS_PER_WINDOW])
            for start in range(0, spare_s.shape[1], _SPARE_INSTANTS_PER_WINDOW)
        ]
        self._scenarios = Scenarios([self._window, *spare_windows])

    def _number_of(self, name: str, node: int) -> int | None:
        """A node's number in the network, or None if no edge touches it."""
        if isinstance(node, bool) or not isinstance(node, Integral) or not 0 <= node <= self._nodes[-1]:
            raise ValueError(f"{name} must be a node index from 0 to {self._nodes[-1]}, not {node!r}")
        number = int(self._nodes.searchsorted(node))
        return number if self._nodes[number] == node else None


def _checked_nodes(name: str, values: ArrayLike) -> NDArray[np.int64]:
    nodes = _as_array(name, values)
    if nodes.ndim != 1 or len(nodes) == 0:
        raise ValueError(f"{name} must list one node index per edge, for at least one edge; its shape is {nodes.shape}")
    is_index = (nodes >= 0) & (nodes < np.float64(2**63)) & (nodes == np.floor(nodes))
    if not is_index.all():
        edge = is_index.argmin()
        raise ValueError(f"{name} must hold whole numbers from 0, but edge {edge} has {nodes[edge]}")
    return nodes.astype(np.int64)


def _checked_times(name: str, values: ArrayLike, edge_count: int) -> NDArray[np.number]:
    times_s = _as_array(name, values)
    if times_s.ndim != 2 or len(times_s) != edge_count:
        raise ValueError(f"{name} must be edges x instants, with {edge_count} rows; its shape is {times_s.shape}")
    if times_s.size and not 0 < float(times_s.min()) <= float(times_s.max()) <= _MAX_TIME_S:
        edge, instant = np.argwhere(~((times_s > 0) & (times_s <= np.float64(_MAX_TIME_S))))[0]
        raise ValueError(
            f"{name} must be finite and positive (at most {_MAX_TIME_S:g}), "
            f"but edge {edge} has {times_s[edge, instant]} at instant {instant}"
        )
    return times_s


def _as_array(name: str, values: ArrayLike) -> NDArray[np.floating]:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values: fill them first")
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must hold numbers, not {array.dtype}")
    return array


def solve(
    graph: TrafficGraph,
    source: int,
    target: int,
    k: int = 5,
    method: str = "exact",
    *,
    work_limit: int = DEFAULT_WORK_LIMIT,
) -> Solution:
    """Choose at most k paths that together stay closest to the fastest path.

    Raises UnreachableTargetError if there is no path, and ValueError for a bad argument.

    Args:
        graph: The roads and their times.
        source: The node at which the paths start.
        target: The node at which they end. If it is `source`, the result is one empty path.
        k: The most paths to choose.
        method: `exact`, `paper_exact`, `top_picker`, `k_variance`, `y_moderate`, `penalty` or `mean_fastest`.
        work_limit: The most steps that the search may take. It does not count seconds, so results repeat. A method
            that reaches it returns its best paths and bound so far.

    Returns:
        The paths in order of mean time and then the spare ones, with their error in seconds.
    """
    _check_count("k", k, least=1)
    _check_count("work_limit", work_limit, least=0)
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    start, end = graph._number_of("source", source), graph._number_of("target", target)
    if source == target:
        return Solution([np.empty(0, np.int32)], [False], 0.0, 0.0, is_optimal=True)
    unreachable = UnreachableTargetError(f"no path leads from node {source} to node {target}")
    if start is None or end is None:
        raise unreachable
    history = History(graph._scenarios, start, end)
    try:
        trip = history.trip(graph._window)
    except UnreachableTargetError:
        raise unreachable from None
    return run_method(method, trip, history, int(k), int(work_limit))


def _check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
