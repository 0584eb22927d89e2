"""The polygons that hold the roads reached."""

import numpy as np
import shapely
from pyproj import Proj

from ttp_pipeline.analysis.trip.reach.answer import Polygons
from ttp_pipeline.network.arrays import ranges
from ttp_pipeline.network.roads import Network
from ttp_pipeline.process.arrays import Floats

MARGIN_M = 40.0
_SIMPLIFY_M = 5.0
_LARGEST_BLOCK_M2 = 1e6
"""Roads that enclose more than this enclose countryside, which is not reached."""


class AreaDrawer:
    """Draws in metres about the start, so that the margin is the same everywhere."""

    def __init__(self, network: Network, lon: float, lat: float) -> None:
        self._network, self._project = network, Proj(proj="stere", lon_0=lon, lat_0=lat, ellps="WGS84")
        self._xy = np.column_stack(self._project(*network.shapes.lon_lat.T.copy()))
        self._along_m = np.append(0, np.cumsum(np.hypot(*np.diff(self._xy, axis=0).T)))

    def draw(self, shares: Floats) -> tuple[Polygons, float]:
        """From the share of each edge that is reached: the polygons, and their area in square kilometres."""
        reverse = self._network.reverse
        back = np.append(shares, 0)[reverse]
        is_drawn_backwards = (back == 1) & ((shares < 1) | (reverse < np.arange(len(shares))))
        edges = np.flatnonzero((shares > 0) & ~is_drawn_backwards)
        if not len(edges):
            return Polygons(coordinates=[]), 0.0
        # Fewer and plainer lines make the union, which is most of the work, several times quicker.
        lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(self._lines(edges, shares[edges]))))
        area = shapely.union_all(shapely.buffer(shapely.simplify(lines, _SIMPLIFY_M), MARGIN_M, quad_segs=2))

        unreached = np.flatnonzero(shares + back < 1)
        missed = shapely.STRtree(self._lines(unreached, np.ones(len(unreached))))
        polygons = []
        for part in shapely.get_parts(area):
            holes = np.array([shapely.Polygon(ring) for ring in part.interiors], object)
            is_kept = shapely.area(holes) > _LARGEST_BLOCK_M2
            is_kept[missed.query(holes, "intersects")[0]] = True
            polygons.append(shapely.Polygon(part.exterior, [hole.exterior for hole in holes[is_kept]]))
        filled = shapely.orient_polygons(shapely.multipolygons(shapely.get_parts(shapely.union_all(polygons))))
        in_degrees = shapely.transform(filled, self._degrees)
        return Polygons(coordinates=in_degrees.__geo_interface__["coordinates"]), filled.area / 1e6

    def _degrees(self, xy: Floats) -> Floats:
        return np.column_stack(self._project(xy[:, 0].copy(), xy[:, 1].copy(), inverse=True)).round(7)

    def _lines(self, edges: np.ndarray, shares: Floats) -> np.ndarray:
        """The first `shares` of some edges."""
        first, xy, along_m = self._network.shapes.first, self._xy, self._along_m
        start_m, end_m = along_m[first[edges]], along_m[first[edges + 1] - 1]
        cut_m = np.where(shares < 1, start_m + shares * (end_m - start_m), end_m)
        last = np.searchsorted(along_m, cut_m).clip(first[edges] + 1, first[edges + 1] - 1)
        vertex, owner = ranges(first[edges], last + 1)
        points, is_cut = xy[vertex], shares < 1
        tips = np.column_stack([np.interp(cut_m[is_cut], along_m, axis) for axis in xy.T])
        points[(np.cumsum(last + 1 - first[edges]) - 1)[is_cut]] = tips
        return np.asarray(shapely.linestrings(points, indices=owner) if len(edges) else [], object)
