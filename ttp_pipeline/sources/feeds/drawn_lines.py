"""A link's shape from a cell: WKT, hexadecimal WKB, GeoJSON or its coordinates, a polyline or a list of `lat,lon`."""

import json
import re
from contextlib import suppress

import numpy as np
import shapely
from numpy.typing import NDArray

_NUMBER = r"[+-]?\d+(?:\.\d*)?"
_PAIR = re.compile(rf"({_NUMBER}) ?, ?({_NUMBER})")
_LIST = re.compile(r"[-+\d\s.,;|()]+")
# Two pairs with the space between them left out, as in -73.83621140.81201,-73.8. A latitude is as wide as the last.
_JOINED = re.compile(r"(?<![\d.])(\d\d)(\.\d+,-?\d+\.\d+?)(\d\d\.\d+,)")
_CUT_LENGTHS = range(254, 257)
"""Databases and shapefiles cut text here."""


def parse_shape(text: str) -> shapely.Geometry | None:
    """The shape with x before y, or None if the text is none. Of a cut list or polyline, the whole points count."""
    text = text.replace("\xa0", " ").replace("\u202f", " ")
    # Shapely raises on curves, whatever it is told to do with invalid input.
    with suppress(NotImplementedError, ValueError, RecursionError):
        if re.fullmatch("0[01][0-9A-Fa-f]+", text):
            return shapely.from_wkb(text, on_invalid="ignore")
        if re.match(r"""\{\s*["']""", text):
            # Python prints a dictionary with single quotes, and some exports save that.
            document = json.loads(text if '"' in text else text.replace("'", '"'))
            return shapely.from_geojson(json.dumps(document.get("geometry", document)), on_invalid="ignore")
        if re.match(r"\[\s*\[\s*-?\d", text):
            return shapely.from_geojson(f'{{"type": "LineString", "coordinates": {text}}}', on_invalid="ignore")
        if _LIST.fullmatch(text):
            return _shape_of(_listed_points(text))
        if re.fullmatch("[?-~]+", text):
            points = _polyline_points(text)
            return _shape_of(points) if len(points) > 1 else None
        return shapely.from_wkt(text.rpartition(";")[2], on_invalid="ignore")
    return None


def _listed_points(text: str) -> NDArray[np.float64]:
    if re.fullmatch(r"(-?\d+\.\d+\s+-?\d+\.\d+(\s+|$)){2,}", text):
        return np.array(text.split(), float).reshape(-1, 2)
    spaced = _JOINED.sub(r"\1\2 \3", text)
    pairs = list(_PAIR.finditer(spaced))
    if pairs and len(text) in _CUT_LENGTHS and pairs[-1].end() == len(spaced):
        pairs.pop()
    # What is left between the pairs must be separators, or the numbers are not the pairs that they seem.
    if not pairs or re.search(r"\d", _PAIR.sub("", spaced[: pairs[-1].end()])) or "." not in text:
        return np.empty((0, 2))
    return np.array([pair.groups() for pair in pairs], float)


def _polyline_points(text: str) -> NDArray[np.float64]:
    """Google's encoding: differences in zigzag form, five bits a letter, in which a sixth bit says that more follow."""
    steps = []
    for letters in re.findall("[_-~]*[?-^]", text):
        zigzag = sum(((ord(letter) - 63) & 31) << 5 * place for place, letter in enumerate(letters[:8]))
        steps.append(~(zigzag >> 1) if zigzag & 1 else zigzag >> 1)
    points = np.cumsum(np.reshape(steps[: len(steps) // 2 * 2], (-1, 2)), axis=0) / 1e5
    if (np.abs(points[:1]) > (90, 180)).any():
        points /= 10  # Routers write six decimals.
    # Any word decodes to something, nearly always at sea beside 0, 0 or off the globe.
    is_plausible = len(points) and np.abs(points[0]).max() > 1 and (np.abs(points[0]) <= (90, 180)).all()
    return points if is_plausible else np.empty((0, 2))


def _shape_of(lat_lon: NDArray[np.float64]) -> shapely.Geometry | None:
    if len(lat_lon) < 2:
        return shapely.Point(lat_lon[0, ::-1]) if len(lat_lon) else None
    return shapely.LineString(lat_lon[:, ::-1])
