"""The two matchers behind one interface. Making one is its preparation."""

import tempfile
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.traces.drives import Trace
from ttp_pipeline.network.projection import Plane
from ttp_pipeline.network.roads import Network
from ttp_pipeline.steps.estimate.traces.driving import Terrain

Routes = list[list[int]]
"""One trace's edges, in as many runs as its match has."""


class OurMatcher:
    name = "ours"

    def __init__(self, network: Network, highway: NDArray[np.object_], reach_m: float = 0) -> None:
        self._terrain = Terrain.of(network, highway)

    def match(self, traces: Sequence[Trace]) -> Any:
        first = np.cumsum([0, *(len(trace.time_s) for trace in traces)])
        xy, time_s = map(np.concatenate, zip(*traces, strict=True))
        return first, self._terrain.match(xy, time_s, np.isin(np.arange(len(xy)), first))

    @staticmethod
    def routes(result: Any) -> list[Routes]:
        first, tracks = result
        routes = []
        for start, stop in pairwise(first):
            on_road = start + np.flatnonzero(tracks.at[start:stop] >= 0)
            runs = np.split(tracks.at[on_road], np.flatnonzero(~tracks.is_joined[on_road])[1:])
            routes.append([tracks.edges[run[0] : run[-1] + 1].tolist() for run in runs if len(run) > 1])
        return routes


class Fastmm:
    """With a table of the routes up to `reach_m`, and our own search radius."""

    name = "fastmm"

    def __init__(self, network: Network, highway: NDArray[np.object_], reach_m: float) -> None:
        import fastmm

        self._trajectory, self._graph = fastmm.Trajectory.from_xy_tuples, fastmm.Network()
        first, points = network.shapes.first, Plane(network.shapes.lon_lat).metres(network.shapes.lon_lat).tolist()
        for edge, (tail, head) in enumerate(zip(network.from_node.tolist(), network.to_node.tolist(), strict=True)):
            self._graph.add_edge(edge, tail, head, list(map(tuple, points[first[edge] : first[edge + 1]])))
        self._graph.finalize()
        with tempfile.TemporaryDirectory() as folder:
            self._matcher = fastmm.FastMapMatch(self._graph, fastmm.SHORTEST, reach_m, cache_dir=folder)

    def match(self, traces: Sequence[Trace]) -> Any:
        settings = {"max_candidates": 8, "candidate_search_radius": 60, "gps_error": 20, "reverse_tolerance": 30}
        return [
            self._matcher.match(self._trajectory(list(map(tuple, each.xy.tolist()))), **settings) for each in traces
        ]

    @staticmethod
    def routes(result: Any) -> list[Routes]:
        return [
            [
                [edge for edge, _ in groupby(edge.edge_id for segment in part.segments for edge in segment.edges)]
                for part in match.subtrajectories
                if part.segments
            ]
            for match in result
        ]
