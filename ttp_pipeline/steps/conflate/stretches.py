"""Stretches of road, which are the links of a study that has GPS traces and so has no links of its own."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa

from ttp_pipeline.network.arrays import group_starts, ranges
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.roads import Network
from ttp_pipeline.network.shapes import Shapes
from ttp_pipeline.network.turns import legal_moves
from ttp_pipeline.process.arrays import Flags, Ints
from ttp_pipeline.storage.cache import cached_folder, code_fingerprint
from ttp_pipeline.storage.database import connect, view_tables, write_parquet
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.quality import add_quality
from ttp_pipeline.storage.step_tables import ConflationTables, read_table
from ttp_pipeline.study import Study

_LONGEST_M = 500.0
_ENDS_AT_MAIN_ROAD_FROM_M = 200.0
_SHARPEST_BEND = np.cos(np.radians(60))
_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")


def with_stretches(study: Study, conflation: ConflationTables) -> ConflationTables:
    """A cached copy of a conflation of no links, with the stretches as its `link_edges` and `link_matches`.

    They depend on the map alone, so a stretch has the same id in every month. Roads that are closed to through
    traffic are in none, so no fleet's use of them opens them.
    """

    def build(folder: Path) -> None:
        out = ConflationTables(shutil.copytree(conflation.folder, folder, dirs_exist_ok=True))
        edges, forbidden = read_table(out.edges), read_table(out.forbidden_turns)
        network = Network.from_tables(edges, forbidden)
        stretches = find_stretches(network, edges)
        _write_links(study, network, stretches, out)
        add_quality(out.quality, {"conflate": {"kept": len(stretches.first) - 1}})

    key = [conflation.folder.name, "stretches", code_fingerprint("steps/conflate")]
    return ConflationTables(cached_folder(conflation.folder.parent, key, build))


def find_stretches(network: Network, edges: pa.Table) -> Runs:
    """Runs of edges that go straight on along one road, for up to 500 m or as far as a main road's junction."""
    is_open = ~edges["is_restricted"].to_numpy()
    highway, name = (np.unique(edges[key].fill_null("").to_numpy(), return_inverse=True) for key in ("highway", "name"))
    road = highway[1] * len(name[0]) + name[1]
    following = _straight_on(network, road, is_open)
    tail, head, _, node_ids = network.topology
    is_main = np.isin(highway[0], _MAIN_ROADS)[highway[1]]
    # A node meets another main road if the least or the greatest of those at it is not the edge's own.
    least, greatest = np.full(len(node_ids), road.max(initial=0) + 1), np.full(len(node_ids), -1)
    for nodes in (tail, head):
        np.minimum.at(least, nodes[is_main], road[is_main])
        np.maximum.at(greatest, nodes[is_main], road[is_main])
    meets_main = (greatest[head] >= 0) & ((least[head] != road) | (greatest[head] != road))

    enough_m = np.where(meets_main, _ENDS_AT_MAIN_ROAD_FROM_M, np.inf).tolist()
    length_m, after, is_waiting = network.length_m.tolist(), following.tolist(), is_open.tolist()
    runs: list[list[int]] = []
    # Roads are followed from their starts. What is left after that are rings.
    for edge in np.argsort(np.isin(np.arange(len(after)), following), kind="stable").tolist():
        run_m = np.inf
        while edge >= 0 and is_waiting[edge]:
            if run_m + length_m[edge] > _LONGEST_M or run_m >= enough_m[runs[-1][-1]]:
                runs.append([])
                run_m = 0.0
            runs[-1].append(edge)
            run_m, is_waiting[edge], edge = run_m + length_m[edge], False, after[edge]
    return Runs.of(runs)


def _straight_on(network: Network, road: Ints, is_open: Flags) -> Ints:
    """Per edge, the edge of the same road that continues it and no other, or -1."""
    moves, first, xyz = legal_moves(network.topology, network.rules), network.shapes.first, network.shapes.xyz
    before, after = moves.edge[moves.origin], moves.edge[moves.onto]
    leaving, entering = xyz[first[1:] - 1] - xyz[first[1:] - 2], xyz[first[:-1] + 1] - xyz[first[:-1]]
    sizes = np.linalg.norm(leaving, axis=1)[before] * np.linalg.norm(entering, axis=1)[after]
    cosine = (leaving[before] * entering[after]).sum(axis=1) / (sizes + 1e-12)
    fits = np.flatnonzero((road[before] == road[after]) & is_open[before] & is_open[after] & (cosine > _SHARPEST_BEND))
    fits = fits[np.argsort(-cosine[fits], kind="stable")]
    for side in (before, after):
        fits = fits[np.sort(np.unique(side[fits], return_index=True)[1])]
    following = np.full(len(road), -1)
    following[before[fits]] = after[fits]
    return following


def _write_links(study: Study, network: Network, stretches: Runs, out: ConflationTables) -> None:
    opening, closing = stretches.edges[stretches.first[:-1]], stretches.edges[stretches.first[1:] - 1]
    taken: Counter[str] = Counter()
    link_ids = []
    for from_node, to_node in zip(network.from_node[opening].tolist(), network.to_node[closing].tolist(), strict=True):
        taken[name := f"s{from_node}-{to_node}"] += 1
        link_ids.append(name if taken[name] == 1 else f"{name}-{taken[name]}")
    link, first, lon_lat = stretches.owners, network.shapes.first, network.shapes.lon_lat
    seq = np.arange(len(link)) - stretches.first[link]
    vertex, step = ranges(first[stretches.edges] + (seq > 0), first[stretches.edges + 1])
    lines = Shapes(group_starts(link[step], len(link_ids)), lon_lat[vertex]).to_wkb()
    columns = {
        "link": np.arange(len(link_ids)),
        "link_id": pa.array(link_ids, pa.string()),
        "first_edge": opening,
        "matched_length_m": np.bincount(link, network.length_m[stretches.edges], len(link_ids)),
        "whole_length_m": pa.nulls(len(link_ids), pa.float64()),
        "wkb": pa.array(lines, pa.large_binary()),
    }
    with connect(study, spatial=True, spill_folder=out.folder) as connection:
        view_tables(connection, out.edges)
        connection.register("pieces", network.edge_table(edge=np.arange(len(network.length_m))))
        connection.register("route_steps", pa.table({"link": link, "seq": seq, "edge": stretches.edges}))
        connection.register("outcomes", pa.table(columns))
        write_parquet(connection, out.link_edges, "conflate/link_edges")
        write_geoparquet(connection, out.link_matches, "conflate/stretches")
