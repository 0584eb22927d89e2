import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.sketch import Sketch

ALL_ROADS = 'network.roads = "all"'


def test_links_inside_a_road_cut_it_in_both_directions(sketch):
    sketch.road("main", (0, 0), (1000, 0))
    sketch.link("first", (100, 0), (400, 0))
    sketch.link("second", (400, 0), (900, 0))
    sketch.link("back", (900, 0), (400, 0))
    result = sketch.conflate(ALL_ROADS)
    assert sorted(result.edges.length_m.round()) == [100, 100, 100, 100, 300, 300, 500, 500]
    first, second, back = (result.route(link).iloc[0] for link in ("first", "second", "back"))
    assert first.to_node == second.from_node == back.to_node
    assert result.ends("second") == [(400, 0), (900, 0)]


def test_a_links_time_is_shared_by_time_at_the_speed_limit_and_adds_up(sketch):
    sketch.road("slow", (0, 0), (600, 0), maxspeed="30")
    sketch.road("fast", (600, 0), (2000, 0), maxspeed="90")
    sketch.link("link", (300, 0), (1500, 0))
    sketch.link("overlap", (1050, 0), (1900, 0))
    times_s = 120 * sketch.conflate().route("link").time_share
    assert times_s.tolist() == pytest.approx([60, 30, 30], abs=0.01)
    assert times_s.sum() == pytest.approx(120, rel=1e-12)


def test_a_new_nodes_id_depends_only_on_its_place_and_avoids_the_maps_ids(tmp_path):
    def cut_node(folder, *, other_link=False, taken=None):
        sketch = Sketch(tmp_path / folder, first_node=-5)
        sketch.road("main", (0, 0), (1000, 0))
        if taken:
            sketch.nodes[1000, 500] = taken
            sketch.road("side", (1000, 0), (1000, 500))
        if other_link:
            sketch.link("another", (100, 0), (200, 0))
        sketch.link("link", (400, 0), (1000, 0))
        return sketch.conflate().route("link").from_node.iloc[0]

    node = cut_node("alone")
    assert cut_node("with another", other_link=True) == node
    assert cut_node("taken", taken=node) != node


def test_closed_loops_doubled_ways_and_nodes_at_one_spot_are_cut_cleanly(sketch):
    sketch.road("loop", (0, 0), (400, 0), (400, 400), (0, 400), (0, 0))
    sketch.road("twice", (0, 0), (-500, 0))
    sketch.road("twice", (0, 0), (-500, 0))
    sketch.road("no length", (-500, 0), (-500, 1e-6), highway="secondary")
    sketch.road("beyond", (-500, 1e-6), (-900, 0))
    sketch.link("in the loop", (400, 100), (400, 300))
    sketch.link("across", (-200, 0), (-700, 0))
    result = sketch.conflate(ALL_ROADS)
    assert result.matches.matched_length_m.tolist() == pytest.approx([500, 200], abs=0.5)
    assert (result.edges.speed_limit_time_s > 0).all()


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_random_links_on_a_grid_keep_every_invariant(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    sketch = Sketch(tmp_path_factory.mktemp("grid"))
    sketch.grid(3)
    for link in range(30):
        points = random.choice([0, 0.6, 1.2, 150, 151, 299.5, 300, 450, 600, 900], (random.integers(1, 5), 2))
        sketch.link(str(link), *points, heading_deg=random.uniform(0, 360))
    result = sketch.conflate(ALL_ROADS)
    edges = result.edges
    assert edges.length_m.sum() == pytest.approx(2 * 8 * 900, abs=1)
    drawn = shapely.transform(edges.geometry.to_numpy(), sketch.plane, interleaved=False)
    assert shapely.length(drawn) == pytest.approx(edges.length_m.to_numpy(), abs=0.05)
    matched = result.matches.query("status == 'matched'")
    assert len(matched) > 5
    assert set(result.link_edges.link_id) == set(matched.index)
    for link, route in result.link_edges.groupby("link_id"):
        assert route.seq.tolist() == list(range(len(route)))
        assert route.from_node.tolist()[1:] == route.to_node.tolist()[:-1]
        # Only a line with an end far from every road has a published length here.
        share = np.fmin(matched.matched_length_m[link] / matched.published_length_m[link], 1)
        assert route.time_share.sum() == pytest.approx(share, rel=1e-12)
        assert route.length_m.sum() == pytest.approx(matched.matched_length_m[link])
