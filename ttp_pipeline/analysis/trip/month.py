"""What trips need of a published month, read once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ttp_pipeline.analysis.consistent_reads import solved_columns
from ttp_pipeline.analysis.trip.answer import Line, StoredPair
from ttp_pipeline.errors import InputError
from ttp_pipeline.network.arrays import ranges
from ttp_pipeline.network.roads import Network
from ttp_pipeline.network.shapes import Shapes
from ttp_pipeline.solver import HourTimes
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.study.solve import SPLITS
from ttp_pipeline.traffic import RoadNames, load_month_times
from ttp_pipeline.warehouse.published import PublishedMonth


class TripMonth:
    """An edge's place in every array is its `edge_id`."""

    def __init__(self, connection: Connection, published: PublishedMonth) -> None:
        def rows(name: str) -> Any:
            return execute(connection, f"trip/{name}", month=str(published.month)).to_arrow_table()

        self.published, edges = published, rows("edges")
        if edges["uncut_edge_id"].null_count:
            raise InputError(
                f"{published.warehouse}: {published.month} was published by an earlier release, without the turns "
                f"that trips need. Run the month again: `ttp run STUDY --month {published.month}`."
            )
        self.network = Network.from_tables(edges, rows("forbidden_turns"))
        self.times = times = load_month_times(connection, published.month, published.settings)
        self.roads = RoadNames.load(connection, published.month)
        self.highways = edges["highway"]
        self.advice = rows("advice")
        self.named_features = rows("names")
        links = rows("links").to_pydict()
        self.link_edges: dict[str, list[int]] = dict(zip(links["link_id"], links["edge_ids"], strict=True))
        self.pairs = [_stored_pair(row) for row in rows("pairs").to_pylist()]
        self.demand = rows("demand")

        self._columns = solved_columns(connection, str(published.month), times.clock)
        self.hours = [hour for hour, split in self._columns if split == "train"]
        self.dates = np.unique(times.clock.date[np.concatenate(list(self._columns.values()))])
        # Spare paths learn from the hours that are not solved too.
        self.training = {
            hour: self.hour_times(np.flatnonzero(times.is_training & (times.clock.hour == hour)))
            for hour in np.unique(times.clock.hour[times.is_training]).tolist()
        }

    def columns(self, hour: int) -> dict[str, NDArray[np.int64]]:
        """A solved hour's instants, for each split that has any."""
        self.published.require("solved hour", hour, self.hours)
        return {split: self._columns[hour, split] for split in SPLITS if (hour, split) in self._columns}

    def hour_times(self, columns: NDArray[np.int64]) -> HourTimes:
        """The solver's input for some instants of one hour."""
        times, slowdown = self.times, float(self.times.slowdown[columns[0]])
        measured_s, (late_ids, late_s) = times.measured_times(columns)[0], times.late_unmeasured_times(columns)
        if times.is_training[columns].all() or not len(late_ids):
            return HourTimes(measured_s, slowdown)
        return HourTimes(np.concatenate([measured_s, late_s]), slowdown, tuple(late_ids.tolist()))

    def road_of(self, edge_ids: Sequence[int]) -> str | None:
        """The road that most of these edges' length is on."""
        return self.roads.label([edge_ids])[0]


def line_of(shapes: Shapes, edges: Sequence[int] | NDArray[np.integer]) -> Line:
    """Consecutive edges as one line."""
    starts, stops = shapes.first[np.asarray(edges)], shapes.first[np.asarray(edges) + 1]
    starts[1:] += 1
    return Line(coordinates=shapes.lon_lat[ranges(starts, stops)[0]].tolist())


def _stored_pair(row: dict[str, Any]) -> StoredPair:
    wkb = row.pop("wkb")
    origin, destination = shapely.get_coordinates(shapely.from_wkb(wkb)).tolist() if wkb else (None, None)
    return StoredPair(origin=origin, destination=destination, **row)
