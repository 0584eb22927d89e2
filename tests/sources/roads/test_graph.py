import subprocess
import sys
from collections import Counter
from itertools import pairwise
from unittest.mock import patch

import geopandas
import osmium
import osmnx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyproj import Geod

from tests.support.osm import ends, map_xml, position, roads_of
from ttp_pipeline.sources.roads import graph

ONEWAY = {"oneway": "yes"}


def test_ways_that_continue_each_other_become_one_road_in_driving_order(tmp_path):
    roads, outcomes = roads_of(tmp_path, map_xml(([3, 4, 15], {}), ([3, 2], {}), ([1, 11, 2], {})))
    there, back = (roads.set_index("from_node").loc[node] for node in (1, 15))
    assert (len(roads), outcomes) == (2, {"kept": 3})
    assert (list(there.osm_way_ids), list(back.osm_way_ids)) == ([3, 2, 1], [1, 2, 3])
    assert list(there.geometry.coords) == [position(node) for node in (1, 11, 2, 3, 4, 15)]
    assert back.geometry == there.geometry.reverse()
    assert there.length_m == pytest.approx(Geod(ellps="WGS84").geometry_length(there.geometry))


@pytest.mark.parametrize(
    "change", ["highway=tertiary", "name=High", "ref=B1", "bridge=viaduct", "tunnel=yes", "maxspeed=20", "oneway=yes"]
)
def test_a_change_of_tags_ends_a_road(tmp_path, change):
    roads, _ = roads_of(tmp_path, map_xml(([1, 2], {}), ([2, 3], dict([change.split("=")]))))
    assert {(1, 2), (2, 3)} <= set(ends(roads))


def test_loops_rings_and_parallel_roads_stay(tmp_path):
    parallel = [([1, 2], ONEWAY), ([1, 2], ONEWAY), ([2, 3], ONEWAY), ([2, 13, 3], ONEWAY)]
    roads, _ = roads_of(tmp_path, map_xml(*parallel, ([3, 4, 14, 3], {}), ([31, 32, 42, 31], {"junction": "circular"})))
    assert ends(roads) == [(1, 2), (1, 2), (2, 3), (2, 3), (3, 3), (3, 3), (31, 31)]


def test_no_line_is_drawn_across_nodes_that_were_clipped_off(tmp_path):
    xml = map_xml(([1, 2, 3, 4, 5, 6], ONEWAY), ([21, 22], {}), ([31, 31], {}), missing=[3, 6, 22])
    roads, outcomes = roads_of(tmp_path, xml)
    assert ends(roads) == [(1, 2), (4, 5)]
    assert outcomes == {"kept": 1, "outside_the_extract": 1, "single_point": 1}


@pytest.mark.parametrize("ways", [[[1, 2, 3, 4, 5]], [[1, 2, 3], [3, 4, 5]], [[1, 2, 3, 3, 4, 5]]])
@pytest.mark.parametrize("text", ["bollard", "gate access=private", "gate locked=yes", "stile", "kerb kerb=raised"])
def test_a_closed_barrier_cuts_the_road_and_removes_nothing(tmp_path, ways, text):
    tags = dict(tag.split("=") for tag in f"barrier={text}".split())
    roads, _ = roads_of(tmp_path, map_xml(*((nodes, ONEWAY) for nodes in ways), node_tags={3: tags}))
    assert [list(line.coords) for line in roads.geometry] == [list(map(position, n)) for n in ((1, 2, 3), (3, 4, 5))]
    assert roads.to_node[0] != roads.from_node[1]


def test_a_node_that_is_closed_without_a_barrier_cuts_the_road(tmp_path):
    roads, _ = roads_of(tmp_path, map_xml(([1, 2, 3], ONEWAY), node_tags={2: {"access": "no"}}))
    assert len(roads) == 2
    assert roads.to_node[0] != roads.from_node[1]


@pytest.mark.real_data
def test_no_barrier_cuts_a_main_road_of_the_isle_of_man(real_data, tmp_path):
    roads, _ = roads_of(tmp_path, (real_data / "data/osm/isle_of_man.osm.pbf").read_bytes())
    main = roads[roads.highway.str.match("trunk|primary|secondary|tertiary")]
    assert "A5" in set(main.ref)
    assert main.from_node.min() > 0 < main.to_node.min(), "the far side of a barrier has an id below zero"


@pytest.mark.parametrize(
    ("tags", "is_restricted"),
    [
        ({"barrier": "bollard", "motorcar": "yes"}, False),
        ({"barrier": "toll_booth"}, False),
        ({"barrier": "lift_gate,lights", "railway": "level_crossing"}, False),
        ({"barrier": "yes"}, True),
        ({"barrier": "gate"}, False),
        ({"barrier": "gate", "access": "destination"}, True),
        ({"barrier": "gate", "locked:conditional": "yes @ (22:00-06:00)"}, True),
    ],
)
def test_barriers_that_let_cars_through(tmp_path, tags, is_restricted):
    roads, _ = roads_of(tmp_path, map_xml(([1, 2, 3, 4, 5], ONEWAY), node_tags={3: tags}))
    assert (ends(roads), roads.is_restricted[0]) == ([(1, 5)], is_restricted)
    assert list(roads.osm_node_ids[0]) == [1, 2, 3, 4, 5]


def test_chosen_classes(tmp_path):
    xml = map_xml(([1, 2, 3], {"highway": "motorway"}), ([2, 12], {}))
    roads, outcomes = roads_of(tmp_path, xml, highways=["motorway"])
    assert (ends(roads), outcomes) == ([(1, 3)], {"kept": 1, "other_highway_class": 1})


tangles = st.lists(
    st.tuples(
        st.lists(st.integers(1, 16), min_size=1, max_size=5),
        st.fixed_dictionaries(
            {"oneway": st.sampled_from(["no", "no", "yes", "-1"])},
            optional={"name": st.just("A"), "maxspeed:backward": st.just("20")},
        ),
    ),
    max_size=7,
)


@settings(max_examples=40)
@given(tangles)
@example([([1, 2], {"oneway": "no"}), ([2, 3], {"oneway": "no"}), ([3, 1], {"oneway": "no"}), ([1, 4], ONEWAY)])
@example([([1, 2], ONEWAY), ([2, 3], ONEWAY), ([3, 1], ONEWAY)])
def test_every_permitted_step_lies_on_exactly_one_road_whatever_the_pieces(tmp_path_factory, ways):
    ways = [*ways, ([50, 51], ONEWAY)]
    expected = Counter()
    for nodes, tags in ways:
        for a, b in pairwise(nodes):
            if a != b and tags["oneway"] != "-1" and 16 not in (a, b):
                expected[position(a), position(b), tags.get("name", ""), 30] += 1
            if a != b and tags["oneway"] != "yes" and 16 not in (a, b):
                expected[position(b), position(a), tags.get("name", ""), int(tags.get("maxspeed:backward", 30))] += 1
    folder, xml = tmp_path_factory.mktemp("map"), map_xml(*ways, missing=[16])
    roads, outcomes = roads_of(folder, xml)
    rows = list(roads.fillna({"name": ""}).itertuples())
    assert Counter((*step, r.name, r.speed_kph) for r in rows for step in pairwise(r.geometry.coords)) == expected
    assert all(
        r.geometry.coords[:: len(r.geometry.coords) - 1] == [position(r.from_node), position(r.to_node)] for r in rows
    )
    assert sum(outcomes.values()) == len(ways)

    # No road runs through a junction.
    passed = {point for r in rows for point in r.geometry.coords[1:-1]}
    assert not passed & {position(node) for r in rows for node in (r.from_node, r.to_node)}

    whole = (folder / "out/roads.parquet").read_bytes()
    with patch.object(graph, "_SEGMENTS_PER_PIECE", 1):
        roads_of(folder, xml)
    assert (folder / "out/roads.parquet").read_bytes() == whole


@pytest.mark.slow
def test_the_hash_seed_changes_nothing(tmp_path):
    ways = [([node, node + 1], {"name": f"Street {node // 4}"}) for node in range(1, 40)]
    (tmp_path / "map").write_text(map_xml(*ways))
    code = (
        "from sys import argv; from pathlib import Path; from ttp_pipeline.sources.roads import read_roads; "
        "from ttp_pipeline.storage.files import SourceFile; "
        "read_roads(SourceFile(Path(argv[1]), '', ''), Path(argv[2]))"
    )
    for seed in "12":
        command = [sys.executable, "-c", code, tmp_path / "map", tmp_path / seed]
        subprocess.run(command, env={"PYTHONHASHSEED": seed}, check=True)
    assert (tmp_path / "1/roads.parquet").read_bytes() == (tmp_path / "2/roads.parquet").read_bytes()


@pytest.mark.real_data
def test_a_real_extract_has_the_steps_that_osmnx_finds_in_the_same_ways(real_data, tmp_path):
    source = real_data / "data/osm/rutland.osm.pbf"
    roads_of(tmp_path, source.read_bytes())
    roads = geopandas.read_parquet(tmp_path / "out/roads.parquet")
    kept = set(roads.osm_way_ids.explode())
    with osmium.BackReferenceWriter(tmp_path / "kept.osm", source) as writer:
        for way in osmium.FileProcessor(source, osmium.osm.WAY):
            if way.id in kept:
                writer.add(way)
    plain = osmnx.graph_from_xml(tmp_path / "kept.osm", simplify=False, retain_all=True)
    at = {node: (data["x"], data["y"]) for node, data in plain.nodes(data=True)}
    theirs = Counter((at[tail], at[head]) for tail, head in plain.edges())
    ours = Counter(step for line in roads.geometry for step in pairwise(line.coords))
    assert not ours - theirs
    # They differ by implied one-ways and barriers.
    assert (theirs - ours).total() < theirs.total() / 500
