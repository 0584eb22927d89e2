"""The nearest point of each road near a given point."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ttp_pipeline.network.arrays import ranges, stable_hash
from ttp_pipeline.network.projection import earth_centred
from ttp_pipeline.network.roads import Network, RoadPoint
from ttp_pipeline.network.shapes import between
from ttp_pipeline.process.arrays import Flags, Floats, Ints

Point = tuple[float, float]
"""Longitude and latitude."""

_SAMPLE_M = 100.0
_AT_NODE_M = 1.0
_ABREAST = np.cos(np.radians(45))
# Above the nodes at which links end, and within the 15 digits that JavaScript and spreadsheets keep exactly.
_FIRST_NODE, _NODE_COUNT = 9 * 10**14, 10**14


class Spot(NamedTuple):
    """A place on the network."""

    end: RoadPoint
    is_closest: bool
    """False for a junction from which a road leads nearer to the point, unless a carriageway passes the point there."""


class SpotFinder:
    """A spatial index of an uncut network. Of a two-way road it holds one direction."""

    def __init__(self, network: Network) -> None:
        self._network = network
        first, lon_lat, xyz = network.shapes.first, network.shapes.lon_lat, network.shapes.xyz
        self._step_m = np.linalg.norm(np.diff(xyz, axis=0), axis=1)
        self._step_m[first[1:-1] - 1] = 0
        self._along_m = np.append(0, np.cumsum(self._step_m))
        edges = np.flatnonzero((network.reverse < 0) | (network.reverse > np.arange(len(network.reverse))))
        vertex, _ = ranges(first[edges], first[edges + 1] - 1)
        samples = 1 + (self._step_m[vertex] // _SAMPLE_M).astype(np.int64)
        number, segment = ranges(0 * samples, samples)
        self._vertex = vertex[segment]
        points = between(lon_lat[self._vertex], lon_lat[self._vertex + 1], (number + 0.5) / samples[segment])
        self._tree = KDTree(earth_centred(points), balanced_tree=False)

    def near(self, point: Point, most_m: float, further_m: float) -> tuple[Spot, ...]:
        """Nearest first: those within `most_m` that are at most `further_m` further away than the nearest."""
        (xyz,) = earth_centred(np.array([point]))
        sample_m, _ = self._tree.query(xyz, distance_upper_bound=most_m + _SAMPLE_M)
        if np.isinf(sample_m):
            return ()
        vertex = np.unique(
            self._vertex[self._tree.query_ball_point(xyz, min(sample_m + further_m, most_m) + _SAMPLE_M)]
        )
        edge = np.searchsorted(self._network.shapes.first, vertex, side="right") - 1
        share, gap_m, is_abreast = self._feet(point, vertex)
        is_carriageway = is_abreast & (self._network.reverse[edge] < 0)
        order = np.argsort(gap_m, kind="stable")
        order = order[gap_m[order] <= gap_m[order[0]] + further_m]
        order = order[np.sort(np.unique(edge[order], return_index=True)[1])]
        spots: dict[int, Spot] = {}
        passed: set[int] = set()
        for at, (end, nodes) in zip(order, self._ends(xyz, edge[order], vertex[order], share[order]), strict=True):
            if end.snap_m <= most_m and (end.node_id not in spots or is_carriageway[at]):
                spots[end.node_id] = Spot(end, is_carriageway[at] or end.node_id not in passed)
            passed.update(nodes)
        return tuple(spots.values())

    def _feet(self, point: Point, vertex: Ints) -> tuple[Floats, Floats, Flags]:
        """How far along each segment its nearest point is, how far away, and whether the point is to its side."""
        lon_lat = self._network.shapes.lon_lat
        corners = earth_centred(point + np.array([[0, 0], [1e-4, 0], [0, 1e-4]]))
        metres_per_degree = 1e4 * np.linalg.norm(corners[1:] - corners[0], axis=1)
        start = ((lon_lat[vertex] - point + 180) % 360 - 180) * metres_per_degree
        step = ((lon_lat[vertex + 1] - lon_lat[vertex] + 180) % 360 - 180) * metres_per_degree
        share = (-(start * step).sum(axis=1) / ((step * step).sum(axis=1) + 1e-12)).clip(0, 1)
        foot = start + share[:, None] * step
        gap_m = np.linalg.norm(foot, axis=1)
        return share, gap_m, np.abs((foot * step).sum(axis=1)) < _ABREAST * gap_m * np.linalg.norm(step, axis=1)

    def _ends(self, xyz: Floats, edge: Ints, vertex: Ints, share: Floats) -> list[tuple[RoadPoint, list[int]]]:
        """Each with its edge's two nodes. An id depends on the place alone, to a tenth of a metre."""
        network, along_m = self._network, self._along_m
        opening, closing = network.shapes.first[edge], network.shapes.first[edge + 1] - 1
        whole_m = along_m[closing] - along_m[opening]
        offset_m = np.round(along_m[vertex] - along_m[opening] + share * self._step_m[vertex], 1)
        is_at_node = np.minimum(offset_m, whole_m - offset_m) <= _AT_NODE_M
        is_at_head = 2 * offset_m > whole_m
        vertex = (np.searchsorted(along_m, along_m[opening] + offset_m) - 1).clip(opening, closing - 1)
        share = (along_m[opening] + offset_m - along_m[vertex]) / (self._step_m[vertex] + 1e-12)
        lon_lat = between(network.shapes.lon_lat[vertex], network.shapes.lon_lat[vertex + 1], share.clip(0, 1))
        lon_lat[is_at_node] = network.shapes.lon_lat[np.where(is_at_head, closing, opening)[is_at_node]]
        nodes = np.stack([network.from_node[edge], network.to_node[edge]])
        hashes = stable_hash(
            *nodes, np.rint(offset_m * 10).astype(np.int64), *np.rint(lon_lat.T * 1e8).astype(np.int64)
        )
        new_ids = _FIRST_NODE + (hashes % _NODE_COUNT).astype(np.int64)
        columns = (
            np.where(is_at_node, np.where(is_at_head, nodes[1], nodes[0]), new_ids),
            np.linalg.norm(earth_centred(lon_lat) - xyz, axis=1),
            *lon_lat.T,
            np.where(is_at_node, -1, edge),
            np.where(is_at_node, 0.0, offset_m / (whole_m + 1e-12)),
            np.where(is_at_node, 0, vertex - opening),
        )
        ends = map(RoadPoint._make, zip(*(column.tolist() for column in columns), strict=True))
        return list(zip(ends, nodes.T.tolist(), strict=True))
