"""Recognise a fleet's GPS fixes, and name their files and columns."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from ttp_pipeline.sources.recognise.columns import header_words, link_shapes, place_columns, time_columns
from ttp_pipeline.sources.recognise.draft import Draft
from ttp_pipeline.sources.recognise.file_patterns import common_glob, dated_patterns, relative_name
from ttp_pipeline.sources.recognise.samples import Sample

_ID = "( ?(id|no|number|ref|code|name))?"
_VEHICLES = (
    r"^(vehicle|veh) ?id$",
    rf"^(vehicle|veh|cab|taxi|car|bus|truck|van|fahrzeug|vehicule|vehiculo|plate|registration|medallion){_ID}$",
    rf"^(device|imei|tracker|unit|asset|driver|probe|user|object){_ID}$",
    rf"^id$|^(trip|journey|trace|track|trajectory){_ID}$",
)
_TRIP = r"^(trip|journey|fare|ride|order|trace|track|trajectory) ?(id|no|number)$|^trip$"
_IN_SERVICE = r"^(is |has )?(in service|occupied|occupancy|hired|on duty|engaged|with passenger|passenger)$"
_FLAG = re.compile(r"(?i)[01]([.,]0+)?|true|false|yes|no|[tfyn]")
# A detector's position recurs with each of its readings. A vehicle's seldom does.
_LEAST_SHARE_OF_NEW_POSITIONS = 0.2


def holds_fixes(sample: Sample) -> bool:
    """Whether each row has a time, a point and something that moves from point to point."""
    vehicle = _vehicle_column(sample)
    if not (vehicle and time_columns(sample)):
        return False
    points = [shape.wkb for shape in fix_points(sample) if shape is not None and shape.geom_type == "Point"]
    least = max(len(set(sample.values(vehicle))), _LEAST_SHARE_OF_NEW_POSITIONS * len(points))
    return bool(points) and (len(set(points)) > least or sample.has("vehicle_id"))


def fix_points(sample: Sample) -> list[shapely.Geometry | None]:
    """The point of each row, in the file's own coordinates."""
    place = place_columns(sample)
    return link_shapes(sample, place) if place.keys() & {"lon", "geometry"} else []


def name_fixes(draft: Draft, sample: Sample, paths: Sequence[Path], folder: Path) -> None:
    """Write `traffic.readings` and `traffic.columns`."""
    names = [relative_name(path, folder) for path in paths]
    dated = dated_patterns(names) if len(names) > 1 else []
    # A list of the files could name the vehicles, and a study's settings are published.
    draft.set("traffic.readings", common_glob(dated[0] if len(dated) == 1 else names))
    columns = {"vehicle_id": _vehicle_column(sample) or "", **time_columns(sample)[0], **place_columns(sample)}
    columns.pop("direction", None)
    for ours, theirs in columns.items():
        if ours != theirs:
            draft.guess(f"traffic.columns.{ours}", theirs, "by its name and its values")
    if (trip := _named(sample, _TRIP)) and trip not in ("trip_id", columns["vehicle_id"]):
        draft.guess("traffic.columns.trip_id", trip, "no step is timed from one trip to the next")
    flag = _named(sample, _IN_SERVICE)
    if flag and flag != "is_in_service" and all(map(_FLAG.fullmatch, sample.values(flag))):
        draft.guess("traffic.columns.is_in_service", flag, "only fixes at which it is true are used")


def ask_for_map(draft: Draft, points: Sequence[shapely.Geometry | None]) -> None:
    """Fixes have no links to take a map's extent from, so the study must name one."""
    lon_lat = shapely.get_coordinates(points)
    if not len(lon_lat):
        draft.ask("Which map are the vehicles on?", ("network.source", "roads.osm.pbf"))
        return
    low, high = np.quantile(lon_lat, [0.02, 0.98], axis=0)
    box = [*(np.floor(low * 50 - 1) / 50).tolist(), *(np.ceil(high * 50 + 1) / 50).tolist()]
    draft.guess("network.bbox", box, "around the first fixes; widen it if the fleet goes further")


def _vehicle_column(sample: Sample) -> str | None:
    return next(filter(None, (_named(sample, pattern) for pattern in _VEHICLES)), None)


def _named(sample: Sample, pattern: str) -> str | None:
    return next((header for header in sample.cells if re.search(pattern, header_words(header))), None)
