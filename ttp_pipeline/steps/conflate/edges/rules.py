"""The turns that no driver may make, and the matched links that make them all the same."""

import math
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.network.arrays import group_starts, ranges
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.steps.conflate.edges.split import Edges
from ttp_pipeline.steps.conflate.graph import RoadMap

_HAIRPIN = math.cos(math.radians(150))
# The two sides of an island flare apart, so that turning round its tip looks gentler on the map.
_HAIRPIN_ON_ONE_ROAD = math.cos(math.radians(110))


def turn_rules(road_map: RoadMap, edges: Edges, forbidden_roads: Path, routes: Runs) -> tuple[pa.Table, pa.Table]:
    """Rows of `forbidden_turns`, and for each of them that a link's route follows, its `link` and its reason.

    A link that makes a hairpin shows that it can be made, so that rule is lifted. A relation stands.
    """
    relations = pq.ParquetFile(forbidden_roads).read()
    pieces = Runs(group_starts(edges.road, len(road_map.tail)), np.arange(len(edges.road)))
    restrictions = Runs.from_arrow(relations["roads"])
    hairpins = _hairpins(road_map, restrictions)
    restrictions, hairpins = restrictions.in_pieces(pieces), hairpins.in_pieces(pieces)
    stated = set(restrictions.as_tuples())
    rules = pa.concat_tables(
        [
            restrictions.table("restriction", relations["osm_relation_id"].to_numpy()),
            Runs.of([run for run in hairpins.as_tuples() if run not in stated]).table("hairpin"),
        ]
    )
    link, rule = Runs.from_arrow(rules["edge_ids"]).found_in(routes)
    is_lifted = np.isin(np.arange(len(rules)), rule[rule >= len(relations)])
    return rules.filter(~is_lifted), rules.drop_columns("edge_ids").take(rule).append_column("link", pa.array(link))


def _hairpins(road_map: RoadMap, restrictions: Runs) -> Runs:
    """Turning back where two carriageways meet, or where a slip road meets its road, if there is another way on."""
    graph = road_map.graph
    at, road = ranges(graph.first[graph.head], graph.first[graph.head + 1])
    onto = graph.leaving[at]
    road, onto = road[onto != graph.twin[road]], onto[onto != graph.twin[road]]
    is_one_way = graph.twin < 0
    is_slip = is_one_way & road_map.is_slip
    are_carriageways = is_one_way[road] & is_one_way[onto]
    is_island_tip = (
        are_carriageways
        & (graph.label[road] == graph.label[onto])
        & (np.bincount(graph.head)[graph.head[road]] == 2)
        & (np.diff(graph.first)[graph.head[road]] == 2)
        & ~(road_map.is_roundabout[road] | road_map.is_roundabout[onto])
        & np.isin(graph.head[road], graph.head[~is_one_way])
    )
    cosine = (graph.exit[road] * graph.entry[onto]).sum(axis=1)
    is_hairpin = (are_carriageways | is_slip[road] | is_slip[onto]) & (cosine < _HAIRPIN)
    is_hairpin |= is_island_tip & (cosine < _HAIRPIN_ON_ONE_ROAD)
    # Where a relation forbids the other ways, as `only_u_turn` does, the hairpin is the turn that drivers make.
    before, last = (restrictions.edges[restrictions.first[1:] - back].astype(np.int64) for back in (2, 1))
    is_forbidden = np.isin(road * len(graph.head) + onto, before * len(graph.head) + last)
    is_hairpin &= np.isin(road, road[~is_hairpin & ~is_forbidden])
    return Runs(2 * np.arange(is_hairpin.sum() + 1), np.column_stack([road, onto])[is_hairpin].ravel())
