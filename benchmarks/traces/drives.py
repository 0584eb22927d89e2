"""A map's network, simulated drives over it whose routes are known, and real fixes."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ttp_pipeline.network.arrays import ranges
from ttp_pipeline.network.projection import Plane
from ttp_pipeline.network.roads import Network
from ttp_pipeline.network.turns import legal_moves
from ttp_pipeline.pipeline import conflate_study
from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.study import load_study

_STUDY = 'name = "map"\ntimezone = "UTC"\n[network]\nsource = {}\n[traffic]\nformat = "traces"\n'
_DRIVE_S = (180, 420)
"""At the speed limits."""
_PORTO_STEP_S = 15


class Trace(NamedTuple):
    xy: Floats
    time_s: Floats


class Drive(NamedTuple):
    """A route, and where on it the vehicle was at some moments, between which it kept its speed."""

    edges: Ints
    xy: Floats
    time_s: Floats
    enters_s: Floats
    """Per edge."""


def read_network(map_file: Path, scratch: Path) -> tuple[Network, NDArray[np.object_]]:
    """The network that a study of traces has on this map, and each edge's class."""
    (scratch / "study.toml").write_text(_STUDY.format(json.dumps(str(map_file.absolute()))))
    folder = conflate_study(load_study(scratch / "study.toml"))
    edges, forbidden = (pq.read_table(folder / f"{name}.parquet") for name in ("edges", "forbidden_turns"))
    return Network.from_tables(edges, forbidden), edges["highway"].to_numpy()


def simulate_drives(network: Network, plane: Plane, count: int, generator: np.random.Generator) -> list[Drive]:
    """Each driver takes the legal route that is fastest by his own random idea of the times, and waits at junctions."""
    moves, first, xy = (
        legal_moves(network.topology, network.rules),
        network.shapes.first,
        plane.metres(network.shapes.lon_lat),
    )
    drives: list[Drive] = []
    while len(drives) < count:
        believed_s = network.speed_limit_time_s * generator.lognormal(0, 0.3, len(network.length_m))
        graph = csr_array((believed_s[moves.edge[moves.onto]], moves.onto, moves.first), shape=(len(moves.edge),) * 2)
        start = generator.integers(len(network.length_m))
        time_s, parent = dijkstra(graph, indices=start, limit=_DRIVE_S[1], return_predecessors=True)
        if not len(ends := np.flatnonzero(np.isfinite(time_s) & (time_s > _DRIVE_S[0]))):
            continue
        states = [generator.choice(ends)]
        while states[-1] != start:
            states.append(parent[states[-1]])
        edges = moves.edge[states[::-1]]
        vertex, step = ranges(first[edges], first[edges + 1])
        pace = network.speed_limit_time_s[edges] / network.length_m[edges] / generator.uniform(0.5, 1, len(edges))
        waits_s = generator.uniform(5, 40, len(edges)) * (generator.random(len(edges)) < 0.1)
        is_junction = np.diff(step) > 0
        taken_s = np.where(is_junction, waits_s[step[1:]], np.hypot(*np.diff(xy[vertex], axis=0).T) * pace[step[1:]])
        clock_s = np.append(0, np.cumsum(taken_s))
        drives.append(Drive(edges, xy[vertex], clock_s, clock_s[np.append(True, is_junction)]))
    return drives


def observe(drive: Drive, step_s: float, noise_m: float, generator: np.random.Generator) -> tuple[Trace, Ints]:
    """Fixes with that standard deviation east and north, and the edges from the first fix to the last."""
    time_s = np.arange(0, drive.time_s[-1], step_s)
    xy = np.column_stack([np.interp(time_s, drive.time_s, metres) for metres in drive.xy.T])
    return Trace(xy + generator.normal(0, noise_m, xy.shape), time_s), drive.edges[drive.enters_s <= time_s[-1]]


def real_traces(path: Path, plane: Plane, most_fixes: int) -> list[Trace]:
    """The fares of San Francisco's `cabs.parquet`, or the trips of a file of Porto's, up to about `most_fixes`."""
    if path.suffix == ".parquet":
        rows = next(pq.ParquetFile(path).iter_batches(int(2.3 * most_fixes))).to_pandas()
        fare = ((rows["cab"] != rows["cab"].shift()) | ~rows["occupied"] | (rows["time"].diff() > 200)).cumsum()
        rows = rows.assign(trip=fare)[rows["occupied"]]
    else:
        trips = [json.loads(text) for text in pd.read_csv(path)["POLYLINE"]]
        points = [(trip, _PORTO_STEP_S * at, *fix) for trip, fixes in enumerate(trips) for at, fix in enumerate(fixes)]
        rows = pd.DataFrame(points, columns=["trip", "time", "lon", "lat"])
    rows = rows.head(most_fixes)
    cuts = np.flatnonzero(np.diff(rows["trip"])) + 1
    xy, time_s = plane.metres(rows[["lon", "lat"]].to_numpy(float)), rows["time"].to_numpy(float)
    return [Trace(*each) for each in zip(np.split(xy, cuts), np.split(time_s, cuts), strict=True) if len(each[1]) > 1]
