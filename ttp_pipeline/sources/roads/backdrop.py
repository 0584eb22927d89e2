"""The streets, water and place names by which a reader recognises a map. No result depends on them."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, cast

import osmium
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from osmium.filter import TagFilter
from osmium.osm import NODE, RELATION, WAY, Node, Relation, Way

from ttp_pipeline.sources.roads.osm_file import open_map
from ttp_pipeline.sources.roads.ways import location_index
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.geoparquet import GEO_METADATA
from ttp_pipeline.storage.step_tables import RoadTables
from ttp_pipeline.study.network import PUBLIC_ROADS

PLACES = ("city", "town", "village", "hamlet", "borough", "suburb", "quarter", "neighbourhood")
WATER_AREAS = (("natural", "water"), ("waterway", "riverbank"), ("landuse", "reservoir"))
WATER_LINES = (("natural", "coastline"), ("waterway", "river"), ("waterway", "canal"))
_COLUMNS = dict.fromkeys(("osm_id", "kind", "name", "class"), pa.string()) | {"geometry": pa.binary()}
_SCHEMA = pa.schema(_COLUMNS, metadata={"geo": GEO_METADATA})
_ROWS_PER_GROUP = 50_000
_MOST_BYTES_IN_DETAIL = 200_000_000
_MAIN_ROADS = ("motorway", "trunk", "primary")
_TOLERANCE_DEGREES = 1e-5

_Feature = tuple[str, str, str | None, str, Any]


def read_backdrop(map_file: SourceFile, out: Path) -> None:
    """Write the table `backdrop.parquet` into the folder `out`.

    A file of over 200 MB, such as a whole country, gives only its main roads, rivers, coast and places.
    """
    out.mkdir(parents=True, exist_ok=True)
    is_detailed = map_file.path.stat().st_size <= _MOST_BYTES_IN_DETAIL
    with (
        RoadTables(out).backdrop.open("wb") as stream,
        pq.ParquetWriter(stream, _SCHEMA, compression="zstd") as writer,
        open_map(map_file, out) as file,
    ):
        found = _features(file, PUBLIC_ROADS, WATER_AREAS) if is_detailed else _features(file, _MAIN_ROADS, ())
        features = (feature for feature in found if not feature[-1].is_empty)
        while rows := list(islice(features, _ROWS_PER_GROUP)):
            *columns, shapes = zip(*rows, strict=True)
            wkb = shapely.to_wkb(shapely.simplify(shapes, _TOLERANCE_DEGREES))
            writer.write_table(pa.table([*columns, wkb], schema=_SCHEMA))


def _features(file: osmium.io.File, highways: Sequence[str], areas: Sequence[tuple[str, str]]) -> Iterator[_Feature]:
    locations = location_index()
    places = osmium.FileProcessor(file, NODE).with_filter(locations)
    for node in cast(Iterator[Node], places.with_filter(TagFilter(*(("place", value) for value in PLACES)))):
        if "name" in node.tags and node.location.valid():
            yield f"n{node.id}", "place", node.tags["name"], node.tags["place"], shapely.Point(node.lon, node.lat)

    wanted = TagFilter(*areas, *WATER_LINES, *(("highway", value) for value in highways))
    for way in cast(Iterator[Way], osmium.FileProcessor(file, WAY).with_filter(wanted).with_filter(locations)):
        tags, line = way.tags, _line(way)
        if tags.get("highway") in highways:
            yield f"w{way.id}", "street", tags.get("name") or tags.get("ref"), tags["highway"], line
        elif kind := next((value for key, value in WATER_LINES if tags.get(key) == value), None):
            yield f"w{way.id}", "water", tags.get("name"), kind, line
        else:
            yield f"w{way.id}", "water", tags.get("name"), "water", _area([line])

    relations = osmium.FileProcessor(file, RELATION).with_filter(TagFilter(*areas)) if areas else ()
    lakes = [
        (each.id, each.tags.get("name"), [way.ref for way in each.members if way.type == "w"])
        for each in cast(Iterator[Relation], relations)
    ]
    if shore_ids := {way for *_, members in lakes for way in members if way > 0}:
        shores = osmium.FileProcessor(file, WAY).with_filter(osmium.filter.IdFilter(shore_ids)).with_filter(locations)
        lines = {way.id: _line(way) for way in cast(Iterator[Way], shores)}
        for lake_id, name, members in lakes:
            yield f"r{lake_id}", "water", name, "water", _area([lines[way] for way in members if way in lines])


def _line(way: Way) -> Any:
    """The longest stretch whose nodes are in the extract."""
    stretches: list[list[tuple[float, float]]] = [[]]
    for node in way.nodes:
        if node.location.valid():
            stretches[-1].append((node.lon, node.lat))
        else:
            stretches.append([])
    longest = max(stretches, key=len)
    return shapely.LineString(longest if len(longest) > 1 else [])


def _area(lines: list[Any]) -> Any:
    """The shore as lines, if the extract's edge has cut it open."""
    shore = shapely.union_all(lines)
    return shore if (area := shapely.build_area(shore)).is_empty else area
