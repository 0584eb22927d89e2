"""The keys that name the columns of a generic feed."""

import re

import numpy as np

from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.sources.feeds.directions import compass_heading_deg
from ttp_pipeline.sources.recognise.columns import are_points, candidates, first_of_each, place_columns, time_columns
from ttp_pipeline.sources.recognise.draft import Draft
from ttp_pipeline.sources.recognise.files import Files
from ttp_pipeline.sources.recognise.measures import name_column, name_length, name_measures, usual_speed
from ttp_pipeline.sources.recognise.region import Region
from ttp_pipeline.sources.recognise.samples import Sample, is_a
from ttp_pipeline.sources.tables.columns import locate

_WIDE_CELLS = ("speed_kph", "speed_mph", "travel_time_s")


def links_id_column(files: Files) -> str | None:
    """The links' column that the readings refer to, or failing that the one that is most like an id."""
    links, readings = files.links, files.readings
    if links is None:
        return None
    named = candidates(links, "link_id")
    if position := locate(files.feed.link_columns, links.header).get("link_id"):
        return links.header[position[0]]
    if readings is None or readings is links or "osm_from_node" in place_columns(links):
        return next(iter(named), None)
    in_names = {path.name.partition(".")[0] for path in files.reading_paths}
    in_cells = {*readings.header, *(value for header in readings.cells for value in readings.values(header))}
    for headers, mentioned in ((named or list(links.cells), in_cells | in_names), (list(links.cells), in_names)):
        overlap = {header: len(mentioned.intersection(links.values(header))) for header in headers}
        if any(overlap.values()):
            return max(overlap, key=overlap.__getitem__)
    return next(iter(named), None)


def readings_id_column(readings: Sample, listed: set[str]) -> str | None:
    """The column that holds the links' ids."""
    named = candidates(readings, "link_id")
    shares = {
        header: len(listed.intersection(values)) / len(values)
        for header in (*named, *readings.cells)
        if (values := set(readings.values(header)))
    }
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] > 0.9 and not is_wide(readings, listed) else next(iter(named), None)


def is_wide(readings: Sample, listed: set[str]) -> bool:
    ids = [header for header in readings.header if header in listed or (not listed and re.search(r"\d", header))]
    return readings.has_header and len(ids) >= max(len(readings.header) / 2, 2 - bool(listed))


def name_link_columns(
    draft: Draft, files: Files, links: Sample, link_id: str | None, place: dict[str, str], drawn_m: Floats
) -> None:
    if link_id is None and "osm_from_node" not in place:
        draft.ask("Which column holds the link's id?", ("traffic.columns.link_id", links.header[0]))
    found = locate(files.feed.link_columns, links.header)
    columns = ({"link_id": link_id} if link_id else {}) | place | first_of_each(links, ["road"])
    for header in candidates(links, "direction")[:1]:
        if any(compass_heading_deg(word) is not None for word in set(links.values(header))):
            columns.setdefault("direction", header)
    for name, header in columns.items():
        if name not in found or links.header[found[name][0]] != header:
            name_column(draft, name, header)
    if "lon" not in place:
        name_length(draft, links, drawn_m)
    elif "direction" not in place:
        draft.ask(
            "The detectors have no direction, so they are matched only where one carriageway is possible. "
            "Can you add a column `direction`, with compass points or degrees?"
        )


def name_reading_columns(
    draft: Draft, files: Files, readings: Sample, link_id: str | None, drawn_m: Floats, region: Region | None
) -> None:
    ids = files.links.cells[link_id] if files.links and link_id else []
    listed = set(filter(None, ids))
    if not readings.has_header:
        _name_positions(draft, readings, listed)
        return
    times = time_columns(readings)
    for name, header in times[0].items() if times else ():
        name_column(draft, name, header)
    if not times:
        draft.ask(f"{readings.path.name} has no times, so it cannot be used as it is. Can you add a column `time`?")
    elif times[1:]:
        draft.ask(f"`{times[0]['time']}` is used as the time. Is it `{times[1]['time']}` instead?")
    if is_wide(readings, listed):
        if usual := usual_speed(draft, region):
            draft.guess("traffic.wide", usual[0], f"a column per link, if the cells are speeds; {usual[1]}")
        else:
            draft.ask(
                "There is a column per link. What do the cells hold?", *(("traffic.wide", c) for c in _WIDE_CELLS)
            )
        return
    reading_id = link_id if readings is files.links else readings_id_column(readings, listed)
    if reading_id and reading_id not in ("link_id", link_id):
        draft.move("traffic.columns.link_id", "traffic.link_columns.link_id")
        name_column(draft, "link_id", reading_id)
    elif reading_id and reading_id != "link_id" and "traffic.columns.link_id" not in draft.values:
        name_column(draft, "link_id", reading_id)
    if readings is not files.links:
        length_of = dict(zip(ids, drawn_m, strict=False))
        drawn_m = np.array([length_of.get(cell, 0) for cell in readings.cells.get(reading_id or "", ())], float)
    name_measures(draft, readings, drawn_m, region)
    is_timed_only = candidates(readings, "travel_time") and not candidates(readings, "speed")
    if is_timed_only and files.links and are_points(files.links):
        draft.ask(
            "The links are only points, so a travel time says nothing. Which column has their lines, or speeds?",
            ("traffic.columns.geometry", "shape"),
            ("traffic.columns.speed_kph", "speed"),
        )
    for header in candidates(readings, "confidence")[:1]:
        scores = readings.numbers(header)
        draft.ask(
            f"Do low values of `{header}` mark the publisher's own estimates? Then uncomment this, and "
            "set `traffic.min_confidence`" + (" if it is not 0.7." if np.nanmax(scores) <= 1 else "."),
            ("traffic.columns.is_observed", header),
        )
    for name in ("samples", "observed_percent", "is_observed", "is_imputed"):
        for header in candidates(readings, name)[:1]:
            name_column(draft, name, header)


def _name_positions(draft: Draft, readings: Sample, listed: set[str]) -> None:
    row = readings.header
    fits = {
        "link_id": [cell in listed for cell in row],
        "date": [is_a("date", cell) and not is_a("timestamp", cell) for cell in row],
        "time": [is_a("timestamp", cell) or is_a("time_of_day", cell) for cell in row],
    }
    for name, is_fitting in fits.items():
        if any(is_fitting):
            if name == "link_id":
                draft.move("traffic.columns.link_id", "traffic.link_columns.link_id")
            draft.guess(f"traffic.columns.{name}", is_fitting.index(True) + 1, "there is no header")
        elif name != "date":
            draft.ask(f"At which position, from 1, is `{name}`?", (f"traffic.columns.{name}", 1))
    draft.ask(
        f"At which position, from 1, is the travel time or speed? The first row is {', '.join(row[:20])}.",
        *((f"traffic.columns.{name}", len(row)) for name in _WIDE_CELLS),
    )
