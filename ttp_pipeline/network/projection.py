"""Metres anywhere on Earth, the poles and the 180th meridian included."""

import numpy as np
from pyproj import Proj

from ttp_pipeline.process.arrays import Floats

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438
_MOST_POINTS = 100_000
_FAR_AWAY_M = 1e9


def earth_centred(lon_lat: Floats) -> Floats:
    """Points in space, in metres. Between nearby points the straight distance is the distance on the ground."""
    lon, lat = np.radians(lon_lat).T
    normal_m = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    from_axis_m, north_m = normal_m * np.cos(lat), normal_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.column_stack([from_axis_m * np.cos(lon), from_axis_m * np.sin(lon), north_m])


class Plane:
    """A stereographic projection about the middle of some points. It keeps angles, and scale to 1% over 2,500 km."""

    def __init__(self, lon_lat: Floats) -> None:
        x, y, z = earth_centred(lon_lat[:: 1 + len(lon_lat) // _MOST_POINTS]).mean(axis=0)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        self._project = Proj(proj="stere", lon_0=round(lon, 1), lat_0=round(lat, 1), ellps="WGS84")

    def metres(self, lon_lat: Floats) -> Floats:
        # pyproj first tries an array as one number, and older NumPy warns if that works.
        xy = np.column_stack(self._project(*(lon_lat.T.tolist() if len(lon_lat) == 1 else lon_lat.T.copy())))
        # The point opposite the middle has no image.
        return np.asarray(np.nan_to_num(xy, nan=_FAR_AWAY_M).clip(-_FAR_AWAY_M, _FAR_AWAY_M))

    def directions(self, lon_lat: Floats, heading_deg: Floats) -> Floats:
        """Compass headings as unit vectors of the plane, whose north drifts away from its middle. None gives zero."""
        step = np.where(lon_lat[:, 1:] > 0, -1e-4, 1e-4)
        north = unit_vectors((self.metres(lon_lat + step * [0, 1]) - self.metres(lon_lat)) * step)
        heading = np.radians(heading_deg)[:, None]
        return np.asarray(np.nan_to_num(north * np.cos(heading) + north[:, ::-1] * [1, -1] * np.sin(heading)))


def unit_vectors(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.hypot(*vectors.T), 1e-12)[:, None])
