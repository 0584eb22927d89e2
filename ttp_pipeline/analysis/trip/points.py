"""From what a user gives, a point or a name, to the ends of a trip and the roads to close."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ttp_pipeline.analysis.trip.answer import ClosedRoad, LonLat, Place
from ttp_pipeline.analysis.trip.month import TripMonth, line_of
from ttp_pipeline.analysis.trip.names import Names
from ttp_pipeline.errors import InputError
from ttp_pipeline.network.pairs import Placer
from ttp_pipeline.network.pairs.spots import SpotFinder
from ttp_pipeline.network.projection import earth_centred
from ttp_pipeline.network.roads import Network, RoadPoint
from ttp_pipeline.traffic import RoadNames

Where = str | Sequence[float]
"""A longitude and a latitude, as two numbers or as the text LON,LAT. An end may also be a name."""

_NUMBER = r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*"
_SAME_POINT_DEGREES = 1e-6
_CLOSING_REACH_M = 500.0
_WIDEST_NAMED_M, _WIDEST_UNNAMED_M = 120.0, 30.0
"""How far apart two carriageways may lie. Without a name, only nearness shows that they are one road."""
_OPPOSED = -np.cos(np.radians(45))


class Points:
    """The indexes are built when they are first needed."""

    def __init__(self, month: TripMonth) -> None:
        self._month, self._snap_m = month, float(month.published.settings.pairs.snap_m)
        self.solved = [pair for pair in month.pairs if pair.status == "solved"]
        self.stored_points = np.array([(pair.origin, pair.destination) for pair in self.solved]).reshape(-1, 2, 2)

    @cached_property
    def names(self) -> Names:
        return Names(self._month.named_features)

    def locate(self, where: Where) -> tuple[LonLat, Place | None]:
        """The point, and the place if it was given by name."""
        if isinstance(where, str) and not re.fullmatch(f"{_NUMBER},{_NUMBER}", where):
            place = self.names.only(where)
            return (place.lon, place.lat), place
        return _lon_lat(where), None

    def ends(self, origin: LonLat, destination: LonLat) -> tuple[RoadPoint, RoadPoint]:
        """A stored pair's points give its stored nodes. Other points are placed as a listed pair's would be."""
        gaps = np.abs(self.stored_points - (origin, destination)).max(axis=(1, 2))
        if gaps.min(initial=np.inf) <= _SAME_POINT_DEGREES:
            pair = self.solved[gaps.argmin()]
            return self._at_node(pair.source_node, pair.source_snap_m), self._at_node(
                pair.target_node, pair.target_snap_m
            )
        reason, source, target = self._placer.place(origin, destination, self._snap_m)
        if reason == "off_map":
            lon, lat = destination if self._spots.near(origin, self._snap_m, 0) else origin
            swapped = (
                " Longitude comes first." if abs(lon) <= 90 and self._spots.near((lat, lon), self._snap_m, 0) else ""
            )
            raise InputError(f"{lon},{lat} is over {self._snap_m:,.0f} m from the study's roads.{swapped}")
        if reason == "same_node":
            raise InputError("The trip would start and end at the same point of the road.")
        if reason or source is None or target is None:
            raise InputError("No legal path leads from the start to the end on the study's roads.")
        return source, target

    def link(self, link_id: str) -> ClosedRoad:
        """A link's edges, which run one way."""
        self._month.published.require("link", link_id, self._month.link_edges)
        if not (edge_ids := self._month.link_edges[link_id]):
            raise InputError(f"Link {link_id!r} matches no road, so closing it would change nothing.")
        return self._closed(link_id, [edge_ids])

    def road_at(self, where: Where) -> ClosedRoad:
        """The nearest edge, and the same road in the other direction, which may be another carriageway."""
        month, (lon, lat) = self._month, _lon_lat(where)
        if not (edges := both_ways(month.network, month.roads, month.highways, (lon, lat), _CLOSING_REACH_M)):
            raise InputError(f"No road of the study's network is within {_CLOSING_REACH_M:.0f} m of {lon},{lat}.")
        return self._closed(None, [[edge] for edge in edges])

    @cached_property
    def _placer(self) -> Placer:
        return Placer(self._month.network)

    @cached_property
    def _spots(self) -> SpotFinder:
        return SpotFinder(self._month.network)

    def _closed(self, link_id: str | None, runs: list[list[int]]) -> ClosedRoad:
        edge_ids = [edge for run in runs for edge in run]
        lines = [line_of(self._month.network.shapes, run) for run in runs]
        road = self._month.road_of(edge_ids) or self._month.roads.name(edge_ids[0])
        return ClosedRoad(link_id=link_id, road=road, edge_ids=edge_ids, lines=lines)

    def _at_node(self, node_id: int | None, snap_m: float | None) -> RoadPoint:
        network = self._month.network
        first = network.shapes.first
        vertices = np.append(first[:-1][network.from_node == node_id], first[1:][network.to_node == node_id] - 1)
        assert node_id is not None
        return RoadPoint(node_id, snap_m or 0.0, *network.shapes.lon_lat[vertices[0]].tolist())


def _lon_lat(where: Where) -> LonLat:
    try:
        lon, lat = map(float, where.split(",") if isinstance(where, str) else where)
    except (TypeError, ValueError):
        raise InputError(f"{where!r} is not a point. Write it as LON,LAT, such as 10.2039,56.1572.") from None
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise InputError(f"{lon},{lat} is not on Earth. Write the longitude and then the latitude, in degrees.")
    return lon, lat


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
