"""Give each link a geometry in longitude and latitude, or the reason that it has none."""

import logging
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds.directions import compass_heading_deg, numeric_heading_deg
from ttp_pipeline.sources.feeds.drawn_lines import parse_shape
from ttp_pipeline.steps.clean.directions import along_their_directions
from ttp_pipeline.steps.clean.stray_points import without_stray_points

log = logging.getLogger(__name__)

_COORDINATES = ("from_lon", "from_lat", "to_lon", "to_lat", "lon", "lat")
_OSM_IDS = ("osm_from_node", "osm_to_node", "osm_way_id")
_UNCHANGED = ("link_id", "alias", "road", "direction", "timezone", "version", "out_of_date_s", "row_count", *_OSM_IDS)
_EARTH = Geod(ellps="WGS84")
_SOUTH_POLE = (0, -90)
_LINE = shapely.GeometryType.LINESTRING

Geometries = NDArray[np.object_]


def place_links(rows: pa.Table, crs: str, name: str) -> pa.Table:
    """Replace the coordinates of `link_rows.sql`, which are in `crs`, by `kind`, `wkb`, the ends and a `problem`."""
    shapes, kinds = _shapes(rows)
    lonlat = _to_lonlat(shapes, crs, name)
    is_line, is_site = shapely.get_type_id(shapes) == _LINE, kinds == "site"
    needs_shape = kinds != "nodes"
    faults = {
        "unreadable_coordinates": _find_unreadable(rows, shapely.is_missing(shapes) & needs_shape, name),
        "missing_coordinates": shapely.is_missing(shapes) & needs_shape,
        "not_a_single_line": ~is_line & ~is_site & needs_shape,
        "coordinates_out_of_range": shapely.is_missing(lonlat) & needs_shape,
        "same_start_and_end": is_line & ~(shapely.length(lonlat) > 0),
    }
    given = rows["problem"].to_numpy()
    problems = np.where(given.astype(bool), given, np.select(list(faults.values()), list(faults), ""))
    lonlat[problems != ""] = None
    lonlat = along_their_directions(lonlat, rows, name)
    first, last = (np.where(is_line, shapely.get_point(lonlat, index), lonlat) for index in (0, -1))
    ends = {"from_lon": shapely.get_x(first), "from_lat": shapely.get_y(first)}
    ends |= {"to_lon": shapely.get_x(last), "to_lat": shapely.get_y(last)}
    placed = {
        "kind": pa.array(kinds, pa.string()),
        "problem": pa.array(problems, pa.string(), mask=problems == ""),
        "wkb": pa.array(shapely.to_wkb(lonlat), pa.binary()),
        # A detector's speed holds over the stretch that it is matched to, whatever length the publisher gives it.
        "length_m": pc.if_else(is_site, None, rows["length_m"]),
        "drawn_length_m": _lengths_m(lonlat),
        **{column: pa.array(values, from_pandas=True) for column, values in ends.items()},
        **_headings(rows, is_site, name),
    }
    return pa.table({column: rows[column] for column in _UNCHANGED} | placed)


def crs_of(text: str, name: str) -> CRS:
    """The CRS that the file `name` is in, if it can be turned into longitude and latitude."""
    with suppress(ProjError):
        crs = CRS.from_user_input(text)
        Transformer.from_crs(crs, "OGC:CRS84")
        if crs.is_geographic or crs.is_projected:
            return crs
    raise InputError(f"{name}: {text[:60]!r} is not a CRS on the globe. Set `traffic.crs` to one, such as EPSG:27700.")


def _shapes(rows: pa.Table) -> tuple[Geometries, NDArray[np.str_]]:
    """A link is its line, else its ends, else its OSM nodes, else a detector's point."""
    points = np.stack([rows[column].to_numpy() for column in _COORDINATES], 1).reshape(-1, 3, 2)
    # Exports write 0, 0 for a place that they do not know.
    is_known = np.isfinite(points).all(axis=2) & (points != 0).any(axis=2)
    has_ends = is_known[:, :2].all(axis=1)
    has_nodes = pc.and_(rows["osm_from_node"].is_valid(), rows["osm_to_node"].is_valid()).to_numpy()
    drawn = _parse_shapes(rows["geometry"].to_numpy())
    is_line, is_point = (shapely.get_type_id(drawn) == kind for kind in (_LINE, shapely.GeometryType.POINT))
    # Among lines, a point with no direction is a link that has lost its line, and no detector.
    may_be_site = ~(is_line | has_ends | has_nodes)
    if (is_line | has_ends).any():
        may_be_site &= pc.or_(rows["direction"].is_valid(), rows["heading_deg"].is_valid()).to_numpy()
        may_be_site &= ~is_known[:, :2].any(axis=1)
    is_site = may_be_site & (is_known[:, 2] | is_point)

    shapes = drawn.copy()
    shapes[has_nodes & ~is_line] = None
    shapes[has_ends & ~is_line] = shapely.linestrings(points[has_ends & ~is_line, :2])
    shapes[is_site & ~is_point] = shapely.points(points[is_site & ~is_point, 2])
    # A line of two points says no more about the road between them than its ends do.
    has_bends = ~is_site & (shapely.get_num_coordinates(shapes) > 2)
    return shapes, np.select(
        [is_site, has_bends, shapely.is_missing(shapes) & has_nodes], ["site", "line", "nodes"], "ends"
    )


def _parse_shapes(texts: NDArray[np.object_]) -> Geometries:
    with np.errstate(all="ignore"):
        shapes = np.full(len(texts), None, object)
        for index in np.flatnonzero(texts.astype(bool)):
            shapes[index] = parse_shape(texts[index])
        shapes = shapely.force_2d(shapes)
        coordinates, owners = shapely.get_coordinates(shapes, return_index=True)
        shapes[owners[~np.isfinite(coordinates).all(axis=1)]] = None
        shapes[shapely.is_empty(shapes)] = None
        is_multiple = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
        shapes[is_multiple] = shapely.line_merge(shapes[is_multiple], directed=True)
    return np.asarray(shapes, object)


def _find_unreadable(rows: pa.Table, is_unplaced: NDArray[np.bool_], name: str) -> NDArray[np.bool_]:
    """Which unplaced links have something in a cell. The reader of numbers has quoted its own."""
    cells = pc.coalesce(rows["geometry"], rows["unreadable_place"]).to_numpy()
    has_text = is_unplaced & cells.astype(bool)
    if has_text.any():
        log.warning(
            "%s: the place of %d links cannot be read, such as %r.", name, has_text.sum(), min(cells[has_text])[:80]
        )
    has_word = np.any([pc.is_nan(rows[column]).fill_null(False).to_numpy() for column in _COORDINATES], axis=0)
    return np.asarray(has_text | (is_unplaced & has_word))


def _headings(rows: pa.Table, is_site: NDArray[np.bool_], name: str) -> dict[str, pa.Array]:
    """Each detector's `heading_deg`, and whether it comes from a compass word, as on the route's signs."""
    given_deg = rows["heading_deg"].to_numpy()
    texts: NDArray[np.object_] = rows["direction"].to_numpy().copy()
    texts[~(is_site & np.isnan(given_deg))] = None
    signed_deg, numeric_deg = (
        np.array([text and parse(text) for text in texts], float)
        for parse in (compass_heading_deg, numeric_heading_deg)
    )
    numbers = set(numeric_deg[~np.isnan(numeric_deg)].tolist())
    if len(numbers) > 1 and numbers <= set(range(9)):
        raise InputError(
            f"{name}: the directions {', '.join(f'{code:.0f}' for code in sorted(numbers))} look like codes. "
            "Write compass points such as N, or name the column as `heading_deg` if they are degrees."
        )
    if unreadable := [text for text in texts[np.isnan(signed_deg) & np.isnan(numeric_deg)] if text]:
        log.warning(
            "%s: the direction of %d detectors cannot be read and is not used, such as %r.",
            *(name, len(unreadable), min(unreadable)[:40]),
        )
    heading_deg = np.where(is_site, np.fmax(given_deg % 360, np.fmax(signed_deg, numeric_deg)), np.nan)
    return {
        "heading_deg": pa.array(heading_deg, from_pandas=True),
        "is_heading_signed": pa.array(~np.isnan(signed_deg)),
    }


def _to_lonlat(shapes: Geometries, crs: str, name: str) -> Geometries:
    """Transform the shapes. One that lands off the globe becomes None, and if most do the file is refused."""
    source = crs_of(crs, name)
    transformer = Transformer.from_crs(source, "OGC:CRS84", always_xy=True)
    given = shapely.get_coordinates(shapes)
    lonlat = np.column_stack(transformer.transform(*given.T.tolist()))
    is_off = ~_is_on_globe(lonlat)
    if len(given):
        _refuse_misread(given, is_off, source, name)
    # The pole is far from every road, so one point that is off the globe counts as a stray.
    placed = shapely.set_coordinates(shapes.copy(), np.where(is_off[:, np.newaxis], _SOUTH_POLE, lonlat))
    mended = without_stray_points(placed)
    if count := (shapely.get_num_coordinates(mended) < shapely.get_num_coordinates(placed)).sum():
        log.warning("%s: %d lines have a point that lies kilometres from the others, which is left out.", name, count)
    kept, owners = shapely.get_coordinates(mended, return_index=True)
    mended[owners[(kept == _SOUTH_POLE).all(axis=1)]] = None
    return mended


def _refuse_misread(given: NDArray[np.float64], is_off: NDArray[np.bool_], source: CRS, name: str) -> None:
    x, y = np.median(given, axis=0)
    where = f"{name}: the links lie around ({x:.7g}, {y:.7g})"
    if source.is_projected and _is_on_globe(given).all() and np.ptp(given, axis=0).max() < 30:
        raise InputError(
            f'{where}, which looks like degrees, but {source.name} is not. Set `traffic.crs = "EPSG:4326"`.'
        )
    if is_off.mean() <= 0.5:
        return
    if source.is_projected:
        raise InputError(f"{where}, which is outside {source.name}. Set `traffic.crs` to their CRS.")
    if _is_on_globe(given[:, ::-1]).mean() > 0.5:
        raise InputError(f"{where}, and no latitude is beyond 90. Longitude and latitude are swapped.")
    raise InputError(
        f"{where}, which looks like metres, not degrees. Set `traffic.crs` to their CRS, such as EPSG:27700."
    )


def _is_on_globe(lonlat: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray((np.abs(lonlat) <= (180, 90)).all(axis=1))


def _lengths_m(lonlat: Geometries) -> NDArray[np.float64]:
    points, owners = shapely.get_coordinates(lonlat, return_index=True)
    is_step = owners[1:] == owners[:-1]
    steps_m = _EARTH.inv(*points[:-1][is_step].T.tolist(), *points[1:][is_step].T.tolist())[2]
    return np.bincount(owners[1:][is_step], steps_m, len(lonlat)).astype(np.float64)
