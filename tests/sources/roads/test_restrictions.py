from itertools import pairwise

import osmium
import pyarrow.parquet as pq
import pytest

from tests.support.osm import map_xml, relation_xml, roads_of
from ttp_pipeline.storage.quality import read_quality

# A crossroads at 12 and another at 14, joined by ways 3 and 4.
WAYS = [[11, 12], [12, 22], [12, 13], [14, 13], [14, 24], [14, 15], [2, 12], [4, 14]]
LEFT, RIGHT, ON = (11, 12, 22), (11, 12, 2), (11, 12, 13, 14)
NO_LEFT = {"restriction": "no_left_turn"}


def forbidden(folder, from_way, via, to_way, tags, way_tags=None, ways=WAYS, other=(), **options):
    """The forbidden runs as nodes, and what became of the relation."""
    tagged = [(nodes, (way_tags or {}).get(way, {})) for way, nodes in enumerate(ways, 1)]
    relations = [relation_xml(9, from_way, via, to_way, tags), *([relation_xml(10, *other)] if other else [])]
    roads, _ = roads_of(folder, map_xml(*tagged, relations=relations, **options))
    rows = pq.read_table(folder / "out/forbidden_roads.parquet").to_pylist()
    assert {row["osm_relation_id"] for row in rows} <= {9, 10}
    runs = {(roads.from_node[r["roads"][0]], *(n for x in r["roads"] for n in roads.osm_node_ids[x][1:])) for r in rows}
    return runs, " ".join(sorted(read_quality(folder / "out/quality.parquet")["restrictions"]))


@pytest.mark.parametrize(
    "tags",
    [
        NO_LEFT,
        {"restriction:motorcar": "no_left_turn", "restriction": "only_left_turn"},
        {"restriction:conditional": "no_left_turn @ (Mo-Fr 07:00-09:00)"},
        {"restriction:conditional": "none @ (Sa,Su); no_left_turn @ (Mo-Fr 07:00-10:00)"},
        {"restriction": "no_left_turn @ (07:00-10:00)"},
        {"restriction:conditional": "no_left_turn @ (2016 Mar 01+)"},
        NO_LEFT | {"except": "psv;bicycle"},
        NO_LEFT | {"restriction:conditional": "none @ Su"},
    ],
)
def test_a_forbidden_turn(tmp_path, tags):
    assert forbidden(tmp_path, 1, 12, 2, tags) == ({LEFT}, "kept")


@pytest.mark.parametrize(
    "tags",
    [
        NO_LEFT | {"except": "bicycle; motorcar"},
        NO_LEFT | {"type": "restriction:hgv"},
        {"restriction:hgv": "no_left_turn"},
        {"restriction": "no_left_turn_on_red"},
        {"restriction:conditional": "no_left_turn @ (weight > 7.5)"},
        {"restriction:conditional": "no_left_turn @ (07:00-10:00 AND length>10)"},
        {"restriction:conditional": "no_left_turn @ (2016 Mar 01-2016 Sep 30)"},
        NO_LEFT | {"date_on": "2016-03-01", "date_off": "2016-09-30"},
        NO_LEFT | {"restriction:conditional": "none @ (weight < 3.5)"},
    ],
)
def test_rules_that_do_not_bind_a_car(tmp_path, tags):
    assert forbidden(tmp_path, 1, 12, 2, tags) == (set(), "not_for_cars")


def test_only_forbids_every_other_turn_but_lists_no_going_back(tmp_path):
    assert forbidden(tmp_path, 1, 12, 2, {"restriction": "only_left_turn"}) == ({RIGHT, ON}, "kept")


def test_timed_rules_for_one_approach_leave_a_way_on(tmp_path):
    morning = {"restriction:conditional": "only_left_turn @ (07:00-10:00)"}
    evening = {"restriction:conditional": "only_straight_on @ (16:00-19:00)"}
    assert forbidden(tmp_path, 1, 12, 2, morning, other=(1, 12, 3, evening)) == ({RIGHT}, "kept")
    no_left = {"restriction:conditional": "no_left_turn @ (16:00-19:00)"}
    assert forbidden(tmp_path, 1, 12, 2, morning, other=(1, 12, 2, no_left)) == ({RIGHT, ON}, "kept no_effect")


def test_only_turning_back_forbids_every_way_on(tmp_path):
    assert forbidden(tmp_path, 1, 12, 1, {"restriction": "only_u_turn"}) == ({LEFT, RIGHT, ON}, "kept")
    assert forbidden(tmp_path, 1, 12, 1, {"restriction": "only_straight_on"}) == (set(), "broken")


@pytest.mark.parametrize("via", [[3, 4], [4, 3]])
def test_through_ways_in_either_order(tmp_path, via):
    assert forbidden(tmp_path, 1, via, 5, NO_LEFT) == ({(*ON, 24)}, "kept")
    only = forbidden(tmp_path, 1, via, 5, {"restriction": "only_left_turn"})
    assert only == ({LEFT, RIGHT, (*ON, 15), (*ON, 4)}, "kept")


def test_a_restriction_between_two_junctions_ends_the_roads_there(tmp_path):
    assert forbidden(tmp_path, 3, 13, 4, {"restriction": "no_straight_on"}) == ({(12, 13, 14)}, "kept")


def test_only_onto_a_class_that_is_not_read_still_forbids_the_rest_but_onto_a_footpath_does_not(tmp_path):
    only = {"restriction": "only_left_turn"}
    assert forbidden(tmp_path, 1, 12, 2, only, {2: {"highway": "service"}}) == ({RIGHT, ON}, "kept")
    assert forbidden(tmp_path, 1, 12, 2, only, {2: {"highway": "footway"}}) == (set(), "no_effect")


def test_what_cannot_be_used_is_counted(tmp_path):
    assert forbidden(tmp_path, 1, 12, 99, NO_LEFT) == (set(), "outside_the_extract")
    assert forbidden(tmp_path, 1, 12, 2, NO_LEFT, missing=[22]) == (set(), "outside_the_extract")
    assert forbidden(tmp_path, 1, 12, 5, NO_LEFT) == (set(), "broken")
    assert forbidden(tmp_path, 1, 12, 2, {}) == (set(), "broken")
    assert forbidden(tmp_path, 1, 12, 2, NO_LEFT, {2: {"oneway": "-1"}}) == (set(), "no_effect")
    assert forbidden(tmp_path, 1, 12, 1, {"restriction": "no_u_turn"}) == (set(), "no_effect")


def test_a_way_that_runs_through_the_junction_is_understood_only_if_it_is_one_way(tmp_path):
    ways = [[11, 12, 13], [12, 22]]
    assert forbidden(tmp_path, 1, 12, 2, NO_LEFT, {1: {"oneway": "yes"}}, ways) == ({LEFT}, "kept")
    assert forbidden(tmp_path, 1, 12, 2, NO_LEFT, None, ways) == (set(), "broken")


@pytest.mark.real_data
@pytest.mark.parametrize("name", ["midtown", "newport"])
def test_every_real_restriction_is_counted_and_its_runs_are_joined(real_data, tmp_path, name):
    source = real_data / f"data/osm/{name}.osm.pbf"
    roads, _ = roads_of(tmp_path, source.read_bytes())
    relations = osmium.FileProcessor(source, osmium.osm.RELATION)
    count = sum(relation.tags.get("type", "").startswith("restriction") for relation in relations)
    outcomes = read_quality(tmp_path / "out/quality.parquet")["restrictions"]
    assert sum(outcomes.values()) == count
    assert outcomes["kept"] > count / 3
    for run in pq.read_table(tmp_path / "out/forbidden_roads.parquet")["roads"].to_pylist():
        assert all(roads.to_node[a] == roads.from_node[b] for a, b in pairwise(run))
