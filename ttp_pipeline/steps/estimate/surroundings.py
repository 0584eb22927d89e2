"""What the map says of each link that has readings."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.storage.database import Connection, execute

_NEAREST = 24


@dataclass(frozen=True)
class LinkSettings:
    """One row per link of the readings."""

    limit_time_s: Floats
    """Its time at the speed limit. NaN if it is unmatched."""
    road_class: NDArray[np.int64]
    points: Floats
    """Links x start and end x longitude and latitude."""

    @classmethod
    def load(cls, connection: Connection, link_ids: list[str]) -> Self:
        """From the views of the conflation."""
        connection.register("read_links", pa.table({"link_id": pa.array(link_ids, pa.string())}))
        rows = execute(connection, "estimate/link_settings").to_arrow_table()
        ends = np.column_stack([rows[name].to_numpy() for name in ("from_lon", "from_lat", "to_lon", "to_lat")])
        return cls(rows["limit_time_s"].to_numpy(), rows["road_class"].to_numpy(), ends.reshape(-1, 2, 2))

    def nearest(self, is_read: NDArray[np.bool_]) -> Indices:
        """Per link, the links among `is_read` whose ends or middles are nearest to its own, padded with -1."""
        nearest = np.full((len(is_read), _NEAREST), -1, np.int32)
        links = np.flatnonzero(is_read & np.isfinite(self.points).all(axis=(1, 2)))
        if len(links) < 2:
            return nearest
        points = np.concatenate([self.points[links], self.points[links].mean(axis=1, keepdims=True)], axis=1)
        points[..., 0] *= np.cos(np.radians(np.median(points[..., 1])))
        flat = points.reshape(-1, 2)
        apart, found = KDTree(flat).query(flat, min(2 * _NEAREST, len(flat)))
        order = np.argsort(apart.reshape(len(links), -1), axis=1, kind="stable")
        for link, others in zip(
            links, links[np.take_along_axis(found.reshape(order.shape), order, 1) // 3], strict=True
        ):
            distinct = list(dict.fromkeys(others[others != link].tolist()))[:_NEAREST]
            nearest[link, : len(distinct)] = distinct
        return nearest
