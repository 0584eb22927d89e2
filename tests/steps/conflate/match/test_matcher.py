"""The hard cases, each on a map small enough to check by eye."""

import numpy as np
import pytest

from tests.support.sketch import Sketch
from ttp_pipeline.errors import InputError


def dual_carriageway(sketch):
    sketch.road("east", (0, 10), (1000, 10), (2000, 10), (3000, 10), highway="motorway", oneway=True)
    sketch.road("west", (3000, -10), (2000, -10), (1000, -10), (0, -10), highway="motorway", oneway=True)
    sketch.road("far turn", (3000, 10), (3000, -10), oneway=True)
    sketch.road("near turn", (0, -10), (0, 10), oneway=True)


def test_a_link_takes_its_own_carriageway_even_when_the_other_is_nearer(sketch):
    dual_carriageway(sketch)
    sketch.link("eastbound", (300, -8), (2700, -8))
    sketch.link("westbound", (2700, 8), (300, 8))
    sketch.link("line", (300, -8), (1500, -4), (2700, -8))
    result = sketch.conflate()
    assert [result.names(link) for link in ("eastbound", "westbound", "line")] == [["east"], ["west"], ["east"]]


def test_slip_roads_are_taken_only_by_links_that_end_on_them(sketch):
    dual_carriageway(sketch)
    sketch.road("off", (1000, 10), (1300, 40), (1500, 120), highway="motorway_link", oneway=True)
    sketch.road("on", (1500, 120), (1700, 40), (2000, 10), highway="motorway_link", oneway=True)
    sketch.link("through", (200, 10), (2800, 10))
    sketch.link("leaving", (200, 10), (1500, 120))
    sketch.link("joining", (1500, 120), (2800, 10))
    sketch.link("off and on", (200, 10), (1000, 10), (1500, 120), (2000, 10), (2800, 10))
    result = sketch.conflate()
    assert result.names("through") == ["east"]
    assert result.names("leaving") == ["east", "off"]
    assert result.names("joining") == ["on", "east"]
    assert result.names("off and on") == ["east", "off", "on"]


def test_a_roundabout_is_driven_the_way_that_it_turns(sketch):
    ring = [(-40, 0), (-28, 28), (0, 40), (28, 28), (40, 0), (28, -28), (0, -40), (-28, -28), (-40, 0)]
    sketch.road("ring", *ring, oneway=True, junction="roundabout")
    sketch.road("west arm", (-600, 0), (-40, 0))
    sketch.road("south arm", (0, -40), (0, -600))
    sketch.link("long way", (-500, 0), (0, -500))
    sketch.link("short way", (0, -500), (-500, 0))
    result = sketch.conflate()
    on_ring_m = [result.route(link).query("name == 'ring'").length_m.sum() for link in ("long way", "short way")]
    assert on_ring_m == pytest.approx([6 * 30.5, 2 * 30.5], abs=1)


def test_a_link_that_ends_under_a_bridge_stays_on_its_own_road(sketch):
    sketch.road("below", (0, 0), (1000, 0), (2000, 0))
    sketch.road("bridge", (800, -300), (800, 300), bridge="yes")
    sketch.road("ramp", (800, 300), (1000, 0))
    sketch.link("to", (100, 3), (800, 6))
    sketch.link("from", (800, 6), (100, 3))
    sketch.link("over", (803, -250), (803, 0))
    result = sketch.conflate()
    assert [result.names(link) for link in ("to", "from", "over")] == [["below"], ["below"], ["bridge"]]


def test_a_service_road_is_taken_only_on_evidence(sketch):
    sketch.road("main", (0, 0), (200, 0), (1200, 0), (1400, 0))
    sketch.road("service", (200, 0), (220, 20), (1180, 20), (1200, 0), highway="residential")
    sketch.link("between them", (300, 11), (1100, 11))
    sketch.link("end to end", (0, 0), (1400, 0))
    sketch.link("back", (1400, 0), (0, 0))
    sketch.link("on it", (300, 20), (1100, 20))
    sketch.link("named", (300, 11), (1100, 11), road="Service")
    sketch.link("drawn", (0, 0), (200, 0), (220, 20), (1180, 20), (1200, 0), (1400, 0))
    result = sketch.conflate()
    assert result.names("between them") == result.names("end to end") == ["main"]
    assert result.names("on it") == result.names("named") == ["service"]
    assert result.names("drawn") == ["main", "service"]


def two_ways_round(sketch):
    sketch.road("in", (-200, 0), (0, 0))
    sketch.road("direct", (0, 0), (1000, 0), ref="B6157")
    sketch.road("bypass", (0, 0), (200, 300), (800, 300), (1000, 0), ref="A1(M);E 15")
    sketch.road("out", (1000, 0), (1200, 0))


def test_length_number_or_line_chooses_between_two_ways_round(sketch):
    two_ways_round(sketch)
    ends = (-200, 0), (1200, 0)
    sketch.link("bare", *ends)
    sketch.link("short", *ends, length_m=1400)
    sketch.link("long", *ends, length_m=1720)
    sketch.link("numbered", *ends, road="a1m")
    sketch.link("second number", *ends, road="E-015")
    sketch.link("unknown number", *ends, road="M99")
    sketch.link("drawn", ends[0], (500, 305), ends[1])
    result = sketch.conflate()
    assert {link: result.names(link)[1] for link in result.matches.index} == {
        **dict.fromkeys(["bare", "short", "unknown number"], "direct"),
        **dict.fromkeys(["long", "numbered", "second number", "drawn"], "bypass"),
    }


def test_a_link_goes_round_the_corner_and_not_through_the_side_street(sketch):
    sketch.road("main", (0, 500), (0, 400), (0, 0), (400, 0), (500, 0))
    sketch.road("rat run", (0, 400), (400, 0), highway="residential")
    sketch.link("corner", (0, 480), (480, 0))
    assert sketch.conflate().names("corner") == ["main"]


def test_lines_may_be_dense_and_noisy_or_come_back_to_their_start(sketch):
    sketch.grid(2)
    noise = np.random.default_rng(1).normal(0, 5, (100, 2))
    sketch.link("dense", *(np.column_stack([np.linspace(50, 550, 100), np.full(100, 300)]) + noise))
    sketch.link("loop", (100, 0), (300, 0), (300, 300), (0, 300), (0, 0), (100, 0))
    sketch.link("there and back", (600, 100), (600, 600), (600, 100))
    result = sketch.conflate()
    assert result.names("dense") == ["row 300"]
    assert result.matches.matched_length_m.tolist() == pytest.approx([500, 1200, 1000], abs=15)


def test_a_line_follows_both_legs_of_a_hairpin(sketch):
    sketch.road("pass", (0, 0), (500, 0), (510, 10), (500, 20), (0, 20))
    sketch.link("up", (100, 0), (300, 12), (505, 10), (300, 8), (100, 20))
    assert sketch.conflate().matches.matched_length_m["up"] == pytest.approx(828, abs=2)


def test_the_search_widens_for_a_feed_of_junction_centres(sketch):
    sketch.road("motorway", *((x, 0) for x in range(0, 12_001, 3000)), highway="motorway")
    sketch.links_along("far", (1000, 250), (4000, -300), (7000, 200), (10_000, 350))
    assert sketch.conflate().matches.matched_length_m.tolist() == pytest.approx([3000] * 6, abs=2)
    assert set(sketch.conflate("conflate.search_radius_m = 100").matches.reason) == {"off_map"}


def test_links_that_do_not_fit_are_left_unmatched_with_a_reason(sketch):
    sketch.road("main", (0, 0), (2000, 0))
    sketch.road("one way", (0, 1000), (2000, 1000), oneway=True)
    sketch.road("horseshoe", (0, 2000), (3000, 2000), (3000, 2300), (0, 2300))
    sketch.links_along("good", (0, 0), (500, 0), (1000, 0), (2000, 0))
    sketch.link("beside the map", (0, -400), (2000, -400))
    sketch.link("past the edge", (1000, 0), (2090, 0))
    sketch.link("another continent", (5e6, 0), (5e6, 900))
    sketch.link("leaves and returns", (0, 0), (500, -500), (1500, -500), (2000, 0))
    sketch.link("wrong way", (1800, 1000), (200, 1000))
    sketch.link("round the horseshoe", (2400, 2000), (2400, 2300))
    sketch.link("wrong length", (100, 0), (1900, 0), length_m=5000)
    sketch.link("no length", (700, 0), (700, 0))
    matches = sketch.conflate().matches
    unmatched = matches[matches.status == "unmatched"]
    assert unmatched.reason.to_dict() == {
        **dict.fromkeys(["beside the map", "past the edge", "another continent", "leaves and returns"], "off_map"),
        "wrong way": "no_route",
        "round the horseshoe": "route_too_long",
        "wrong length": "length_mismatch",
        "no length": "too_short",
    }
    assert unmatched.geometry.isna().all()
    assert unmatched.matched_length_m.isna().all()
    assert (unmatched.confidence == 0).all()


@pytest.mark.parametrize("ends", [((0, 800), (2000, 800)), ((1000, 0), (2400, 0)), ((0, 300), (200, 300))])
def test_a_lone_link_is_not_forced_onto_the_map(sketch, ends):
    sketch.road("main", (0, 0), (2000, 0))
    sketch.link("lone", *ends)
    result = sketch.conflate()
    assert result.matches.reason.to_dict() == {"lone": "off_map"}
    assert result.edges.empty
    assert result.pairs().empty
    assert result.pairs({"p": ((0, 0), (2000, 0))}).reason["p"] == "off_map"


def test_confidence_falls_with_each_kind_of_doubt(sketch):
    sketch.grid(3)
    sketch.links_along("clear", (0, 0), (300, 0), (900, 0))
    sketch.link("either way round", (300, 300), (600, 600))
    sketch.link("far from the road", (100, 950), (800, 950))
    sketch.link("odd length", (0, 100), (0, 800), length_m=560)
    confidence = sketch.conflate().matches.confidence
    assert confidence.filter(like="clear").min() > 0.9
    assert confidence[["either way round", "far from the road", "odd length"]].max() < 0.5


@pytest.mark.parametrize("origin", [(-70.6, -33.4), (179.999, -16.8), (0, 0), (15.6, 78.2), (40, -89.99)])
def test_any_place_on_earth_gives_the_same_match(tmp_path, origin):
    sketch = Sketch(tmp_path, origin)
    sketch.road("east", (-1000, 10), (1000, 10), oneway=True)
    sketch.road("west", (1000, -10), (-1000, -10), oneway=True)
    sketch.link("link", (-600, -5), (700, -5))
    result = sketch.conflate()
    assert result.names("link") == ["east"]
    assert result.matches.matched_length_m["link"] == pytest.approx(1300, abs=1)
    assert result.pairs({"p": ((-600, 0), (700, 0))}).status["p"] == "solved"


@pytest.mark.parametrize(
    ("origin", "cause"), [((53.8, -1.5), "swapped"), ((1.5, 53.8), "wrong sign"), ((10.2, 56.1), "another place, 7")]
)
def test_links_that_are_all_far_from_the_map_name_the_cause(sketch, origin, cause):
    sketch.road("main", (0, 0), (1000, 0))
    elsewhere = Sketch(sketch.folder, origin)
    elsewhere.link("link", (0, 0), (1000, 0))
    sketch.links = elsewhere.links
    with pytest.raises(InputError, match=f"map.osm.*{cause}"):
        sketch.conflate()
