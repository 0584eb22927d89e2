"""From a table of measurement sites or predefined locations to links."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, islice
from typing import Any

import numpy as np
import pyarrow as pa
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds.datex2.readings import RECORDS, location_id
from ttp_pipeline.sources.feeds.datex2.stream import LOCAL_NAME, Element, child, descendants, elements, first_text
from ttp_pipeline.sources.feeds.directions import compass_heading_deg
from ttp_pipeline.sources.tables.containers import Part

SITE_SCHEMA = pa.schema(
    dict.fromkeys(("link_id", "geometry", "road", "direction"), pa.string())
    | dict.fromkeys(("length_m", "heading_deg"), pa.float64())
)

_SITES = ("measurementSiteRecord", "measurementSite")
_LOCATIONS = ("predefinedLocation", "predefinedLocationContainer", "predefinedLocationReference", "predefinedItinerary")
# For each way of giving a line by points: its start, the points between, and its end. TPEG has `to` before `from`.
_LINES = (
    ("from", "", "to"),
    ("linearCoordinatesStartPoint", "intermediate", "linearCoordinatesEndPoint"),
    ("start", "intermediate", "end"),
    ("startPointOfLinearElement", "intermediatePointOnLinearElement", "endPointOfLinearElement"),
    ("openlrLocationReferencePoint", "openlrLocationReferencePoint", "openlrLastLocationReferencePoint"),
)
_POINTS = ("pointByCoordinates", "pointCoordinates", "locationForDisplay", "coordinatesForDisplay", "openlrCoordinate")
_XSI_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"

Point = tuple[float, float]


def read_sites(part: Part, most: int | None = None) -> pa.Table:
    """A row for each site or location, with its place in degrees. Elaborated data may hold its own locations."""
    rows = [_link(link_id, record, part.name) for link_id, record in islice(_records(part), most)]
    return pa.Table.from_pylist(rows, SITE_SCHEMA)


def read_breakdowns(part: Part) -> dict[str, list[str]]:
    """For each site whose indexes the table describes, those that measure a part of what another does."""
    found = {link_id: _parts(record) for link_id, record in _records(part) if link_id}
    return {link_id: parts for link_id, parts in found.items() if parts is not None}


def _records(part: Part) -> Iterator[tuple[str | None, Element]]:
    for record in elements(part, (*_SITES, *_LOCATIONS, *RECORDS)):
        if LOCAL_NAME[record.tag] in RECORDS:
            if next(descendants(record, "latitude", "posList"), None) is not None:
                yield location_id(record), record
        # An itinerary is one link, but a group only holds links.
        elif "Itinerary" not in _kind(record) and (members := _members(record)):
            yield from ((member.get("id"), member) for member in members)
        elif len(record):
            yield record.get("id"), record


def _kind(element: Element) -> str:
    return str(element.get(_XSI_TYPE, "") + LOCAL_NAME[element.tag])


def _members(record: Element) -> list[Element]:
    return [each for each in record if LOCAL_NAME[each.tag] in _LOCATIONS and each.get("id") and len(each)]


def _link(link_id: str | None, record: Element, name: str) -> dict[str, Any]:
    legs = _legs(record)
    row: dict[str, Any] = {
        "link_id": link_id,
        "road": first_text(record, "roadNumber") or first_text(record, "roadName"),
    }
    try:
        lengths = [first_text(leg, "lengthAffected") for leg in legs]
        row["length_m"] = sum(map(float, filter(None, lengths))) if all(lengths) else None
        lines = [_line(leg, name) for leg in legs]
        # Without its first or last leg, the line would be shorter than the road that was timed.
        if lines[0] and lines[-1]:
            points = [point for point, _ in groupby(point for line in lines for point in line)]
            if len(points) > 1:
                return row | {"geometry": f"LINESTRING ({', '.join(f'{x} {y}' for x, y in points)})"}
        if len(legs) == 1 and not _is_timed(record) and (point := _site_point(record)):
            sides = (
                first_text(record, each) or ""
                for each in ("measurementSide", "tpegDirection", "directionOnLinearSection")
            )
            row["direction"] = next((side for side in sides if compass_heading_deg(side) is not None), None)
            bearing = first_text(record, "bearing") or first_text(record, "openlrBearing")
            row |= {"geometry": "POINT ({} {})".format(*point), "heading_deg": float(bearing) if bearing else None}
    except ValueError as error:
        # The cleaning counts and quotes a place that it cannot read.
        row["geometry"] = f"({error})"
    return row


def _legs(record: Element) -> list[Element]:
    """An itinerary's locations in the order of travel, or else the record itself."""
    legs = [
        leg
        for leg in descendants(record, "locationContainedInItinerary", "predefinedLocation")
        if leg.get("index", "").isdecimal()
    ]
    return sorted(legs, key=lambda leg: int(leg.get("index"))) or [record]


def _is_timed(record: Element) -> bool:
    """A point at which a section is drawn on a map says nothing of where it runs."""
    return first_text(record, "specificMeasurementValueType") == "travelTimeInformation"


def _line(leg: Element, name: str) -> list[Point]:
    if drawn := [point for line in descendants(leg, "gmlLineString") for point in _gml_points(line, name)]:
        return drawn
    for start, between, end in _LINES:
        first, last = (_point(next(descendants(leg, each), None)) for each in (start, end))
        if first and last:
            others = sorted(descendants(leg, between), key=lambda each: int(each.get("index", 0))) if between else []
            return [first, *filter(None, map(_point, others)), last]
    return []


def _site_point(record: Element) -> Point | None:
    return next(filter(None, (_point(next(descendants(record, each), None)) for each in _POINTS)), None)


def _point(element: Element | None) -> Point | None:
    if element is None:
        return None
    lon, lat = (float(first_text(element, each) or 0) for each in ("longitude", "latitude"))
    return (lon, lat) if lon or lat else None


def _gml_points(line: Element, name: str) -> list[Point]:
    """Degrees have the latitude first, and metres the easting."""
    numbers = np.array((first_text(line, "posList") or "").replace(",", " ").split(), float)
    first, second = numbers.reshape(-1, int(line.get("srsDimension", 2)))[:, :2].T
    try:
        transformer = _to_degrees(line.get("srsName", ""))
    except ProjError:
        raise InputError(f"{name}: the srsName {line.get('srsName')[:80]!r} is no CRS that we know.") from None
    if transformer:
        lons, lats = transformer.transform(first.tolist(), second.tolist())
    else:
        lons, lats = (first, second) if "CRS84" in line.get("srsName", "") else (second, first)
    return list(zip(np.round(lons, 7).tolist(), np.round(lats, 7).tolist(), strict=True))


@lru_cache(maxsize=16)
def _to_degrees(srs_name: str) -> Transformer | None:
    """None if it is in degrees, as DATEX II's default is."""
    code = re.search(r"\d{4,5}$", srs_name.strip())
    crs = CRS.from_epsg(code[0]) if code else None
    return Transformer.from_crs(crs, "OGC:CRS84", always_xy=True) if crs and crs.is_projected else None


def _parts(record: Element) -> list[str] | None:
    ranks: dict[str | None, dict[str, tuple[bool, bool]]] = defaultdict(dict)
    for entry in record:
        if LOCAL_NAME[entry.tag] == "measurementSpecificCharacteristics" and (index := entry.get("index")):
            vehicles = next(descendants(entry, "specificVehicleCharacteristics"), None)
            is_any_vehicle = (
                vehicles is None
                or not len(vehicles)
                or (
                    first_text(vehicles, "vehicleType") == "anyVehicle"
                    and child(vehicles, "lengthCharacteristic") is None
                )
            )
            is_all_lanes = first_text(entry, "specificLane") == "allLanesCompleteCarriageway"
            ranks[first_text(entry, "specificMeasurementValueType")][index] = is_any_vehicle, is_all_lanes
    if not ranks:
        return None
    return [index for own in ranks.values() for index, rank in own.items() if rank < max(own.values())]
