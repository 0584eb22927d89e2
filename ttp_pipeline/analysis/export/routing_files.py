"""Our times for routing engines: OSRM's segment speed file, and a graph for OSMnx."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from ttp_pipeline.analysis.export.road_times import RoadTimes
from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.warehouse.published import PublishedMonth


def write_osrm_speeds(connection: Connection, published: PublishedMonth, times: RoadTimes, path: Path) -> int:
    """Write `from_node,to_node,km/h` for each measured segment, with no header, and return how many there are."""
    _register(connection, times)
    month = str(published.month)
    rows = execute(connection, "export/osrm_speeds", month=month, slowdown=times.slowdown).fetchall()
    if not rows:
        raise InputError(
            f"{published.warehouse}: {month} was published by an earlier release, without the map's nodes that OSRM "
            f"needs. Run the month again: `ttp run STUDY --month {month}`."
        )
    with path.open("w", encoding="ascii", newline="") as stream:
        stream.writelines(f"{from_node},{to_node},{speed_kph}\n" for from_node, to_node, speed_kph in rows)
    return len(rows)


def write_graphml(connection: Connection, published: PublishedMonth, times: RoadTimes, path: Path) -> int:
    """Write the month's network under OSMnx's names for things, and return how many edges it has."""
    import networkx as nx
    import osmnx

    _register(connection, times)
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


def _register(connection: Connection, times: RoadTimes) -> None:
    columns = {name: getattr(times, name) for name in ("mean_s", "p95_s", "observed_share")}
    connection.register("road_times", pa.table({"edge_id": np.arange(len(times.mean_s)), **columns}))
