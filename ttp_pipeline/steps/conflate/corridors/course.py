"""A corridor's way along the map's roads, or why it has none."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.steps.conflate.edges.split import Edges, edge_shapes
from ttp_pipeline.steps.conflate.graph import RoadMap

SAME_PLACE_M = 0.01


class RoadPart(NamedTuple):
    """Part of a directed road."""

    road: int
    from_m: float
    to_m: float


class UndrivableError(Exception):
    """A corridor's `reason`, and the place and the cause in words."""

    def __init__(self, reason: str, problem: str) -> None:
        super().__init__(problem)
        self.reason = reason


@dataclass(frozen=True)
class Course:
    """Parts of roads in driving order. One ends in mid-road only at the end, or to turn round."""

    parts: list[RoadPart]

    @classmethod
    def of(cls, parts: list[RoadPart]) -> Self:
        """Join the parts that go on along one road, and leave out those of no length."""
        joined: list[RoadPart] = []
        for part in (part for part in parts if part.to_m - part.from_m > SAME_PLACE_M):
            if joined and joined[-1].road == part.road and abs(joined[-1].to_m - part.from_m) <= SAME_PLACE_M:
                joined[-1] = joined[-1]._replace(to_m=part.to_m)
            else:
                joined.append(part)
        return cls(joined)

    @property
    def roads(self) -> Ints:
        return np.array([part.road for part in self.parts], np.int64)

    @property
    def length_m(self) -> float:
        return sum(part.to_m - part.from_m for part in self.parts)

    def lon_lat(self, road_map: RoadMap) -> Floats:
        """Its line."""
        _, from_m, to_m = np.array(self.parts).T
        unused = np.empty(0, np.int64)
        edges = Edges(self.roads, from_m, to_m, unused, unused, unused, unused)
        shapes = edge_shapes(road_map, edges, np.arange(len(self.parts)))
        return np.delete(shapes.lon_lat, shapes.first[1:-1], axis=0)


def spelled(point: Floats) -> str:
    """A place in a message, as the commands take it."""
    return f"{point[0]:.5f},{point[1]:.5f}"
