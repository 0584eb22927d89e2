"""The network as the matcher's kernels walk it: legal moves with their prices, and a grid of the roads' segments."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.network.arrays import ranges
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.projection import Plane, unit_vectors
from ttp_pipeline.network.roads import Network
from ttp_pipeline.network.turns import legal_moves
from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import inner_subroutine, kernel

RADIUS_M = 60.0
"""A fix that is further than this from every road is off the map's roads."""
_CELL_M = 40.0
_RIGHT_ANGLE_M = 15.0
_TURNING_BACK_M = 150.0
_TURNING_BACK = np.cos(np.radians(150))
_MINOR_ROAD_PRICES = {"tertiary": 1.05, "unclassified": 1.15, "residential": 1.15, "living_street": 1.3, "service": 1.5}

Numbers = NDArray[np.int32]


class Roadway(NamedTuple):
    """From state `s` of `Moves` a driver may go on to `onto[first[s] : first[s + 1]]`. Places are in metres."""

    first: Numbers
    onto: Numbers
    turn_m: Floats
    """Beside `onto`: the price of the turn."""
    edge: Numbers
    """Per state."""
    length_m: Floats
    """Per edge, as are the next two."""
    head_xy: Floats
    reverse: Numbers


class SegmentGrid(NamedTuple):
    """The segments within `RADIUS_M` of a cell are among `segments[first[b] : first[b + 1]]` for the cell's bucket `b`.

    They are in the order of their edges. Of a two-way road the grid holds one direction.
    """

    first: Numbers
    segments: Numbers
    shape: Floats
    """A row per segment: its start, its step, and the metres along its edge at its start and over it."""
    edge: Numbers


def road_prices(highway: NDArray[np.object_]) -> Floats:
    """Per edge, what a metre costs in the matcher's search. Between two fixes, drivers prefer the larger road."""
    return np.array([_MINOR_ROAD_PRICES.get(name, 1.0) for name in highway.tolist()])


def roadway_for_matching(network: Network, plane: Plane) -> Roadway:
    """What a real driver may do: all but break a restriction. Turning back is allowed, at a price.

    A restriction need not list turning back, which no path does. So that stays forbidden from any edge in one.
    """
    is_law = network.forbidden["reason"].to_numpy() == "restriction"
    restrictions = Runs.from_arrow(network.forbidden["edge_ids"].filter(is_law))
    is_ruled = np.isin(np.arange(len(network.reverse)), np.delete(restrictions.edges, restrictions.first[1:] - 1))
    roadway = _roadway(network, plane, np.where(is_ruled, network.reverse, -1), restrictions)
    first, xy = network.shapes.first, plane.metres(network.shapes.lon_lat)
    leaving = unit_vectors(xy[first[1:] - 1] - xy[first[1:] - 2])
    entering = unit_vectors(xy[first[:-1] + 1] - xy[first[:-1]])
    before, after = np.repeat(roadway.edge, np.diff(roadway.first)), roadway.edge[roadway.onto]
    cosine = (leaving[before] * entering[after]).sum(axis=1)
    is_back = (cosine < _TURNING_BACK) | (network.reverse[before] == after)
    return roadway._replace(turn_m=np.where(is_back, _TURNING_BACK_M, _RIGHT_ANGLE_M * (1 - cosine)))


def roadway_for_paths(network: Network, plane: Plane) -> Roadway:
    """What a published path may do. Its turns are free."""
    return _roadway(network, plane, network.reverse, network.runs)


def _roadway(network: Network, plane: Plane, no_way_back: Ints, forbidden: Runs) -> Roadway:
    moves = legal_moves(network.topology._replace(reverse=no_way_back), forbidden)
    first, onto, edge, reverse = (values.astype(np.int32) for values in (*moves, network.reverse))
    head_xy = plane.metres(network.shapes.lon_lat[network.shapes.first[1:] - 1])
    return Roadway(first, onto, np.zeros(len(onto)), edge, np.maximum(network.length_m, 0.01), head_xy, reverse)


def segment_grid(network: Network, plane: Plane) -> SegmentGrid:
    """Index the network's segments. Cells are hashed into buckets, so a map's extent costs nothing."""
    first, xy = network.shapes.first, plane.metres(network.shapes.lon_lat)
    edges = np.flatnonzero((network.reverse < 0) | (network.reverse > np.arange(len(network.reverse))))
    vertex, owner = ranges(first[edges], first[edges + 1] - 1)
    step = xy[vertex + 1] - xy[vertex]
    size_m = np.hypot(*step.T) + 1e-6
    over_m = size_m * (network.length_m[edges] / np.bincount(owner, size_m))[owner]
    along_m = np.cumsum(over_m) - over_m
    along_m -= along_m[np.searchsorted(owner, owner)]
    shape = np.column_stack([xy[vertex], step, along_m, over_m])
    cells = (size_m.sum() * 2 * RADIUS_M) / _CELL_M**2
    starts, segments = _fill_buckets(shape, 1 << max(int(np.log2(2 * cells + 1)) + 1, 10))
    return SegmentGrid(starts, segments, shape, edges[owner].astype(np.int32))


@inner_subroutine
def bucket_at(x: float, y: float, buckets: int) -> int:
    """The bucket of a point's cell. `buckets` is a power of two."""
    return (int(np.floor(x / _CELL_M)) + 40_503 * int(np.floor(y / _CELL_M))) & (buckets - 1)


@inner_subroutine
def foot_on(shape: Floats, segment: int, x: float, y: float) -> tuple[float, float]:
    """The share of a segment at which it is nearest to a point, and the square of their distance."""
    x, y, dx, dy = x - shape[segment, 0], y - shape[segment, 1], shape[segment, 2], shape[segment, 3]
    share = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
    return share, (x - share * dx) ** 2 + (y - share * dy) ** 2


@kernel
def _fill_buckets(shape: Floats, buckets: int) -> tuple[Numbers, Numbers]:
    reach_m = RADIUS_M + 0.71 * _CELL_M
    first, segments = np.zeros(buckets + 2, np.int32), np.empty(0, np.int32)
    # The first round counts and the second fills, moving each bucket's start into place as it goes.
    for is_filling in (False, True):
        for segment in range(len(shape)):
            x, y, dx, dy = shape[segment, 0], shape[segment, 1], shape[segment, 2], shape[segment, 3]
            for row in range(_cell(y + min(dy, 0) - RADIUS_M), _cell(y + max(dy, 0) + RADIUS_M) + 1):
                for column in range(_cell(x + min(dx, 0) - RADIUS_M), _cell(x + max(dx, 0) + RADIUS_M) + 1):
                    middle_x, middle_y = (column + 0.5) * _CELL_M, (row + 0.5) * _CELL_M
                    if foot_on(shape, segment, middle_x, middle_y)[1] <= reach_m**2:
                        bucket = bucket_at(middle_x, middle_y, buckets)
                        if is_filling:
                            segments[first[bucket + 1]] = segment
                        first[bucket + 2 - is_filling] += 1
        if not is_filling:
            for bucket in range(buckets + 1):
                first[bucket + 1] += first[bucket]
            segments = np.empty(first[-1], np.int32)
    return first[:-1], segments


@inner_subroutine
def _cell(metres: float) -> int:
    return int(np.floor(metres / _CELL_M))
