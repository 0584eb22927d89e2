"""Where the network's edges lie on the map: on which road, and between which of OpenStreetMap's nodes."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.network.arrays import ranges
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.process.arrays import Flags
from ttp_pipeline.steps.conflate.edges.split import Edges
from ttp_pipeline.steps.conflate.graph import RoadMap
from ttp_pipeline.storage.database import Connection, write_parquet
from ttp_pipeline.storage.step_tables import ConflationTables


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
