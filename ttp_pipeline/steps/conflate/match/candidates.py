"""Each link's points in metres, with the roads near them from DuckDB's spatial join."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import shapely

from ttp_pipeline.network.arrays import group_starts, ranges
from ttp_pipeline.network.projection import unit_vectors
from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.steps.conflate.graph import RoadMap
from ttp_pipeline.steps.conflate.links import Link
from ttp_pipeline.steps.conflate.match.geometry import distance
from ttp_pipeline.steps.conflate.match.snapping import Anchors
from ttp_pipeline.storage.database import Connection, execute

_VIA_ERROR_M = 5.0
_SIMPLIFY_M = 1.0
_SPACING_IN_ERRORS = 2.0

_POINTS_PER_JOIN = 50_000
_HEADING_COST = {"ends": 0.5, "pinned": 0.3, "line": 0.5, "site": 2.5, "nodes": 0.0}


@dataclass(frozen=True)
class Accuracy:
    """What a feed's links are like. See `Anchors` for the fields."""

    error_m: float
    radius_m: float
    length_error: float = 0.02
    minor_road_cost: float = 1.0
    shares_ends: bool = True
    """Whether one link tends to start where another ends."""


EXACT = Accuracy(error_m=1.0, radius_m=100.0, minor_road_cost=0.0)
"""That of links which name nodes of the map."""


def near_roads(connection: Connection, xy: Floats, radius_m: float) -> tuple[Ints, Ints, Floats]:
    """Point, road and distance for the roads nearest to each point, in the order of the points."""
    connection.register("anchors", pa.table({"anchor": np.arange(len(xy)), "x": xy[:, 0], "y": xy[:, 1]}))
    near = execute(connection, "match/candidates", radius_m=float(radius_m)).fetchnumpy()
    return np.array(near["anchor"]), np.array(near["road"]), np.array(near["gap_m"])


def anchored(
    connection: Connection, road_map: RoadMap, links: Sequence[Link], accuracy: Accuracy
) -> Iterator[tuple[Link, Anchors]]:
    """Each link with its anchors, which are valid until the next link is asked for."""
    is_named = np.zeros(road_map.graph.label.max() + 1, np.bool_)
    names_none = np.ones_like(is_named)
    for batch in _batches(links):
        xy, first_point = _points(road_map, batch, accuracy)
        headings = _headings(road_map, batch, xy, first_point)
        point, roads, _ = near_roads(connection, xy, accuracy.radius_m)
        first_road = group_starts(point, len(xy))
        for link, start, stop in zip(batch, first_point[:-1].tolist(), first_point[1:].tolist(), strict=True):
            error_m = np.full(stop - start, accuracy.error_m)
            if link.kind == "pinned":
                error_m[1:-1] = _VIA_ERROR_M
            is_named[link.labels] = True
            yield (
                link,
                Anchors(
                    xy[start:stop],
                    error_m,
                    headings[start:stop],
                    first_road[start : stop + 1],
                    roads,
                    float(accuracy.radius_m),
                    float(link.length_m),
                    accuracy.length_error,
                    accuracy.minor_road_cost,
                    is_named if len(link.labels) else names_none,
                ),
            )
            is_named[link.labels] = False


def with_points(anchors: Anchors, kept: Ints) -> Anchors:
    near, owner = ranges(anchors.first[kept], anchors.first[kept + 1])
    xy, at = anchors.xy[kept], np.arange(len(kept))
    heading = unit_vectors(xy[np.minimum(at + 1, at[-1])] - xy[np.maximum(at - 1, 0)]) * _HEADING_COST["line"]
    return anchors._replace(
        xy=xy,
        error_m=anchors.error_m[kept],
        heading=heading,
        first=group_starts(owner, len(kept)),
        roads=anchors.roads[near],
    )


def _batches(links: Sequence[Link]) -> Iterator[Sequence[Link]]:
    start = points = 0
    for stop, link in enumerate(links, 1):
        points += len(link.lon_lat)
        if points >= _POINTS_PER_JOIN or stop == len(links):
            yield links[start:stop]
            start, points = stop, 0


def _points(road_map: RoadMap, links: Sequence[Link], accuracy: Accuracy) -> tuple[Floats, Ints]:
    """All the links' points, with lines thinned to those that say something new, and where each link's start."""
    xy = road_map.plane.metres(np.concatenate([link.lon_lat for link in links]))
    shapes = np.split(xy, np.cumsum([len(link.lon_lat) for link in links])[:-1])
    for at, link in enumerate(links):
        if link.kind == "line":
            line = shapely.simplify(shapely.linestrings(shapes[at]), _SIMPLIFY_M, preserve_topology=False)
            if shapely.distance(road_map.outline, shapely.points(shapes[at][[0, -1]])).max() > accuracy.radius_m:
                line = _with_crossings(line, road_map.outline)
            shapes[at] = _spaced(shapely.get_coordinates(line), _SPACING_IN_ERRORS * accuracy.error_m)
    return np.concatenate(shapes), np.cumsum([0, *map(len, shapes)])


def _with_crossings(line: shapely.LineString, outline: shapely.Geometry) -> shapely.LineString:
    """A straight line may have no point of its own near where it leaves the map."""
    xy, crossings = shapely.get_coordinates(line), shapely.get_coordinates(line.intersection(outline.boundary))
    along_m = np.cumsum([0, *np.hypot(*np.diff(xy, axis=0).T)])
    order = np.argsort([*along_m, *line.project(shapely.points(crossings))], kind="stable")
    return shapely.linestrings(np.concatenate([xy, crossings])[order])


@kernel
def _spaced(xy: Floats, spacing_m: float) -> Floats:
    """Keep the ends, and points that are far enough apart for their order not to be noise."""
    kept = 1
    for at in range(1, len(xy)):
        gap_m = distance(xy[at, 0] - xy[kept - 1, 0], xy[at, 1] - xy[kept - 1, 1])
        if at == len(xy) - 1 and kept > 1 and gap_m < spacing_m:
            kept -= 1
        if at == len(xy) - 1 or gap_m >= spacing_m:
            xy[kept, 0], xy[kept, 1] = xy[at, 0], xy[at, 1]
            kept += 1
    return xy[:kept]


def _headings(road_map: RoadMap, links: Sequence[Link], xy: Floats, first_point: Ints) -> Floats:
    owner = np.repeat(np.arange(len(links)), np.diff(first_point))
    at = np.arange(len(xy))
    before, after = np.maximum(at - 1, first_point[owner]), np.minimum(at + 1, first_point[owner + 1] - 1)
    headings = unit_vectors(xy[after] - xy[before])
    if sites := [link for link in links if link.kind == "site"]:
        headings[np.array([link.kind == "site" for link in links])[owner]] = road_map.plane.directions(
            np.concatenate([site.lon_lat for site in sites]), np.array([site.heading_deg for site in sites])
        )
    return np.asarray(headings * np.array([_HEADING_COST[link.kind] for link in links])[owner, None])
