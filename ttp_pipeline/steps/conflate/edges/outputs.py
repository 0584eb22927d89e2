"""The conflation's tables, from its arrays."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.network.arrays import group_starts, ranges
from ttp_pipeline.network.components import strong_components
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.roads import Network
from ttp_pipeline.network.shapes import Shapes
from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.steps.conflate.edges.split import Edges, edge_shapes
from ttp_pipeline.steps.conflate.graph import RoadMap
from ttp_pipeline.steps.conflate.links import Link, Match
from ttp_pipeline.storage.database import Connection, write_parquet
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.step_tables import ConflationTables


def kept_network(road_map: RoadMap, edges: Edges, time_s: Floats, is_kept: Flags, rules: pa.Table) -> Network:
    """The kept edges and the rules among them, numbered afresh."""
    kept, edge_id = np.flatnonzero(is_kept), np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1)
    runs = Runs.from_arrow(rules["edge_ids"])
    rules = rules.set_column(0, "edge_ids", Runs(runs.first, edge_id[runs.edges]).to_arrow())
    return Network(
        edges.node_ids[edges.tail[kept]],
        edges.node_ids[edges.head[kept]],
        edge_id[edges.reverse[kept]],
        edge_id[kept],
        (edges.to_m - edges.from_m)[kept],
        time_s[kept],
        edge_shapes(road_map, edges, kept),
        rules.filter(runs.all_of(is_kept)),
    )


def write_network(
    connection: Connection, network: Network, edges: Edges, is_kept: Flags, routes: Runs, out: ConflationTables
) -> None:
    """Write edges, forbidden_turns and nodes. Leaves the view `pieces` of the kept edges."""
    kept = np.flatnonzero(is_kept)
    connection.register("pieces", network.edge_table(edge=kept, road=edges.road[kept]))
    write_geoparquet(connection, out.edges, "conflate/edges")
    pq.write_table(network.forbidden, out.forbidden_turns)

    tail, head, _, node_ids = network.topology
    measured_m = np.bincount(tail, network.length_m * np.isin(kept, routes.edges), len(node_ids)).astype(float)
    first = network.shapes.first
    _, at = np.unique(np.append(tail, head), return_index=True)
    lon, lat = network.shapes.lon_lat[np.append(first[:-1], first[1:] - 1)[at]].T
    component = strong_components(tail, head, len(node_ids), measured_m)
    pq.write_table(pa.table({"node": node_ids, "lon": lon, "lat": lat, "component": component}), out.nodes)


def write_conflicts(conflicts: pa.Table, links: Sequence[Link], out: ConflationTables) -> None:
    """Write turn_conflicts: a row for each forbidden turn that a link makes."""
    link_ids = pa.array([links[link].link_id for link in conflicts["link"].to_pylist()], pa.string())
    pq.write_table(conflicts.drop_columns("link").add_column(0, "link_id", link_ids), out.turn_conflicts)


def write_links(
    connection: Connection,
    road_map: RoadMap,
    edges: Edges,
    routes: Runs,
    links: Sequence[Link],
    matches: Sequence[Match],
    out: ConflationTables,
) -> None:
    """Write link_edges and link_matches."""
    link = routes.owners
    steps = {"link": link, "seq": np.arange(len(link)) - routes.first[link], "edge": routes.edges}
    connection.register("route_steps", pa.table(steps))
    outcomes = {
        "link": np.arange(len(links)),
        "link_id": pa.array([link.link_id for link in links], pa.string()),
        "reason": pa.array([match.reason for match in matches], pa.string()),
        "confidence": np.array([match.confidence for match in matches]),
        "offset_m": np.array([match.gaps_m[np.isfinite(match.gaps_m)].max(initial=0) for match in matches]),
        "matched_length_m": np.bincount(link, (edges.to_m - edges.from_m)[routes.edges], len(links)),
        "whole_length_m": pa.array([match.whole_length_m for match in matches], pa.float64()),
        "wkb": pa.array(_route_lines(road_map, edges, routes), pa.large_binary()),
    }
    connection.register("outcomes", pa.table(outcomes))
    write_parquet(connection, out.link_edges, "conflate/link_edges")
    write_geoparquet(connection, out.link_matches, "match/link_matches")


def _route_lines(road_map: RoadMap, edges: Edges, routes: Runs) -> list[bytes]:
    shapes, link = edge_shapes(road_map, edges, routes.edges), routes.owners
    follows_another = np.diff(link, prepend=-1) == 0
    vertex, step = ranges(shapes.first[:-1] + follows_another, shapes.first[1:])
    return list(Shapes(group_starts(link[step], len(routes.first) - 1), shapes.lon_lat[vertex]).to_wkb())


def write_places(
    connection: Connection, road_map: RoadMap, edges: Edges, is_kept: Flags, routes: Runs, out: ConflationTables
) -> None:
    """Write edge_roads for the kept edges, and osm_segments for those under a link."""
    edge_id, kept = (np.cumsum(is_kept) - 1).astype(np.int32), np.flatnonzero(is_kept)
    places = {"edge_id": edge_id, "road": edges.road, "from_m": edges.from_m, "to_m": edges.to_m}
    pq.write_table(pa.table(places).take(kept), out.edge_roads)

    (first, _, along_m), linked = road_map.graph.shapes, np.unique(routes.edges)
    vertex, owner = ranges(first[edges.road[linked]], first[edges.road[linked] + 1] - 1)
    edge, start_m, end_m = linked[owner], along_m[vertex], along_m[vertex + 1]
    covered_m = np.minimum(end_m, edges.to_m[edge]) - np.maximum(start_m, edges.from_m[edge])
    segments = {
        "edge_id": edge_id[edge],
        "road": edges.road[edge],
        "place": vertex - first[edges.road[edge]],
        "length_m": end_m - start_m,
        "covered_m": covered_m,
    }
    connection.register("edge_segments", pa.table(segments).filter(covered_m > 0))
    write_parquet(connection, out.osm_segments, "conflate/osm_segments")
