"""Links cut from routes on a map, so that the right match is known. Nothing here uses the matcher."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from shapely.ops import substring

Stretch = tuple[int, float, float]
"""A road's row, and the metres along it at which a route joins and leaves it."""
Route = list[Stretch]

_MAIN_ROADS = "motorway|trunk|primary|secondary|tertiary"
_SHORTEST_M, _LONGEST_M = 300, 3_000
_THINNING_M = 10.0
# Drivers do not all take the fastest way: each route sees its own random times.
_TIME_SPREAD = 0.2


@dataclass(frozen=True)
class CutLink:
    xy: NDArray[np.float64]
    """The noisy points that a matcher sees, in the map's CRS."""
    truth: Route

    @property
    def length_m(self) -> float:
        return length_m(self.truth)


class Roads:
    """A roads.parquet in UTM."""

    def __init__(self, path: Path) -> None:
        roads = gpd.read_parquet(path)
        self.crs = roads.estimate_utm_crs()
        self.lines = roads.to_crs(self.crs).geometry.to_numpy()
        self.length_m = shapely.length(self.lines)
        self.time_s = self.length_m / roads["speed_kph"].to_numpy() * 3.6
        self.is_main = roads["highway"].str.match(_MAIN_ROADS).to_numpy()
        ids, nodes = np.unique(roads[["from_node", "to_node"]].to_numpy().T, return_inverse=True)
        self.nodes = len(ids)
        self.tail, self.head = nodes.reshape(2, -1)

    def graph(self, weights: NDArray[np.float64], usable: NDArray[np.bool_]) -> tuple[Any, Any]:
        """Matrices of the weight, and of the row plus one, of the lightest usable road between each two nodes."""
        rows = np.flatnonzero(usable)[np.argsort(weights[usable], kind="stable")]
        rows = rows[np.unique(self.tail[rows] * self.nodes + self.head[rows], return_index=True)[1]]
        ends, shape = (self.tail[rows], self.head[rows]), (self.nodes, self.nodes)
        return csr_array((weights[rows] + 1e-6, ends), shape), csr_array((rows + 1, ends), shape)

    def line(self, route: Route) -> Any:
        pieces = [substring(self.lines[road], from_m, to_m) for road, from_m, to_m in route]
        return shapely.linestrings(shapely.get_coordinates(pieces))


def path_roads(rows: Any, previous: NDArray[np.int32], node: int) -> list[int]:
    """The roads of a Dijkstra tree's path to a node."""
    nodes = [node]
    while previous[nodes[-1]] >= 0:
        nodes.append(previous[nodes[-1]])
    return [int(rows[tail, head]) - 1 for tail, head in pairwise(reversed(nodes))]


def cut_routes(roads: Roads, count: int, random: np.random.Generator, *, main_only: bool) -> list[Route]:
    """Stretches of 300 m to 3 km out of near-fastest routes. They start and end anywhere along a road."""
    usable = roads.is_main if main_only else np.ones_like(roads.is_main)
    routes: list[Route] = []
    for _ in range(100 * count):
        times, rows = roads.graph(roads.time_s * random.lognormal(0, _TIME_SPREAD, len(usable)), usable)
        time_s, previous = dijkstra(
            times, indices=random.choice(roads.tail[usable]), limit=300, return_predecessors=True
        )
        path = path_roads(rows, previous, random.choice(np.flatnonzero(np.isfinite(time_s))))
        ends_m = np.cumsum([0, *roads.length_m[path]])
        if ends_m[-1] > _SHORTEST_M:
            size_m = random.uniform(_SHORTEST_M, min(_LONGEST_M, ends_m[-1]))
            start_m = random.uniform(0, ends_m[-1] - size_m)
            stretches = [
                (road, max(start_m - low_m, 0), min(start_m + size_m, high_m) - low_m)
                for road, (low_m, high_m) in zip(path, pairwise(ends_m), strict=True)
            ]
            routes.append([stretch for stretch in stretches if stretch[2] > stretch[1]])
        if len(routes) == count:
            return routes
    raise ValueError("the map has too few roads to cut links from")


def noisy_links(
    roads: Roads, routes: Sequence[Route], kind: str, noise_m: float, random: np.random.Generator
) -> list[CutLink]:
    """Each route as its two `ends` or as a thinned `line`, with normal noise on both axes of every point."""
    shapes = [shapely.get_coordinates(roads.line(route).simplify(_THINNING_M)) for route in routes]
    shapes = [shape if kind == "line" else shape[[0, -1]] for shape in shapes]
    return [
        CutLink(shape + random.normal(0, noise_m, shape.shape), route)
        for shape, route in zip(shapes, routes, strict=True)
    ]


def length_m(route: Route) -> float:
    return sum(to_m - from_m for _, from_m, to_m in route)


def wrong_length_m(truth: Route, found: Route) -> float:
    """The length wrongly added plus the length missed. The opposite direction of the right road is wrong."""
    shared_m = 0.0
    for road, from_m, to_m in truth:
        reached_m = from_m
        for _, low_m, high_m in sorted(stretch for stretch in found if stretch[0] == road):
            shared_m += max(min(high_m, to_m) - max(low_m, reached_m), 0)
            reached_m = max(reached_m, high_m)
    return length_m(truth) + length_m(found) - 2 * shared_m


def is_right(truth: Route, found: Route) -> bool:
    return wrong_length_m(truth, found) <= max(0.1 * length_m(truth), 60)
