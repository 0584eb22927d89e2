"""A real map's graph of legal moves, as the pipeline builds it, with its coordinates and generated congestion."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.pipeline.cases import cases, write_study
from benchmarks.solver.instances import Instance, congested_times_s
from ttp_pipeline.network.roads import Network
from ttp_pipeline.pipeline import conflate_study
from ttp_pipeline.study import load_study

_INSTANTS = 60
_ENDS = 100


def city_with_turns(name: str) -> Instance:
    """One of the pipeline benchmark's cities. Every edge varies, and each arc takes the times of its edge."""
    with tempfile.TemporaryDirectory(prefix="ttp-benchmark-") as folder:
        study = load_study(
            write_study(name, cases(small=False)[name], Path(folder)), warehouse=Path(folder, "warehouse")
        )
        conflation = conflate_study(study)
        edges, forbidden, nodes = (
            pq.read_table(conflation / f"{each}.parquet") for each in ("edges", "forbidden_turns", "nodes")
        )
    network = Network.from_tables(edges, forbidden)
    tail, head, _, node_ids = network.topology
    # The graph keeps only what lies between its ends, so ends all over the map keep all of its through roads.
    ends = np.random.default_rng(1).choice(node_ids[nodes["component"].to_numpy() == 0], _ENDS, replace=False)
    turns = network.turn_graph(ends, ends)
    times_s = congested_times_s(
        tail.astype(np.int32), head.astype(np.int32), network.length_m.astype(np.float32), _INSTANTS
    )
    lon_lat = np.column_stack([nodes["lon"], nodes["lat"]])[turns.junction_of_node]
    tails, heads = turns.tails.astype(np.int32), turns.heads.astype(np.int32)
    return Instance(f"{name}, with turns", tails, heads, times_s[turns.edge_of_arc], [], lon_lat=lon_lat)
