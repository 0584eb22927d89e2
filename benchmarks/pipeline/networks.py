"""Generated road maps in British National Grid metres, and the feed links that lie on them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import osmium
from numpy.typing import NDArray
from pyproj import Transformer
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

_SOUTH_WEST_M = np.array([250_000, 100_000])
_COUNTRY_M = np.array([350_000, 450_000])
_JUNCTIONS_PER_CORRIDOR = 0.84
_BLOCK_M = 200
_BLOCKS_PER_LINK = 20


@dataclass(frozen=True)
class Road:
    nodes: list[int]
    highway: str
    ref: str
    limit_mph: int


@dataclass(frozen=True)
class Network:
    points_m: NDArray[np.float64]
    ways: list[Road]
    corridors: list[Road]
    """Each carries one feed link per direction."""


def national_network(links: int) -> Network:
    """Trunk roads between scattered towns: at 2,500 links, 2,300 nodes and 5,000 directed edges."""
    generator = np.random.default_rng(1)
    corridor_count = links // 2
    towns_m = _scattered(round(corridor_count * _JUNCTIONS_PER_CORRIDOR), generator)
    ends = _corridor_ends(towns_m, corridor_count, generator)
    along_m = towns_m[ends[:, 1]] - towns_m[ends[:, 0]]
    bends_m = towns_m[ends].mean(axis=1) + along_m[:, ::-1] * [1, -1] * generator.uniform(-0.08, 0.08, (len(ends), 1))
    ways, corridors = [], []
    for index, (start, end) in enumerate(ends.tolist()):
        bend, ref, limit_mph = len(towns_m) + index, f"A{index + 1}", int(generator.choice([60, 70]))
        # The change of limit keeps the bend a node of the graph.
        ways += [Road([start, bend], "trunk", ref, limit_mph), Road([bend, end], "trunk", ref, limit_mph - 10)]
        corridors.append(Road([start, bend, end], "trunk", ref, limit_mph - 5))
    return Network(np.vstack([towns_m, bends_m]), ways, corridors)


def street_network(edges: int) -> Network:
    """A jittered street grid of about that many directed edges, in which every 20th street is a measured main road."""
    blocks = max(round((edges / 4) ** 0.5 / _BLOCKS_PER_LINK), 2) * _BLOCKS_PER_LINK
    nodes = np.arange((blocks + 1) ** 2).reshape(blocks + 1, blocks + 1)
    points_m = _SOUTH_WEST_M + np.stack(np.divmod(nodes.ravel(), blocks + 1), axis=1) * _BLOCK_M
    points_m = points_m + np.random.default_rng(1).uniform(-30, 30, points_m.shape)
    ways, corridors = [], []
    for number, line in enumerate([*nodes, *nodes.T]):
        is_main = number % (blocks + 1) % _BLOCKS_PER_LINK == 0
        for first in range(0, blocks, _BLOCKS_PER_LINK):
            stretch = line[first : first + _BLOCKS_PER_LINK + 1].tolist()
            ways.append(
                Road(stretch, "primary", f"A{number + 1}", 50) if is_main else Road(stretch, "residential", "", 20)
            )
            corridors += ways[-1:] if is_main else []
    return Network(points_m, ways, corridors)


def write_map(network: Network, path: Path) -> None:
    """Write the roads as an OpenStreetMap PBF."""
    lons, lats = Transformer.from_crs(27700, 4326, always_xy=True).transform(*network.points_m.T)
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for node_id, location in enumerate(zip(lons, lats, strict=True), 1):
            writer.add_node(osmium.osm.mutable.Node(id=node_id, location=location))
        for way_id, way in enumerate(network.ways, 1):
            tags = {"highway": way.highway, "maxspeed": f"{way.limit_mph} mph"} | ({"ref": way.ref} if way.ref else {})
            writer.add_way(osmium.osm.mutable.Way(id=way_id, nodes=[node + 1 for node in way.nodes], tags=tags))


def _scattered(count: int, generator: np.random.Generator) -> NDArray[np.float64]:
    """One town in each of some cells of a grid, so that no two are on top of each other."""
    side = int(np.ceil((1.3 * count) ** 0.5))
    cells = np.stack(np.divmod(generator.choice(side**2, count, replace=False), side), axis=1)
    return np.asarray(_SOUTH_WEST_M + (cells + generator.uniform(0.15, 0.85, cells.shape)) * _COUNTRY_M / side)


def _corridor_ends(towns_m: NDArray[np.float64], count: int, generator: np.random.Generator) -> NDArray[np.int64]:
    """A spanning tree, and then other pairs of towns with no third between them, which make the loops."""
    triangles = Delaunay(towns_m).simplices
    sides = np.unique(np.sort(np.vstack([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]])), axis=0)
    length_m = np.linalg.norm(towns_m[sides[:, 0]] - towns_m[sides[:, 1]], axis=1)
    tree = minimum_spanning_tree(coo_array((length_m, tuple(sides.T)), shape=(len(towns_m),) * 2))
    in_tree = (tree + tree.T)[sides[:, 0], sides[:, 1]] > 0
    nearest_m, _ = KDTree(towns_m).query(towns_m[sides].mean(axis=1))
    loops = generator.permutation(np.flatnonzero(~in_tree & (nearest_m > 0.499 * length_m)))
    return np.asarray(sides[np.r_[np.flatnonzero(in_tree), loops][:count]], np.int64)
