"""Filter a map with osmium down to the ways that a car may use, held in flat arrays."""

from array import array
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
import osmium
from numpy.typing import NDArray
from osmium.filter import KeyFilter, TagFilter
from osmium.osm import NODE, WAY, Node, Way

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.roads.access import NODE_KEYS, Passage, node_access
from ttp_pipeline.sources.roads.conditions import Conditions
from ttp_pipeline.sources.roads.osm_file import MapFile
from ttp_pipeline.sources.roads.tags import RoadTags, interpret
from ttp_pipeline.study.network import PUBLIC_ROADS

MAX_WAYS = 3_000_000
MAX_POINTS = 30_000_000
NO_ROAD = -1

_LEFT_OUT = -2
_NO_HIGHWAY = "no_highway"
_EVERY_CLASS = (*PUBLIC_ROADS, "service")
_UNITS_PER_DEGREE = 10_000_000
_UNKNOWN_UNITS = 2**31 - 1


@dataclass(frozen=True)
class Ways:
    """Ways in the order of their ids, and their points laid end to end."""

    way_ids: NDArray[np.int64]
    tag_indices: NDArray[np.int64]
    """Per way, its forward and backward entry in `tags`, or NO_ROAD."""
    tags: dict[int, RoadTags]
    way_of_point: NDArray[np.int32]
    node_ids: NDArray[np.int64]
    lon_lat: NDArray[np.float64]
    """NaN where the file lacks the node."""
    barriers: dict[int, Passage]
    """The nodes that are not open to every car at all hours."""
    left_out: Counter[str]
    """How many ways tagged `highway` were left out, by reason."""
    left_out_members: dict[int, frozenset[int]]
    """The restrictions' ways that were left out, with their nodes if it was only for their class."""

    def has_barrier(self, access: Passage) -> NDArray[np.bool_]:
        """Per point."""
        return np.isin(self.node_ids, [node for node, each in self.barriers.items() if each == access])

    def index_of(self, way_id: int) -> int | None:
        way = int(np.searchsorted(self.way_ids, way_id))
        return way if way < len(self.way_ids) and self.way_ids[way] == way_id else None

    def is_clipped(self, way_id: int) -> bool:
        """Whether the file lacks some of a way's nodes."""
        if (way := self.index_of(way_id)) is None:
            return False
        first, stop = np.searchsorted(self.way_of_point, np.array([way, way + 1], np.int32))
        return bool(np.isnan(self.lon_lat[first:stop]).any())


def refuse_oversized(file: osmium.io.File, name: str, highways: Collection[str]) -> None:
    """Count the roads before anything is held in memory."""
    points = 0
    wanted = osmium.FileProcessor(file, WAY).with_filter(TagFilter(*(("highway", value) for value in highways)))
    for count, way in enumerate(cast(Iterator[Way], wanted), 1):
        points += len(way.nodes)
        if count > MAX_WAYS or points > MAX_POINTS:
            raise too_large(name, f"{MAX_WAYS:,} ways or {MAX_POINTS:,} points")


def too_large(name: str, limit: str) -> InputError:
    """The refusal of a map that is past a limit."""
    return InputError(
        f"{name}: the map's roads pass the limit of {limit}. "
        "Use a smaller extract, or keep only the main roads with `network.classes`."
    )


def location_index() -> osmium.NodeLocationsForWays:
    """A filter that gives ways the positions of the nodes that passed through it before them."""
    # The index is a temporary file: a large map has far more nodes in buildings than in roads.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("sparse_file_array"))
    locations.ignore_errors()
    return locations


def read_ways(file: MapFile, highways: Collection[str], members: Collection[int], conditions: Conditions) -> Ways:
    """Read the nodes and then the ways in separate passes, so that their order in the file does not matter.

    `members` are the ways that turn restrictions name. Of several versions of an object, the newest counts.
    """
    locations = location_index()
    nodes = osmium.FileProcessor(file, NODE).with_filter(locations).with_filter(KeyFilter(*NODE_KEYS))
    barriers = {node.id: node_access(dict(node.tags), conditions) for node in cast(Iterator[Node], nodes)}
    candidates = osmium.FileProcessor(file, WAY)
    if not file.may_hold_history:
        candidates.with_filter(KeyFilter("highway"))
    if not _ways_carry_positions(file):
        candidates.with_filter(locations)

    # Each way's entry is its tags in each direction, or the reason why it is left out.
    entries: dict[RoadTags | str, int] = {_NO_HIGHWAY: 0}
    left_out_members: dict[int, frozenset[int]] = {}
    heads, points = array("q"), array("q")
    for way in cast(Iterator[Way], candidates):
        tags = dict(way.tags) if "highway" in way.tags else {}
        directions = _NO_HIGHWAY if not tags else interpret(tags, highways, conditions) if way.visible else "deleted"
        if isinstance(directions, str):
            heads.extend((way.id, way.version, 0, 0, _LEFT_OUT, entries.setdefault(directions, len(entries))))
            if way.id in members and way.visible:
                is_road = tags and not isinstance(interpret(tags, _EVERY_CLASS, conditions), str)
                left_out_members[way.id] = frozenset(node.ref for node in way.nodes if is_road)
            continue
        indices = [entries.setdefault(each, len(entries)) if each else NO_ROAD for each in directions]
        heads.extend((way.id, way.version, len(points) // 3, len(way.nodes), *indices))
        for node in way.nodes:
            location = node.location
            points.extend((node.ref, location.x, location.y))

    head_rows, left_out = _newest_roads(np.array(heads).reshape(-1, 6), list(entries))
    point_rows = np.frombuffer(points, np.int64).reshape(-1, 3)[ranges(head_rows[:, 2], head_rows[:, 3])]
    node_ids, lon_lat = point_rows[:, 0].copy(), point_rows[:, 1:] / _UNITS_PER_DEGREE
    # osmium's index knows nothing of versions, and skips the ids below zero that editors give to new nodes.
    _reread_nodes(file, np.flatnonzero((node_ids < 0) | file.repeats_nodes), node_ids, lon_lat, barriers, conditions)
    lon_lat[(lon_lat == _UNKNOWN_UNITS / _UNITS_PER_DEGREE).any(axis=1)] = np.nan
    if (np.abs(lon_lat) > (180, 90)).any():
        raise osmium.InvalidLocationError
    return Ways(
        way_ids=head_rows[:, 0],
        tag_indices=head_rows[:, 4:],
        tags={index: entry for entry, index in entries.items() if isinstance(entry, RoadTags)},
        way_of_point=np.repeat(np.arange(len(head_rows), dtype=np.int32), head_rows[:, 3]),
        node_ids=node_ids,
        lon_lat=lon_lat,
        barriers={node: access for node, access in barriers.items() if access != Passage.OPEN},
        left_out=left_out,
        left_out_members=left_out_members,
    )


def ranges(starts: NDArray[np.int64], counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """The runs `start, start + 1, ...` of each count, laid end to end."""
    shifts: NDArray[np.int64] = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    return shifts + np.arange(len(shifts))


def _ways_carry_positions(file: osmium.io.File) -> bool:
    """Overpass's `out geom` and `osmium add-locations-to-ways` write them there, and leave the nodes out."""
    for way in cast(Iterator[Way], osmium.FileProcessor(file, WAY).with_filter(KeyFilter("highway"))):
        if len(way.nodes):
            return any(node.location.valid() for node in way.nodes)
    return False


def _newest_roads(rows: NDArray[np.int64], entries: list[RoadTags | str]) -> tuple[NDArray[np.int64], Counter[str]]:
    """History files hold old versions of a way, and extracts that were joined hold the ways on their border twice."""
    is_highway = (rows[:, 4] != _LEFT_OUT) | (rows[:, 5] != entries.index(_NO_HIGHWAY))
    order = np.lexsort((-rows[:, 3], -rows[:, 1], rows[:, 0]))
    newest = order[np.unique(rows[order, 0], return_index=True)[1]]
    newest_rows = rows[newest[is_highway[newest]]]
    is_left_out = newest_rows[:, 4] == _LEFT_OUT
    left_out = Counter(str(entries[entry]) for entry in newest_rows[is_left_out, 5].tolist())
    no_longer_roads = len(np.unique(rows[is_highway, 0])) - len(newest_rows)
    left_out.update(deleted=no_longer_roads, repeated=int(is_highway.sum()) - len(newest_rows) - no_longer_roads)
    return newest_rows[~is_left_out], left_out


def _reread_nodes(
    file: osmium.io.File,
    points: NDArray[np.int64],
    node_ids: NDArray[np.int64],
    lon_lat: NDArray[np.float64],
    barriers: dict[int, Passage],
    conditions: Conditions,
) -> None:
    """Give these points the position and the barrier of their node's newest version."""
    if not len(points):
        return
    newest = dict.fromkeys(node_ids[points].tolist(), (-1, np.nan, np.nan))
    for node in cast(Iterator[Node], osmium.FileProcessor(file, NODE)):
        if node.id in newest and node.version > newest[node.id][0]:
            x, y = (node.location.x, node.location.y) if node.visible else (np.nan, np.nan)
            newest[node.id] = (node.version, x, y)
            barriers[node.id] = node_access(dict(node.tags), conditions)
    lon_lat[points] = np.array([newest[node_id][1:] for node_id in node_ids[points].tolist()]) / _UNITS_PER_DEGREE
