"""The columns of speeds, times and lengths, and their units: from the header, else the figures, else the country."""

import numpy as np

from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.sources.feeds.units import stated_unit
from ttp_pipeline.sources.recognise.columns import SPEED_BAND, candidates, first_of_each
from ttp_pipeline.sources.recognise.draft import Draft
from ttp_pipeline.sources.recognise.region import Region
from ttp_pipeline.sources.recognise.samples import Sample

_COLUMNS = "traffic.columns."
_METRES = {"length_m": 1, "length_km": 1000, "length_miles": 1609.344}
_METRES_PER_SECOND = {"speed_kph": 1 / 3.6, "speed_mph": 0.44704, "speed_mps": 1}
_SECONDS = {"travel_time_s": 1, "travel_time_minutes": 60}
# Their roads are signed in miles, or their cities stand in for places across the border that are.
_EITHER_UNIT = ("GB", "IM", "JE", "GG", "IE", "CA", "MX")


def name_length(draft: Draft, links: Sample, drawn_m: Floats) -> None:
    """`drawn_m` is the length of each row's shape, or empty."""
    for header in candidates(links, "length")[:1]:
        if stated := stated_unit("length", header):
            if stated in _METRES:
                name_column(draft, stated, header)
        elif len(drawn_m) and (name := _fitting(_METRES, links.numbers(header), drawn_m, 0.9, 1.45)):
            draft.guess(_COLUMNS + name, header, "in this unit the lengths fit the coordinates")
        else:
            draft.ask(f"In which unit is `{header}`?", *((_COLUMNS + name, header) for name in _METRES))


def name_measures(draft: Draft, readings: Sample, drawn_m: Floats, region: Region | None) -> None:
    """`drawn_m` is the length of each row's link, or empty."""
    times, speeds = candidates(readings, "travel_time"), candidates(readings, "speed")
    seconds = None
    if not drawn_m.any() and (lengths := candidates(readings, "length")):
        drawn_m = readings.numbers(lengths[0]) * _METRES.get(stated_unit("length", lengths[0]) or "length_m", 0)
    for header in times[:1]:
        stated = stated_unit("travel_time", header)
        if stated in _SECONDS:
            name_column(draft, stated, header)
            seconds = readings.numbers(header) * _SECONDS[stated]
        elif stated is None and np.median(np.append((given := readings.numbers(header))[given > 0], 0)) >= 8:
            draft.guess(_COLUMNS + "travel_time_s", header, "the times are too large to be minutes")
            seconds = readings.numbers(header)
        else:
            draft.ask(f"In which unit is `{header}`?", *((_COLUMNS + name, header) for name in _SECONDS))
    for header in speeds[:1]:
        stated = stated_unit("speed", header)
        timed = None if seconds is None or not len(drawn_m) else readings.numbers(header) * seconds
        if stated in _METRES_PER_SECOND:
            name_column(draft, stated, header)
        elif timed is not None and (name := _fitting(_METRES_PER_SECOND, timed, drawn_m, 0.8, 1.25)):
            draft.guess(_COLUMNS + name, header, "in this unit speed times time fits the lengths")
        elif usual := usual_speed(draft, region):
            draft.guess(_COLUMNS + usual[0], header, usual[1])
        else:
            draft.ask(f"In which unit is `{header}`?", *((_COLUMNS + name, header) for name in _METRES_PER_SECOND))
    for found in (times, speeds):
        if found[1:]:
            draft.ask(f"`{found[0]}` is used. Is `{found[1]}` the one to use instead?")
    if not times and not speeds and (band := first_of_each(readings, SPEED_BAND)):
        for name, header in band.items():
            draft.guess(_COLUMNS + name, header, "the middle of each band is taken as the speed, in km/h")
    elif not times and not speeds:
        numeric = [header for header in readings.cells if readings.holds(header, "number")] or ["?"]
        answers = ((_COLUMNS + name, numeric[-1]) for name in ("travel_time_s", *_METRES_PER_SECOND))
        draft.ask(f"Which column of {readings.path.name} holds the travel time or speed?", *answers)


def usual_speed(draft: Draft, region: Region | None) -> tuple[str, str] | None:
    """Our name for a speed in the unit to expect, and why."""
    if _COLUMNS + "length_miles" in draft.values:
        return "speed_mph", "no unit is stated, and the lengths are in miles"
    if region is None or not region.is_country_likely or region.country in _EITHER_UNIT:
        return None
    name = "speed_mph" if region.country == "US" else "speed_kph"
    return name, f"no unit is stated, and this is the usual one near {region.zone}"


def name_column(draft: Draft, name: str, header: str) -> None:
    """A column that already has our name needs no key."""
    if header == name:
        draft.values[_COLUMNS + name] = header
    else:
        draft.guess(_COLUMNS + name, header, "by its name and its values")


def _fitting(units: dict[str, float], figures: Floats, metres: Floats, least: float, most: float) -> str | None:
    """The one unit in which the figures are typically the metres."""
    is_usable = (figures > 0) & (metres > 0)
    if not is_usable.any():
        return None
    # The lower third, since a line that is cut short or drawn straight is shorter than its road and never longer.
    ratio = np.quantile(figures[is_usable] / metres[is_usable], 1 / 3)
    fits = [name for name, size in units.items() if least <= ratio * size <= most]
    return fits[0] if len(fits) == 1 else None
