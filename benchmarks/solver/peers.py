"""The least that a straightforward Top-Picker costs: one shortest-path search per instant, in SciPy or igraph."""

import igraph
import numpy as np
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


class IgraphPeer:
    """Unlike SciPy, igraph stops at the target."""

    def __init__(self, instance: Instance) -> None:
        self._graph = igraph.Graph(edges=np.c_[instance.tails, instance.heads].tolist(), directed=True)
        self._weights = np.ascontiguousarray(instance.train_s.T, float)

    def fastest_s(self, source: int, target: int) -> list[float]:
        return [self._graph.distances(source, target, weights=times_s)[0][0] for times_s in self._weights]
