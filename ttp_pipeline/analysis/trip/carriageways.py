"""The road at a point, in both directions, also where the map draws each direction as a line of its own."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ttp_pipeline.network.projection import earth_centred
from ttp_pipeline.network.roads import Network
from ttp_pipeline.traffic import RoadNames

_WIDEST_NAMED_M, _WIDEST_UNNAMED_M = 120.0, 30.0
"""How far apart two carriageways may lie. Without a name, only nearness shows that they are one road."""
_OPPOSED = -np.cos(np.radians(45))


def both_ways(
    network: Network, roads: RoadNames, highways: pa.ChunkedArray, point: tuple[float, float], reach_m: float
) -> list[int]:
    """The edge nearest to a longitude and latitude, then that of the other direction if the road has one.

    It is empty if no edge is within `reach_m`. The other carriageway is the nearest one-way edge that runs the other
    way and has the same name and class, so that a slip road is not taken for half of its motorway.
    """
    edges, feet, headings = _nearest_first(network, earth_centred(np.array([point]))[0], reach_m)
    if not len(edges):
        return []
    edge = int(edges[0])
    if (reverse := int(network.reverse[edge])) >= 0:
        return sorted((edge, reverse))
    name, heading = roads.name(edge), headings[0]
    edges, _, headings = _nearest_first(network, feet[0], _WIDEST_NAMED_M if name else _WIDEST_UNNAMED_M)
    for other in edges[(headings @ heading < _OPPOSED) & (network.reverse[edges] < 0)].tolist():
        if other != edge and roads.name(other) == name and highways[other] == highways[edge]:
            return [edge, other]
    return [edge]


def _nearest_first(
    network: Network, xyz: NDArray[np.float64], reach_m: float
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]:
    """Of each straight stretch within reach: its edge, its nearest point and its direction."""
    shapes = network.shapes
    steps = np.diff(shapes.xyz, axis=0)
    lengths_m = np.linalg.norm(steps, axis=1)
    lengths_m[shapes.first[1:-1] - 1] = 0
    near = np.flatnonzero((np.linalg.norm(shapes.xyz[:-1] - xyz, axis=1) <= reach_m + lengths_m) & (lengths_m > 0))
    starts, headings = shapes.xyz[near], steps[near] / lengths_m[near, np.newaxis]
    feet = starts + headings * ((xyz - starts) * headings).sum(axis=1).clip(0, lengths_m[near])[:, np.newaxis]
    gaps_m = np.linalg.norm(feet - xyz, axis=1)
    order = np.argsort(gaps_m, kind="stable")[: (gaps_m <= reach_m).sum()]
    return np.searchsorted(shapes.first, near[order], side="right") - 1, feet[order], headings[order]
