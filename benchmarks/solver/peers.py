"""What others take to find the fastest path at each instant, which is the least that Top-Picker needs."""

from time import process_time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.solver.instances import Instance


class ScipyPeer:
    """The matrices are built beforehand, as our graph is."""

    def __init__(self, instance: Instance) -> None:
        size = int(max(instance.tails.max(), instance.heads.max())) + 1
        keys = instance.tails.astype(np.int64) * size + instance.heads
        order = np.argsort(keys, kind="stable")
        # SciPy would add up parallel edges, so each group is reduced to its fastest.
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        ends = instance.tails[order[starts]], instance.heads[order[starts]]
        self._matrices = [
            csr_array((np.minimum.reduceat(times_s[order].astype(float), starts), ends), shape=(size, size))
            for times_s in instance.train_s.T
        ]

    def fastest_s(self, source: int, target: int) -> list[float]:
        return [dijkstra(matrix, indices=source)[target] for matrix in self._matrices]


class RoutingKitPeer:
    """RoutingKit's customisable contraction hierarchy. It takes whole numbers, so times go in as milliseconds."""

    def __init__(self, instance: Instance) -> None:
        """Only what RoutingKit should not be timed for: the conversion to lists, and the coordinates."""
        self._size = int(max(instance.tails.max(), instance.heads.max())) + 1
        self._tails, self._heads, self._times_s = instance.tails.tolist(), instance.heads.tolist(), instance.train_s
        self._coordinates = _coordinates(instance, self._size)

    def fastest_paths(self, pairs: list[tuple[int, int]]) -> tuple[float, NDArray[np.float64]]:
        """The CPU seconds to order the nodes, take each instant's times and list each path; and pairs x instants."""
        import routingkit_cch as kit

        started = process_time()
        order = kit.compute_order_inertial(self._size, self._tails, self._heads, *self._coordinates)
        hierarchy = kit.CCH(order, self._tails, self._heads, False)
        seconds, metric, fastest_ms = process_time() - started, None, []
        for times_s in self._times_s.T:
            weights = np.rint(1000.0 * times_s).astype(np.int64).tolist()
            started = process_time()
            if metric is None:
                metric = kit.CCHMetric(hierarchy, weights)
            else:
                metric.reset(weights)
            fastest_ms.append(_distances(kit.CCHQuery(metric), pairs))
            seconds += process_time() - started
        return seconds, np.transpose(fastest_ms) / 1000


def _distances(query: Any, pairs: list[tuple[int, int]]) -> list[int]:
    distances = []
    for source, target in pairs:
        result = query.run(source, target)
        distances.append(result.distance if result.arc_path else 0)
        # A query serves one result at a time.
        del result
    return distances


def _coordinates(instance: Instance, size: int) -> list[list[float]]:
    """Latitudes and longitudes. An instance with none gets differences of distances to four far-apart nodes."""
    if instance.lon_lat is not None:
        return [column.tolist() for column in instance.lon_lat.T[::-1]]
    roads = csr_array((instance.train_s.mean(axis=1, dtype=float), (instance.tails, instance.heads)), (size, size))

    def from_node(node: int | np.integer) -> NDArray[np.float64]:
        return np.nan_to_num(np.asarray(dijkstra(roads, directed=False, indices=node), np.float64), posinf=0.0)

    west = from_node(from_node(instance.pairs[0][0]).argmax())
    east = from_node(west.argmax())
    north = from_node(np.minimum(west, east).argmax())
    south = from_node(np.minimum(np.minimum(west, east), north).argmax())
    return [((near - far) / west.max()).tolist() for near, far in ((west, east), (north, south))]
