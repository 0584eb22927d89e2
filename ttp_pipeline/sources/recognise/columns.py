"""Which of a table's columns is which, judged by their names and their values."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

import numpy as np
import shapely

from ttp_pipeline.months import Month
from ttp_pipeline.sources.feeds.drawn_lines import parse_shape
from ttp_pipeline.sources.recognise.samples import Sample, is_a

_LON, _LAT = "(lon|lng|long|longitude?|langengrad|x|easting)", "(lat|latitude?|breitengrad|y|northing)"
_FROM, _TO = "(from|start|begin|origin|source|point 1|1)", "(to|end|destination|target|point 2|2)"
_NOT_A_READING = (
    r"\b(limit|max\w*|^min\w*|ref|reference|free\w*|historic\w*|reliability|index|lane|std\w*|p"
    r"|band|class|low(er)?|high|upper)\b"
)
# For each role, what its header's words may be, best first.
_WORDS = {
    "link_id": (
        r"^link ?id$",
        r"^(link|segment|seg|section|sensor|detector|station|site|vds|edge|tmc) ?(id|code|ref|no|number)?$",
        r"^(id|identifiant)$|location ?(reference|ref|id|code)$",
        r"(?<!node)(?<!node )(?<!way )\bid\b",
    ),
    "from_lon": (rf"\b{_FROM} ?{_LON}\b|\b{_LON} ?{_FROM}\b",),
    "from_lat": (rf"\b{_FROM} ?{_LAT}\b|\b{_LAT} ?{_FROM}\b",),
    "to_lon": (rf"\b{_TO} ?{_LON}\b|\b{_LON} ?{_TO}\b",),
    "to_lat": (rf"\b{_TO} ?{_LAT}\b|\b{_LAT} ?{_TO}\b",),
    "lon": (rf"^{_LON}$", rf"\b{_LON}$", rf"^({_LON}|lae?nge) wgs"),
    "lat": (rf"^{_LAT}$", rf"\b{_LAT}$", rf"^({_LAT}|breite) wgs"),
    "osm_from_node": (rf"\bosm {_FROM} node\b",),
    "osm_to_node": (rf"\bosm {_TO} node\b",),
    "osm_way_id": (r"\bosm way\b",),
    "direction": (
        r"^(direction|dir|richtung|richting|sens|sentido)$",
        r"\b(direction|heading|bearing|fahrtrichtung)\b",
    ),
    "road": (r"^(road|street|route|freeway|fwy|highway|strasse)( ?(name|number|ref))?$",),
    "length": (r"^(length|distance|miles|longueur|lengte)\b", r"\b(length|distance)\b"),
    "speed": (
        r"^(avg |average |mean |current )?speed\b",
        r"speed|geschwindigkeit|snelheid|\b(mph|kph|kmh|vit|vitesse|velocidade?|velocita)\b|^v ?kfz\b",
    ),
    "speed_low_kph": (r"^(min|minimum|low|lower) speed|^speed (min|low)",),
    "speed_high_kph": (r"^(max|maximum|high|upper) speed|^speed (max|high)",),
    "confidence": (r"\bconfidence\b",),
    "travel_time": (
        r"\b(travel|journey|measured) ?time|\b(duration|tt|jt|reisezeit|fahrzeit|reistijd)\b",
        r"\btemps( de parcours)?$",
    ),
    "samples": (r"\b(samples?|probes?|vehicle count)\b",),
    "observed_percent": (r"\b(percent|pct) observed\b|\bobserved (percent|pct)\b",),
    "is_observed": (r"^(is )?observed$",),
    "is_imputed": (r"^(is )?(imputed|estimated|interpolated)$",),
}
_WHEN = r"time|date|datum|zeit|epoch|horodat|fecha|\b(day|tag|jour|instant)\b"
_HOUR = r"^(hour|hr|stunde|heure|hora|uur|time)\b"
SPEED_BAND = ("speed_low_kph", "speed_high_kph")
_TEXT_ROLES = ("link_id", "direction", "road", "is_observed", "is_imputed")


def candidates(sample: Sample, role: str) -> list[str]:
    """The headers that fit a role best. Several fit equally well."""
    for pattern in _WORDS[role]:
        found = [header for header in sample.cells if re.search(pattern, header_words(header))]
        if role in ("speed", "travel_time"):
            found = [header for header in found if not re.search(_NOT_A_READING, header_words(header))]
        if found := [header for header in found if role in _TEXT_ROLES or sample.holds(header, "number")]:
            return found
    return []


def first_of_each(sample: Sample, roles: Iterable[str]) -> dict[str, str]:
    """A header for every one of the roles, or nothing."""
    found = {role: candidates(sample, role) for role in roles}
    return {role: headers[0] for role, headers in found.items()} if all(found.values()) else {}


def place_columns(sample: Sample) -> dict[str, str]:
    """The columns that say where a link is, by our names: its line, else its ends, its OSM nodes or its point."""
    shapes = {
        header: parsed_shapes(sample, header, 200) for header in sample.cells if not sample.holds(header, "number")
    }
    # Of two spellings of one line, the one with more points has been cut short less.
    points = {
        header: sum(shapely.get_num_coordinates(shape) for shape in parsed)
        for header, parsed in shapes.items()
        if sum(shape is not None for shape in parsed) > len(parsed) / 2
    }
    drawn = {"geometry": max(points, key=points.__getitem__)} if points else {}
    if drawn and points[drawn["geometry"]] > len(shapes[drawn["geometry"]]):
        return drawn
    return (
        first_of_each(sample, ("from_lon", "from_lat", "to_lon", "to_lat"))
        or first_of_each(sample, ("osm_from_node", "osm_to_node", "osm_way_id"))
        or first_of_each(sample, ("osm_from_node", "osm_to_node"))
        or ((point := first_of_each(sample, ("lon", "lat")) or drawn) and point | first_of_each(sample, ["direction"]))
    )


def are_points(links: Sample) -> bool:
    """Whether the links are detectors."""
    shapes = [shape for shape in link_shapes(links, place_columns(links)) if shape is not None]
    return bool(shapes) and all(shape.geom_type == "Point" for shape in shapes)


def time_columns(sample: Sample) -> list[dict[str, str]]:
    """Each way of telling when a reading was taken, best first."""

    def named(words: str, pattern: str) -> list[str]:
        return [
            header
            for header in sample.cells
            if re.search(words, header_words(header)) and sample.holds(header, pattern)
        ]

    dates, times, stamps = (named("", pattern) for pattern in ("date", "time_of_day", "timestamp"))
    # A spreadsheet counts days since 1899, and gives a time of day as a fraction.
    serials = named(_WHEN, "serial")
    dates += [header for header in serials if not np.nan_to_num(sample.numbers(header) % 1).any()]
    stamps += serials + named(_WHEN, "epoch")
    if dates and not times:
        # The first rows of a column of timestamps may all be at midnight, and would pass for dates.
        numbered = named(_HOUR, "hour") + named(_HOUR, "fraction")
        times = [h for h in dict.fromkeys(numbered) if dates[0] not in stamps or len(set(sample.values(h))) > 1]
    if dates and times:
        return [{"date": dates[0], "time": time} for time in times]
    stamps.sort(key=lambda header: -len(set(sample.values(header))))
    return [{"time": header} for header in stamps or times]


def sampled_months(sample: Sample) -> list[str]:
    """The months of the rows' dates, commonest first. A date that can be read both ways counts for both."""
    headers = [next(iter(times.values())) for times in time_columns(sample)[:1]]
    stamps = (stamp for header in headers for stamp in sample.values(header))
    return [month for month, _ in Counter(month for stamp in stamps for month in _months_of(stamp)).most_common()]


def _months_of(stamp: str) -> list[str]:
    if is_a("serial", stamp):
        return [f"{date(1899, 12, 30) + timedelta(int(stamp[:5])):%Y-%m}"]
    if is_a("epoch", stamp):
        return [f"{datetime.fromtimestamp(int(stamp[:10]), UTC):%Y-%m}"]
    if found := re.match(r"([12]\d{3})[-/.](\d\d?)", stamp):
        year, numbers = found[1], [found[2]]
    elif found := re.match(r"(\d\d?)([-/.])(\d\d?)\2([12]\d{3})", stamp):
        year, numbers = found[4], [found[3]] if found[2] == "." else [found[3], found[1]]
    elif (found := re.search(r"\b[12]\d{3}\b", stamp)) and (names := re.findall("[A-Z]{3,}", stamp.upper())):
        months = [Month(int(found[0]), number) for number in range(1, 13)]
        return [str(month) for month in months if month.fill("{MONYY}")[:3] in (name[:3] for name in names)]
    else:
        return []
    return [f"{year}-{int(number):02d}" for number in dict.fromkeys(numbers) if 1 <= int(number) <= 12]


def parsed_shapes(sample: Sample, header: str, rows: int | None = None) -> list[shapely.Geometry | None]:
    """A column's cells as shapes."""
    parsed = {cell: parse_shape(cell) for cell in set(sample.cells[header][:rows]) if cell}
    return [parsed.get(cell or "") for cell in sample.cells[header][:rows]]


def link_shapes(sample: Sample, place: dict[str, str]) -> list[shapely.Geometry | None]:
    """The shape in each row, in the file's own coordinates."""
    if "geometry" in place:
        return parsed_shapes(sample, place["geometry"])
    if "osm_from_node" in place:
        return []
    columns = [sample.numbers(header) for role, header in place.items() if role != "direction"]
    rows = np.stack(columns, 1).reshape(-1, len(columns) // 2, 2)
    make = shapely.Point if "lon" in place else shapely.LineString
    return [make(row) if np.isfinite(row).all() and row.all() else None for row in rows]


def header_words(header: str) -> str:
    """A header as lower-case words, without accents."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", header) if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", plain.replace("%", " percent "))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))
