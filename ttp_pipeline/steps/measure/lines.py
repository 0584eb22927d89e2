"""The lines of routes and pairs, as WKB."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from ttp_pipeline.storage.database import Connection, execute


class RouteLines:
    """Holds only the edges that some route uses."""

    def __init__(self, connection: Connection) -> None:
        used = execute(connection, "measure/used_edge_lines").to_arrow_table()
        self._edge_ids: NDArray[np.int32] = used["edge_id"].to_numpy()
        lines = shapely.from_wkb(used["wkb"].to_numpy())
        self._points = shapely.get_coordinates(lines)
        self._point_counts = shapely.get_num_coordinates(lines)
        self._first_points = np.cumsum(self._point_counts) - self._point_counts
        self._pairs = execute(connection, "measure/pair_lines").to_arrow_table()

    def of_pairs(self, pair_ids: pa.Array) -> pa.Array:
        """The straight line between each pair's ends."""
        places = pc.index_in(pair_ids, self._pairs["pair_id"])
        return self._pairs["wkb"].take(places).combine_chunks().cast(pa.binary())

    def of_routes(self, first: NDArray[np.int64], edge_ids: NDArray[np.int32]) -> pa.Array:
        """From `packed` edge ids."""
        edges = np.searchsorted(self._edge_ids, edge_ids)
        # Each edge but a route's first starts on the point that the one before it ended on.
        repeated = np.ones(len(edges), np.int64)
        repeated[first[:-1]] = 0
        counts = self._point_counts[edges] - repeated
        ends = np.cumsum(counts)
        points = np.repeat(self._first_points[edges] + repeated - (ends - counts), counts) + np.arange(counts.sum())
        offsets = np.append(0, ends)[first]
        lines = shapely.from_ragged_array(shapely.GeometryType.LINESTRING, self._points.take(points, axis=0), [offsets])
        return pa.array(shapely.to_wkb(lines), pa.binary())
