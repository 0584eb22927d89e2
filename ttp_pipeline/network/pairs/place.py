"""A month's pairs, placed on its network."""

import logging
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ttp_pipeline.errors import InputError
from ttp_pipeline.network.access import without_through_traffic
from ttp_pipeline.network.far_from_map import explain_misplaced
from ttp_pipeline.network.pairs.drawn import random_pairs
from ttp_pipeline.network.pairs.listed import COORDINATES, read_pairs
from ttp_pipeline.network.pairs.snap import Placement, Placer
from ttp_pipeline.network.roads import Cut, Network
from ttp_pipeline.network.turns import TurnGraph
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.storage.database import Connection, connect, execute, view_parquet, view_tables
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.quality import add_quality
from ttp_pipeline.storage.step_tables import ConflationTables, SliceTables, read_table
from ttp_pipeline.study import Study
from ttp_pipeline.study.pairs import PairsSettings

_log = logging.getLogger(__name__)

FAR_M = 250.0
"""An end that moves further than this gets a warning."""
_MOST_NAMED = 5
_MOST_FAILED_DRAWS = 2_000
_SKIPPED = {
    "bad_coordinates": "a coordinate is blank or out of range",
    "off_map": "an end has no road of the network within pairs.snap_m",
    "same_node": "both ends are at one place on the road",
    "unreachable": "no legal path joins the ends",
}


class Placed(NamedTuple):
    """The network, cut at the ends of the pairs that can be solved, and the graph of their legal paths."""

    cut: Cut
    turns: TurnGraph


def place_pairs(
    study: Study, conflation: ConflationTables, measured_links: Path, pairs_file: SourceFile | None, out: SliceTables
) -> Placed:
    """Write `pairs` and add to `quality`, for the file's pairs or else for random ones.

    A pair that cannot be solved is `skipped`, with a reason.
    """
    with connect(study, spatial=True, spill_folder=out.folder) as connection:
        view_tables(connection, conflation.nodes, conflation.edges, conflation.link_edges)
        view_parquet(connection, "measured_links", measured_links)
        network = _month_network(connection, conflation)
        if pairs_file is None:
            (pairs, placements), repeats = _draw(connection, network, study.pairs), 0
        else:
            (pairs, repeats), placer = read_pairs(pairs_file, study.pairs), Placer(network)
            points = pairs[COORDINATES].to_numpy(float).reshape(-1, 2, 2).tolist()
            placements = [placer.place(origin, destination, study.pairs.snap_m) for origin, destination in points]
            _refuse_misplaced(network, pairs, placements, pairs_file)
            _warn(pairs["pair_id"].tolist(), placements, pairs_file)
        connection.register("placed", pairs.join(_columns(placements)))
        write_geoparquet(connection, out.pairs, "pairs/pairs")
    outcomes = Counter(placement.reason or "kept" for placement in placements)
    add_quality(out.quality, {"pairs": {**outcomes, "repeated_row": repeats}})

    kept = [(each.source, each.target) for each in placements if not each.reason and each.source and each.target]
    sources, targets = [source for source, _ in kept], [target for _, target in kept]
    cut = network.cut([*sources, *targets])
    return Placed(cut, cut.network.turn_graph([end.node_id for end in sources], [end.node_id for end in targets]))


def _month_network(connection: Connection, conflation: ConflationTables) -> Network:
    edges, forbidden = read_table(conflation.edges), read_table(conflation.forbidden_turns)
    is_measured = execute(connection, "pairs/measured_edges").fetchnumpy()["is_measured"]
    network = Network.from_tables(edges, forbidden)
    return without_through_traffic(network, edges["is_restricted"].to_numpy(), is_measured)


def _draw(connection: Connection, network: Network, settings: PairsSettings) -> tuple[pd.DataFrame, list[Placement]]:
    placer, placements = Placer(network), []
    rows: dict[str, Floats] = {}
    for tried, (pair_id, points) in enumerate(random_pairs(connection, network.topology, settings.seed)):
        if len(rows) == settings.random or tried - len(rows) > _MOST_FAILED_DRAWS + settings.random:
            break
        placement = placer.place((points[0], points[1]), (points[2], points[3]), settings.snap_m)
        if not placement.reason and pair_id not in rows:
            rows[pair_id] = points
            placements.append(placement)
    if len(rows) < settings.random:
        _log.warning("pairs.random is %d, but the measured roads allow only %d journeys", settings.random, len(rows))
    pairs = pd.DataFrame(list(rows.values()), columns=COORDINATES, dtype=float)
    return pairs.assign(
        pair_id=pd.array(list(rows), "string"), name=None, from_place_id=None, to_place_id=None
    ), placements


def _columns(placements: list[Placement]) -> pd.DataFrame:
    columns = {"reason": pd.array([each.reason for each in placements], "string")}
    for role in ("source", "target"):
        ends = [(each.reason, getattr(each, role)) for each in placements]
        columns[f"{role}_node"] = pd.array([None if reason else end.node_id for reason, end in ends], "Int64")
        columns[f"{role}_snap_m"] = pd.array([end and end.snap_m for _, end in ends], "Float64")
    return pd.DataFrame(columns)


def _refuse_misplaced(network: Network, pairs: pd.DataFrame, placements: list[Placement], source: SourceFile) -> None:
    if len(network.from_node) and not any(each.source for each in placements):
        points = pairs[COORDINATES].dropna().to_numpy(float).reshape(-1, 2)
        if len(points) and (cause := explain_misplaced(points, network.shapes.lon_lat)):
            raise InputError(f"{source.name}: none of its pairs is near the map. {cause}")


def _warn(pair_ids: list[str], placements: list[Placement], source: SourceFile) -> None:
    for reason, meaning in _SKIPPED.items():
        if skipped := [name for name, each in zip(pair_ids, placements, strict=True) if each.reason == reason]:
            count = f"{len(skipped):,} of {len(pair_ids):,}"
            _log.warning(
                "%s: %s pairs are skipped, since %s (%s): %s", source.name, count, meaning, reason, _some(skipped)
            )
    moves_m = {
        name: max(each.source.snap_m, each.target.snap_m)
        for name, each in zip(pair_ids, placements, strict=True)
        if not each.reason and each.source and each.target
    }
    if far := [
        f"{name} ({moves_m[name]:,.0f} m)"
        for name in sorted(moves_m, key=moves_m.__getitem__, reverse=True)
        if moves_m[name] > FAR_M
    ]:
        _log.warning(
            "%s: %s of %s pairs have an end that moved over %.0f m to reach a road of the network: %s. "
            "Their times leave that distance out.",
            *(source.name, f"{len(far):,}", f"{len(pair_ids):,}", FAR_M, _some(far)),
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (" and others" if len(names) > _MOST_NAMED else "")
