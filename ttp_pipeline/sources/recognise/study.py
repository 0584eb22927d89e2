"""From the user's files to the keys of a study."""

import os
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import shapely
from pyproj import Geod, Transformer

from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.sources.feeds.datex2 import SIGNATURE
from ttp_pipeline.sources.recognise.column_keys import links_id_column, name_link_columns, name_reading_columns
from ttp_pipeline.sources.recognise.columns import link_shapes, place_columns, sampled_months, time_columns
from ttp_pipeline.sources.recognise.draft import Draft
from ttp_pipeline.sources.recognise.file_keys import name_files
from ttp_pipeline.sources.recognise.file_patterns import relative_name
from ttp_pipeline.sources.recognise.files import sort_files
from ttp_pipeline.sources.recognise.fixes import ask_for_map, fix_points, name_fixes
from ttp_pipeline.sources.recognise.live_feed import name_live_feed
from ttp_pipeline.sources.recognise.region import Region, region_of
from ttp_pipeline.sources.recognise.samples import Sample
from ttp_pipeline.study.presets import preset_text

_MOST_NAMES_LISTED = 6


def recognise_study(paths: Sequence[Path], folder: Path) -> Draft:
    """Draft the study that is to be saved in `folder`, from the first rows of each file."""
    files, draft = sort_files(paths), Draft()
    feed, links, readings = files.feed, files.links, files.readings
    fixes = readings if feed.name == "traces" else None
    preset = tomllib.loads(preset_text(feed.name))
    draft.set("name", re.sub(r"[^\w-]+", "_", Path(os.path.normpath(folder.absolute())).name).strip("_-") or "my_study")
    if feed.name == "generic":
        draft.set("traffic.format", feed.name)
    elif fixes:
        draft.guess("traffic.format", feed.name, "each row has a vehicle, a time and a position")
    else:
        draft.guess("traffic.format", feed.name, "the files have that publisher's columns")

    place = place_columns(links) if links else {}
    shapes = _in_degrees(draft, links, link_shapes(links, place)) if links and place and feed.crs == "OGC:CRS84" else []
    shapes = _in_degrees(draft, fixes, fix_points(fixes)) if fixes else shapes
    region = _region(shapes, readings)
    _name_zone(draft, region, preset if feed.timezone else None)
    link_id = links_id_column(files)
    if fixes:
        name_fixes(draft, fixes, files.reading_paths, folder)
    else:
        name_files(draft, files, folder, set(links.values(link_id)) if links and link_id else set())
    if links and feed.name in ("generic", "pems", "datex2") and not links.has(SIGNATURE):
        name_link_columns(draft, files, links, link_id, place, _lengths_m(shapes))
    if readings and feed.name == "generic":
        name_reading_columns(draft, files, readings, link_id, _lengths_m(shapes), region)
    if readings:
        _note_dates(draft, readings, is_order_known=feed.date_order is not None)
    name_live_feed(draft, files)

    if files.pairs:
        draft.set("pairs.file", relative_name(files.pairs, folder))
    if files.places and files.pairs:
        question = f"A study takes pairs or places, not both. Should {files.places.name} replace {files.pairs.name}?"
        draft.ask(question, ("pairs.places", relative_name(files.places, folder)))
    elif files.places:
        draft.set("pairs.places", relative_name(files.places, folder))
    if files.maps:
        draft.set("network.source", relative_name(files.maps[0], folder))
    elif fixes:
        ask_for_map(draft, shapes)
    for key, value in preset.get("network", {}).items() if not fixes else ():
        draft.set(f"network.{key}", value)
    if "osm_from_node" in place and not files.maps:
        draft.ask(
            "The links have no coordinates. Which map are their node ids from?", ("network.source", "map.osm.pbf")
        )
    for reason in (*files.passed_over[:_MOST_NAMES_LISTED], *(f"{path}: a second map." for path in files.maps[1:])):
        draft.ask(f"Is this needed? Passed over {reason}")
    return draft


def _in_degrees(draft: Draft, links: Sample, shapes: list[shapely.Geometry | None]) -> list[shapely.Geometry | None]:
    if links.crs:
        transformer = Transformer.from_crs(links.crs, "OGC:CRS84", always_xy=True)
        shapes = list(shapely.transform(shapes, transformer.transform, interleaved=False))
    points = shapely.get_coordinates(shapes)
    if len(points) and (np.abs(np.median(points, axis=0)) > (180, 90)).any():
        draft.ask(
            "The coordinates are not longitude and latitude. Which CRS are they in?", ("traffic.crs", "EPSG:27700")
        )
        return []
    return shapes


def _lengths_m(shapes: list[shapely.Geometry | None]) -> Floats:
    earth = Geod(ellps="WGS84")
    return np.array([earth.geometry_length(shape) if shape is not None else 0 for shape in shapes], float)


def _region(shapes: list[shapely.Geometry | None], readings: Sample | None) -> Region | None:
    points = shapely.get_coordinates(shapes)
    moment = None
    for columns in time_columns(readings)[:1] if readings else ():
        with suppress(ValueError):
            moment = datetime.fromisoformat(readings.values(columns["time"])[0]) if readings else None
    lon, lat = np.median(points, axis=0) if len(points) else (np.nan, np.nan)
    return region_of(lon, lat, moment) if np.isfinite(lon + lat) else None


def _name_zone(draft: Draft, region: Region | None, preset: dict[str, str] | None) -> None:
    if preset:
        for key in filter(preset.__contains__, ("timezone", "holidays")):
            draft.set(key, preset[key])
    elif region and region.is_zone_likely:
        draft.guess("timezone", region.zone, "that of the nearest large city; times with no offset are taken as local")
    else:
        draft.ask(
            "Which time zone are the roads in? The study needs it.", ("timezone", region.zone if region else "UTC")
        )


def _note_dates(draft: Draft, readings: Sample, *, is_order_known: bool) -> None:
    """Find a month to try, and ask about dates that can be read both ways."""
    stamps = [value for times in time_columns(readings)[:1] for h in times.values() for value in readings.values(h)]
    draft.month = draft.month or next(iter(sampled_months(readings)), None)
    parts = [found.groups() for stamp in stamps if (found := re.match(r"(\d\d?)[-/](\d\d?)[-/]\d\d", stamp))]
    if parts and not is_order_known and all(int(number) <= 12 for pair in parts for number in pair):
        answers = (("traffic.date_order", order) for order in ("day_first", "month_first"))
        draft.ask(f"Is the day or the month first in {stamps[0]}? A later day above 12 would also settle it.", *answers)
