"""The folder through which slice hands the graph and the month's times to the batches."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import cast

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ttp_pipeline.network.shapes import Shapes
from ttp_pipeline.network.turns import TurnGraph
from ttp_pipeline.solver import HourTimes
from ttp_pipeline.storage.mapped import load_mapped
from ttp_pipeline.study.solve import Split
from ttp_pipeline.traffic import MonthTimes, RoadNames

GRAPH_FILE = "graph.npz"
TURNS_FILE = "turns.npz"
COLUMNS_FILE = "columns.parquet"
"""The instant and local date of each column of each window."""
TIMES_FILE = "times.mapped"
"""The month's times, once for each link. A window's are worked out from them when it is wanted."""
ROADS_FILE = "road_names.mapped"
SHAPES_FILE = "shapes.mapped"


class Windows:
    """A month's graph and windows. Edges are numbered from 0, in the order of their ids."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        with np.load(folder / GRAPH_FILE) as graph:
            self.edge_ids: NDArray[np.int32] = graph["edge_ids"]
            self.is_measured: NDArray[np.bool_] = graph["is_measured"]
            self.late_edges: tuple[int, ...] = tuple(graph["late_edges"].tolist())
            """Unmeasured edges under links that start late. A test window has their rows after the measured ones."""
            self.speed_limit_time_s: NDArray[np.float64] = graph["speed_limit_time_s"]
            self.slowdown_by_hour: NDArray[np.float64] = graph["slowdown_by_hour"]
            """An unmeasured edge takes its speed-limit time times this, at every instant of the hour."""
            self.solved_hours: list[int] = graph["solved_hours"].tolist()
            """The hours to solve. Each has a training window, and a test window that may have no instants."""
            self.training_hours: list[int] = graph["training_hours"].tolist()
            """Every hour that has a training window, solved or not."""

    @cached_property
    def turns(self) -> TurnGraph:
        """The graph of the legal paths of all the month's pairs, so that it is the same in every batch."""
        return TurnGraph.load(self._folder / TURNS_FILE)

    def shapes(self) -> Shapes:
        """The edges' lines. Like the next two, they take memory only while the result is held."""
        return cast(Shapes, load_mapped(self._folder / SHAPES_FILE))

    def month_times(self) -> MonthTimes:
        return cast(MonthTimes, load_mapped(self._folder / TIMES_FILE))

    def road_names(self) -> RoadNames:
        return cast(RoadNames, load_mapped(self._folder / ROADS_FILE))

    def hour_times(self, hours: Iterable[int], split: Split) -> Iterator[tuple[int, HourTimes]]:
        """Each hour with its window, one at a time."""
        times, instants = self.month_times(), pq.ParquetFile(self._folder / COLUMNS_FILE).read()
        columns, is_split = times.clock.columns(instants["instant"].to_numpy()), instants["split"].to_numpy() == split
        for hour in hours:
            own = columns[is_split & (instants["hour"].to_numpy() == hour)]
            times_s, late_edges = times.measured_times(own)[0], self.late_edges if split == "test" else ()
            if late_edges:
                times_s = np.concatenate([times_s, times.late_unmeasured_times(own)[1]])
            yield hour, HourTimes(times_s, float(self.slowdown_by_hour[hour]), late_edges)
