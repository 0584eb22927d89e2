"""What the matcher is given and what it gives back."""

import math
from dataclasses import dataclass, field

import numpy as np
import shapely

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.steps.conflate.graph import Graph
from ttp_pipeline.storage.database import Connection, create_table, create_view, execute


@dataclass(frozen=True)
class Link:
    """A feed's link. Numbers that the feed does not give are NaN."""

    link_id: str
    kind: str
    """`ends`, `line`, `site`, `nodes` for two nodes of the map, or `pinned` for two ends and via points."""
    lon_lat: Floats
    length_m: float
    heading_deg: float
    end_accuracy_m: float
    labels: Ints
    """Those of the roads that it names."""
    problem: str | None
    is_numbered: bool = False
    """Whether it names its road by a number, such as `A1` or `I 5`."""
    is_heading_signed: bool = False
    """Whether the heading is a compass direction, which names the whole carriageway."""
    from_roads: list[int] | None = None
    to_roads: list[int] | None = None
    """The roads through each of its nodes."""
    has_way: bool = False
    """Whether those are only the roads of the way that it names."""

    @property
    def has_heading(self) -> bool:
        return not math.isnan(self.heading_deg)


@dataclass(frozen=True)
class Match:
    """A route from `start_m` on its first road to `end_m` on its last, or the reason why there is none."""

    reason: str | None = None
    roads: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    start_m: float = 0.0
    end_m: float = 0.0
    confidence: float = 0.0
    gaps_m: Floats = field(default_factory=lambda: np.empty(0))
    """From the link's points to the route."""
    whole_length_m: float | None = None
    """The link's length, if the route is only the part of it that is on the map."""

    def length_m(self, graph: Graph) -> float:
        return float(graph.length_m[self.roads[:-1]].sum()) + self.end_m - self.start_m


def load_links(connection: Connection) -> list[Link]:
    """Read the view `feed_links`, in the order of their ids. Leaves the table `node_ends`."""
    create_view(connection, "given_links", "match/given_links")
    create_table(connection, "node_ends", "match/node_ends")
    rows = execute(connection, "match/links").to_arrow_table()
    lon_lat, owner = shapely.get_coordinates(shapely.from_wkb(rows["wkb"].to_numpy()), return_index=True)
    shapes = np.split(lon_lat, np.searchsorted(owner, np.arange(1, len(rows))))
    links = []
    for row, shape in zip(rows.drop_columns("wkb").to_pylist(), shapes, strict=False):
        if row["kind"] == "line" and len(shape) == 2:
            row["kind"] = "ends"
        links.append(Link(**row | {"labels": np.array(row["labels"], np.int64)}, lon_lat=shape))
    return links
