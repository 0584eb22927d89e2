"""What may be driven on small maps, each with one trait of a real one."""

import pandas as pd
import pytest

from tests.support.journeys import journeys, restrict
from tests.support.osm import relation_xml
from ttp_pipeline.storage.quality import read_quality

ALL_ROADS = 'network.roads = "all"'


def crossing(sketch):
    """No left turn from `west` into `north`. The way round the block is not measured."""
    sketch.road("west", (-500, 0), (0, 0))
    sketch.road("north", (0, 0), (0, 200), (0, 500))
    sketch.road("block", (0, 0), (200, 0), (200, 200), (0, 200), highway="residential")
    sketch.link("west", (-500, 0), (0, 0))
    sketch.link("north", (0, 0), (0, 500))
    restrict(sketch, "west", (0, 0), "north")


def test_a_connector_goes_round_a_forbidden_turn(sketch):
    crossing(sketch)
    assert journeys(sketch.conflate(), (-500, 0), (0, 500))[0] == (1400, "west, block, north")
    assert journeys(sketch.conflate('network.turns = "ignore"'), (-500, 0), (0, 500)) == [(1000, "west, north")]


def test_a_restriction_binds_ends_that_lie_on_its_own_edges(sketch):
    crossing(sketch)
    assert journeys(sketch.conflate(ALL_ROADS), (-100, 0), (0, 100))[0] == (800, "west, block, north")


def test_a_link_that_breaks_a_restriction_is_counted_and_does_not_lift_it(sketch):
    sketch.road("west", (-500, 0), (0, 0))
    sketch.road("north", (0, 0), (0, 500))
    sketch.link("left", (-500, 0), (0, 500))
    restrict(sketch, "west", (0, 0), "north")
    result = sketch.conflate()
    assert pd.read_parquet(result.folder / "turn_conflicts.parquet").to_numpy().tolist() == [
        ["left", "restriction", 77]
    ]
    assert read_quality(result.folder / "quality.parquet")["link_turns"] == {"breaks_restriction": 1}
    assert journeys(result, (-500, 0), (0, 500)) == "unreachable"


def merge(sketch):
    sketch.road("in", (0, 0), (900, 0), (1000, 40), oneway=True)
    sketch.road("out", (1000, 40), (900, 80), (0, 80), oneway=True)
    sketch.road("single", (1000, 40), (2000, 40))
    sketch.road("ring", (2000, 40), (2030, 0), (2060, 40), (2030, 80), (2000, 40), oneway=True)
    sketch.ways[1][1]["name"] = "in"
    sketch.link("in", (0, 0), (1000, 40))
    sketch.link("out", (1000, 40), (0, 80))


def test_a_driver_turns_at_the_roundabout_and_not_where_the_carriageways_merge(sketch):
    merge(sketch)
    assert journeys(sketch.conflate(), (0, 0), (0, 80)) == [(4215, "in, single, ring")]


def test_only_u_turn_allows_the_hairpin(sketch):
    merge(sketch)
    sketch.restrictions.append(relation_xml(1, 1, sketch.nodes[1000, 40], 2, {"restriction": "only_u_turn"}))
    assert journeys(sketch.conflate(), (0, 0), (0, 80)) == [(2015, "in")]


def test_a_link_that_makes_the_hairpin_lifts_the_rule(sketch):
    merge(sketch)
    sketch.link("round", (0, 0), (900, 0), (1000, 40), (900, 80), (0, 80))
    result = sketch.conflate()
    assert journeys(result, (0, 0), (0, 80)) == [(2015, "in")]
    assert read_quality(result.folder / "quality.parquet")["link_turns"] == {"kept": 2, "lifts_hairpin": 1}


def test_a_sharp_bend_with_no_other_way_on_is_no_hairpin(sketch):
    sketch.road("up", (0, 0), (1000, 40), oneway=True)
    sketch.road("down", (1000, 40), (0, 120), oneway=True)
    sketch.link("up", (0, 0), (1000, 40))
    assert journeys(sketch.conflate(ALL_ROADS), (0, 0), (0, 120)) == [(2004, "up, down")]


@pytest.mark.parametrize(("size", "count"), [(40, 1), (200, 2)])
def test_a_slip_lane_is_no_alternative_to_the_turn_beside_it_but_a_bypass_is(sketch, size, count):
    sketch.road("west", (-500, 0), (-size, 0), (0, 0), oneway=True)
    sketch.road("north", (0, 0), (0, size), (0, 500), oneway=True)
    sketch.road("slip", (-size, 0), (-size / 2, size / 2), (0, size), oneway=True, highway="primary_link")
    sketch.link("west", (-500, 0), (0, 0))
    sketch.link("north", (0, 0), (0, 500))
    result = sketch.conflate(ALL_ROADS)
    for origin, destination in (((-500, 0), (0, 500)), ((-size, 0), (0, 500)), ((-500, 0), (0, size))):
        found = journeys(result, origin, destination)
        assert len(found) == count
        assert found[-1][1] == "west, north"
    assert journeys(result, (-500, 0), (-size / 2, size / 2))[0][1] == "west, slip"


def test_no_loop_gets_round_the_rule_against_a_near_copy(sketch):
    sketch.road("main", (-500, 0), (-100, 0), (100, 0), (500, 0), oneway=True)
    sketch.road("lane", (-100, 0), (0, 15), (100, 0), oneway=True)
    sketch.road("square", (0, 15), (10, 25), (0, 35), (-10, 25), (0, 15), oneway=True)
    sketch.link("main", (-500, 0), (500, 0))
    assert journeys(sketch.conflate(ALL_ROADS), (-500, 0), (500, 0)) == [(1000, "main")]


@pytest.mark.parametrize("oneway", [False, True])
def test_a_destination_only_street_can_be_reached_and_left_but_not_driven_through(sketch, oneway):
    sketch.road("main", (0, 0), (0, 1000), (600, 1000), (600, 0))
    sketch.road("street", (0, 0), (200, 0), (600, 0), oneway=oneway, motor_vehicle="destination")
    sketch.road("close", (200, 0), (200, -300))
    sketch.links_along("main", (0, 0), (0, 1000), (600, 1000), (600, 0))
    assert "street" not in set(sketch.conflate().edges.name)
    result = sketch.conflate(ALL_ROADS)
    assert journeys(result, (0, 0), (600, 0)) == [(2600, "main")]
    assert journeys(result, (0, 500), (500, 0))[0] == (1000, "main, street")
    assert journeys(result, (0, 500), (200, -300))[0] == (1000, "main, street, close")
    assert journeys(result, (200, -300), (600, 500))[0] == (1200, "close, street, main")


def test_a_measured_destination_only_street_is_open(sketch):
    sketch.road("street", (0, 0), (600, 0), motor_vehicle="destination")
    sketch.road("main", (-400, 0), (0, 0))
    sketch.link("both", (-400, 0), (600, 0))
    assert journeys(sketch.conflate(), (-400, 0), (600, 0)) == [(1000, "main, street")]
