"""Our times for routing engines: OSRM's segment speed file, and a graph for OSMnx."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.study.day_types import DAY_TYPES
from ttp_pipeline.traffic import load_month_times, percentiles
from ttp_pipeline.warehouse.published import PublishedMonth


def register_road_times(connection: Connection, published: PublishedMonth, hours: Sequence[int], day_type: str) -> None:
    """Make `road_times`, which both writers read: each edge's time in the local `hours`, or else the solved ones."""
    if day_type not in DAY_TYPES:
        raise InputError(f"There is no day type {day_type!r}. Use one of {', '.join(DAY_TYPES)}.")
    times = load_month_times(connection, published.month, published.settings)
    clock, known = times.clock, np.unique(times.clock.hour[times.has_rows]).tolist()
    for hour in hours:
        published.require("readings in the hour", hour, known)
    is_chosen = times.has_rows & np.isin(clock.hour, hours or published.settings.solve.hours)
    published.require("readings then on the day type", day_type, np.unique(clock.day_type[is_chosen]).tolist())
    columns = np.flatnonzero(is_chosen & (clock.day_type == day_type))
    rows_s, rows, scales = times.times_s.take(columns, axis=1), times.row_of_edge, times.scale_of_edge
    figures = {
        "edge_id": np.arange(len(rows)),
        "mean_s": scales * rows_s.mean(axis=1)[rows],
        "p95_s": scales * percentiles(rows_s, 0.95)[0][rows],
        "observed_share": times.is_observed.take(columns, axis=1).mean(axis=1)[rows],
        # What an unmeasured road's time at the speed limit is multiplied by, on average.
        "slowdown": np.full(len(rows), float(times.slowdown[columns].mean())),
    }
    connection.register("road_times", pa.table(figures))


def write_osrm_speeds(connection: Connection, published: PublishedMonth, path: Path) -> int:
    """Write `from_node,to_node,km/h` for each measured segment, with no header, and return how many there are."""
    month = str(published.month)
    rows = execute(connection, "export/osrm_speeds", month=month).fetchall()
    if not rows:
        raise InputError(
            f"{published.warehouse}: {month} was published by an earlier release, without the map's nodes that OSRM "
            f"needs. Run the month again: `ttp run STUDY --month {month}`."
        )
    with path.open("w", encoding="ascii", newline="") as stream:
        stream.writelines(f"{from_node},{to_node},{speed_kph}\n" for from_node, to_node, speed_kph in rows)
    return len(rows)


def write_graphml(connection: Connection, published: PublishedMonth, path: Path) -> int:
    """Write the month's network under OSMnx's names for things, and return how many edges it has."""
    import networkx as nx
    import osmnx

    edges = execute(connection, "export/graph_edges", month=str(published.month)).to_arrow_table()
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True, name=f"{published.study_name} {published.month}")
    lines = shapely.from_wkb(edges["wkb"].to_numpy())
    for edge, line in zip(edges.drop_columns("wkb").to_pylist(), lines, strict=True):
        ends = edge.pop("from_node"), edge.pop("to_node")
        for node, (x, y) in zip(ends, shapely.get_coordinates(line)[[0, -1]].tolist(), strict=True):
            graph.add_node(node, x=x, y=y)
        edge["osmid"] = edge["osmid"] if edge["osmid"][1:] else edge["osmid"][0]
        edge |= {key: _plain_text(edge[key]) for key in ("name", "ref") if edge[key]}
        graph.add_edge(*ends, geometry=line, **{key: value for key, value in edge.items() if value is not None})
    nx.set_node_attributes(graph, osmnx.stats.count_streets_per_node(graph), "street_count")
    osmnx.save_graphml(graph, path)
    return len(edges)


def _plain_text(text: str) -> str:
    """XML has no control characters, and OSMnx would read a name in brackets as a Python list."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return f"{shown} " if shown[0] + shown[-1] in ("[]", "{}") else shown
