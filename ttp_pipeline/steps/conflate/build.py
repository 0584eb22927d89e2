"""The stages of a conflation, in order: match, split, forbid, connect, write."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ttp_pipeline.errors import InputError
from ttp_pipeline.network.edge_runs import NEAR_COPY, Runs
from ttp_pipeline.network.far_from_map import explain_misplaced
from ttp_pipeline.steps.conflate.edges.connectors import with_connectors
from ttp_pipeline.steps.conflate.edges.near_copies import near_copy_runs
from ttp_pipeline.steps.conflate.edges.outputs import (
    kept_network,
    write_conflicts,
    write_links,
    write_network,
    write_places,
)
from ttp_pipeline.steps.conflate.edges.rules import turn_rules
from ttp_pipeline.steps.conflate.edges.split import split_roads
from ttp_pipeline.steps.conflate.graph import RoadMap, load_road_map
from ttp_pipeline.steps.conflate.links import Link, Match, load_links
from ttp_pipeline.steps.conflate.match.feed import match_links
from ttp_pipeline.steps.conflate.match.matcher import Matcher
from ttp_pipeline.steps.conflate.overrides import Overrides
from ttp_pipeline.storage.database import connect, view_parquet
from ttp_pipeline.storage.quality import read_quality, write_quality
from ttp_pipeline.storage.step_tables import ConflationTables, RoadTables
from ttp_pipeline.study import Study


def build_conflation(
    study: Study, map_name: str, roads: RoadTables, links_file: Path, overrides: Overrides, out: ConflationTables
) -> None:
    """Write all of the conflation's tables but `backdrop`."""
    obeys_turns, forbidden_roads = study.network.turns == "obey", roads.forbidden_roads
    with connect(study, spatial=True, spill_folder=out.folder) as connection:
        view_parquet(connection, "map_roads", roads.roads)
        view_parquet(connection, "feed_links", links_file)
        road_map = load_road_map(connection, forbidden_roads if obeys_turns else None)
        links = load_links(connection)
        matches = match_links(Matcher(connection, road_map), links, overrides, study.conflate)
        connection.execute("DROP TABLE road_lines")
        if all(match.reason for match in matches):
            _refuse_misplaced(road_map, links, map_name)

        edges, routes = split_roads(road_map, matches)
        rules, conflicts = turn_rules(road_map, edges, forbidden_roads, routes)
        if not obeys_turns:
            rules, conflicts = rules.slice(0, 0), conflicts.slice(0, 0)
        time_s = (edges.to_m - edges.from_m) / road_map.speed_kph[edges.road] * 3.6
        is_kept = np.ones(len(edges.road), np.bool_)
        if study.network.roads == "measured":
            is_measured = np.bincount(routes.edges, minlength=len(edges.road)) > 0
            forbidden = Runs.from_arrow(rules["edge_ids"])
            is_kept = with_connectors(road_map, edges, time_s, is_measured, forbidden, study.conflate.connector_m)
        network = kept_network(road_map, edges, time_s, is_kept, rules)
        if obeys_turns:
            kept_routes = Runs(routes.first, (np.cumsum(is_kept) - 1)[routes.edges])
            is_restricted, has_all = road_map.is_restricted[edges.road[is_kept]], study.network.roads == "all"
            copies = near_copy_runs(network, kept_routes, is_restricted, only_by_measured=has_all)
            network = network.forbidding(copies, NEAR_COPY)
        write_network(connection, network, edges, is_kept, routes, out)
        write_places(connection, road_map, edges, is_kept, routes, out)
        write_links(connection, road_map, edges, routes, links, matches, out)
        write_conflicts(conflicts, links, out)
    counts = {"conflate": Counter(match.reason or "kept" for match in matches)}
    if obeys_turns:
        counts["link_turns"] = _turn_outcomes(matches, conflicts)
    write_quality(out.quality, {**read_quality(roads.quality), **counts})


def _turn_outcomes(matches: Sequence[Match], conflicts: pa.Table) -> Counter[str]:
    """Each matched link once, by the gravest rule that it breaks."""
    outcomes = {link: "kept" for link, match in enumerate(matches) if not match.reason}
    for row in conflicts.sort_by("reason").to_pylist():
        outcomes[row["link"]] = {"hairpin": "lifts_hairpin", "restriction": "breaks_restriction"}[row["reason"]]
    return Counter(outcomes.values())


def _refuse_misplaced(road_map: RoadMap, links: Sequence[Link], map_name: str) -> None:
    points = [link.lon_lat for link in links if not link.problem]
    if points and (cause := explain_misplaced(np.concatenate(points), road_map.lon_lat)):
        raise InputError(f"{map_name}: none of the links in traffic.links is near this map. {cause}")
