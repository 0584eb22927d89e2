"""Why none of a file's points is near the map."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ttp_pipeline.network.projection import earth_centred
from ttp_pipeline.process.arrays import Floats

_EARTH_DIAMETER_M = 12_742_000
_NEAR_M = 10_000.0
_MOST_POINTS = 2_000


def explain_misplaced(lon_lat: Floats, map_lon_lat: Floats) -> str | None:
    """The likely cause if every point is far from the map, as a sentence about "they". None if any is near."""
    tree = KDTree(earth_centred(map_lon_lat[:: -(-len(map_lon_lat) // (100 * _MOST_POINTS))]))
    lon_lat = lon_lat[:: -(-len(lon_lat) // _MOST_POINTS)]
    gap_m = _least_gap_m(tree, lon_lat)
    if gap_m <= _NEAR_M:
        return None
    if _least_gap_m(tree, lon_lat[:, ::-1]) <= _NEAR_M:
        return "Longitude and latitude are swapped: the other way round they lie on the map"
    if _least_gap_m(tree, lon_lat * [-1, 1]) <= _NEAR_M:
        return "The longitudes have the wrong sign: west of Greenwich is negative"
    if _least_gap_m(tree, lon_lat * [1, -1]) <= _NEAR_M:
        return "The latitudes have the wrong sign: south of the equator is negative"
    if np.isinf(gap_m):
        return "The coordinates are not degrees of longitude and latitude. They may be metres in a projected CRS"
    gap_km = _EARTH_DIAMETER_M * np.arcsin(min(gap_m / _EARTH_DIAMETER_M, 1)) / 1000
    return (
        f"The map is of another place, {gap_km:,.0f} km away: it lies around {_middle(map_lon_lat)}, "
        f"and they lie around {_middle(lon_lat)}"
    )


def _least_gap_m(tree: Any, lon_lat: Floats) -> float:
    in_degrees = lon_lat[(np.abs(lon_lat) <= [180, 90]).all(axis=1)]
    # Far from the map all its points are about equally near, and an exact search would visit each.
    return float(tree.query(earth_centred(in_degrees), eps=0.01)[0].min(initial=np.inf))


def _middle(lon_lat: Floats) -> str:
    lon, lat = np.median(lon_lat, axis=0)
    return f"longitude {lon:.2f}, latitude {lat:.2f}"
