"""The map's directed roads as arrays that kernels can walk."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from ttp_pipeline.network.arrays import group_starts
from ttp_pipeline.network.projection import Plane, unit_vectors
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.storage.database import Connection, create_table, execute

_OUTLINE_MARGIN_M = 10.0
SIDE_STREET = 0.5
"""The minorness from which a road is below tertiary."""

# A road's direction at a junction is taken over this distance, since its last few metres often flare.
_DIRECTION_OVER_M = 15.0


class RoadVertices(NamedTuple):
    """Road `r` is the vertices `first[r]` up to `first[r + 1]`."""

    first: Ints
    xy: Floats
    along_m: Floats
    """From the start of the vertex's road."""


class Restrictions(NamedTuple):
    """The forbidden runs that end on road `r` are `before[first[r] : first[r + 1]]`."""

    first: Ints
    before: Ints
    """A row per run: its earlier roads from the last to the first, then -1."""


class Graph(NamedTuple):
    """Roads and nodes are numbered from 0. The roads that leave node `n` are `leaving[first[n] : first[n + 1]]`."""

    first: Ints
    leaving: Ints
    first_arriving: Ints
    arriving: Ints
    tail: Ints
    head: Ints
    twin: Ints
    """The same road in the other direction, or -1."""
    length_m: Floats
    minorness: Floats
    """0 for a motorway, rising as the class falls: how unlikely a feed is to measure the road."""
    label: Ints
    """The number of the road's name and ref."""
    entry: Floats
    """The direction in which the road starts, as a unit vector."""
    exit: Floats
    is_dead_end: Flags
    """Whether no other road meets the road's start, and its end."""
    shapes: RoadVertices
    restrictions: Restrictions


@dataclass(frozen=True)
class RoadMap:
    """The graph, with what is needed only outside the kernels."""

    graph: Graph
    plane: Plane
    tail: Ints
    node_ids: Ints
    lon_lat: Floats
    """Of each vertex."""
    speed_kph: Floats
    is_slip: Flags
    is_roundabout: Flags
    has_number: Flags
    is_restricted: Flags
    """For local traffic only, or closed or reversed at some hours."""

    @cached_property
    def outline(self) -> shapely.Geometry:
        """The roads' convex hull in metres, a little wider so that the outermost are inside it."""
        return shapely.convex_hull(shapely.linestrings(self.graph.shapes.xy)).buffer(_OUTLINE_MARGIN_M)


def load_road_map(connection: Connection, forbidden_roads: Path | None = None) -> RoadMap:
    """Read the view `map_roads`, and the turn restrictions if they are to be obeyed.

    Leaves the tables `roads`, `labels` and `road_lines` (in metres) for later queries.
    """
    create_table(connection, "labels", "match/labels")
    create_table(connection, "roads", "match/roads")
    roads = execute(connection, "match/road_arrays").to_arrow_table()
    lon_lat, owner = shapely.get_coordinates(shapely.from_wkb(roads["wkb"].to_numpy()), return_index=True)
    column = {name: np.array(roads[name]) for name in roads.column_names if name != "wkb"}
    del roads

    count = len(column["length_m"])
    node_ids, nodes = np.unique(np.concatenate([column["from_node"], column["to_node"]]), return_inverse=True)
    tail, head = nodes[:count], nodes[count:]
    plane = Plane(lon_lat)
    shapes = _shapes(plane.metres(lon_lat), owner, column["length_m"])
    entry, exit_ = _end_directions(shapes, owner, column["length_m"])
    graph = Graph(
        first=group_starts(tail, len(node_ids)),
        leaving=np.argsort(tail, kind="stable"),
        first_arriving=group_starts(head, len(node_ids)),
        arriving=np.argsort(head, kind="stable"),
        tail=tail,
        head=head,
        twin=column["twin"],
        length_m=column["length_m"],
        minorness=column["minorness"],
        label=column["label"],
        entry=entry,
        exit=exit_,
        is_dead_end=np.bincount(nodes)[np.column_stack([tail, head])] == 1 + (column["twin"][:, None] >= 0),
        shapes=shapes,
        restrictions=_restrictions(forbidden_roads, count),
    )
    _create_road_lines(connection, shapes, owner, graph.minorness)
    kinds = (column[name] for name in ("speed_kph", "is_slip", "is_roundabout", "has_number", "is_restricted"))
    return RoadMap(graph, plane, tail, node_ids, lon_lat, *kinds)


def _restrictions(forbidden_roads: Path | None, roads: int) -> Restrictions:
    runs = []
    if forbidden_roads is not None:
        runs = sorted(run[::-1] for run in pq.ParquetFile(forbidden_roads).read()["roads"].to_pylist())
    before = np.full((len(runs), max(map(len, runs), default=2)), -1)
    for row, run in zip(before, runs, strict=True):
        row[: len(run) - 1] = run[1:]
    return Restrictions(group_starts(np.array([run[0] for run in runs], np.int64), roads), before)


def _shapes(xy: Floats, owner: Ints, length_m: Floats) -> RoadVertices:
    first = group_starts(owner, len(length_m))
    # The tiny step keeps a road whose vertices coincide from having no inside.
    steps = np.concatenate([[0], np.hypot(*np.diff(xy, axis=0).T) + 1e-6])
    steps[first[:-1]] = 0
    along = np.cumsum(steps)
    along -= along[first[:-1]][owner]
    return RoadVertices(first, xy, along / along[first[1:] - 1][owner] * length_m[owner])


def _end_directions(shapes: RoadVertices, owner: Ints, length_m: Floats) -> tuple[Floats, Floats]:
    starts, ends = shapes.first[:-1], shapes.first[1:] - 1
    near_start = np.add.reduceat(shapes.along_m < _DIRECTION_OVER_M, starts, dtype=np.int64)
    near_end = np.add.reduceat(shapes.along_m > length_m[owner] - _DIRECTION_OVER_M, starts, dtype=np.int64)
    return (
        unit_vectors(shapes.xy[np.minimum(starts + near_start, ends)] - shapes.xy[starts]),
        unit_vectors(shapes.xy[ends] - shapes.xy[np.maximum(ends - near_end, starts)]),
    )


def _create_road_lines(connection: Connection, shapes: RoadVertices, owner: Ints, minorness: Floats) -> None:
    wkb = shapely.to_wkb(shapely.linestrings(shapes.xy, indices=owner))
    connection.register("projected", pa.table({"road": np.arange(len(wkb)), "minorness": minorness, "wkb": wkb}))
    create_table(connection, "road_lines", "match/road_lines")
    connection.unregister("projected")
