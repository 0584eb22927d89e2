"""Ends placed along roads, and the edges cut at them."""

import numpy as np
import pytest
import shapely

from tests.support.journeys import journeys, network_of, restrict
from tests.support.sketch import Sketch
from ttp_pipeline.network.pairs import Placer


@pytest.fixture(scope="module", params=[(-1.5, 53.8), (179.98, -16.8)], ids=["England", "the 180th meridian"])
def roads(request, tmp_path_factory):
    """A dual carriageway with its turning places far apart, and a winding two-way road."""
    sketch = Sketch(tmp_path_factory.mktemp("roads"), origin=request.param)
    sketch.road("east", (0, 0), (6000, 0), oneway=True)
    sketch.road("west", (6000, 24), (0, 24), oneway=True)
    sketch.road("far turn", (6000, 0), (6000, 24))
    sketch.road("near turn", (0, 24), (0, 0))
    sketch.road("winding", (0, 24), (0, 1000), (500, 1000), (500, 2000), (3000, 2000))
    sketch.link("winding", (500, 1000), (3000, 2000))
    restrict(sketch, "west", (0, 24), "winding", "no_right_turn")
    return sketch.conflate('network.roads = "all"')


@pytest.mark.parametrize("north_m", [0, 13, 24, -300])
def test_the_carriageway_that_makes_the_sensible_trip_is_taken(roads, north_m):
    assert journeys(roads, (2000, north_m), (4000, north_m))[0] == (2000, "east")
    assert journeys(roads, (4000, north_m), (2000, north_m))[0] == (2000, "west")


def test_an_end_stays_at_the_nearest_point_although_a_junction_would_shorten_the_trip(roads):
    assert journeys(roads, (470, 1005), (2000, 2010))[0] == (2530, "winding")
    assert journeys(roads, (2000, 2010), (1990, 1990))[0] == (10, "winding")


def test_the_cuts_of_other_journeys_change_nothing(roads):
    network, random = network_of(roads), np.random.default_rng(0)
    points = roads.sketch.degrees((0, 1000), (500, 2000), *random.uniform(0, [3000, 2000], (38, 2)))
    trips = list(zip(points[::2], points[1::2], strict=True))
    placer = Placer(network)
    placed = [placer.place(*trip, 5000) for trip in trips]
    ends = [end for each in placed for end in each[1:]]
    at_once, half = network.cut(ends).network, network.cut(ends[:20]).network
    assert [Placer(half).place(*trip, 5000) for trip in trips] == placed

    def described(cut):
        edges = list(zip(cut.from_node, cut.to_node, cut.uncut_edge, strict=True))
        reverses = [edges[edge] if edge >= 0 else () for edge in cut.reverse]
        lines = shapely.to_wkt(shapely.from_wkb(cut.shapes.to_wkb()))
        runs = sorted(tuple(edges[edge] for edge in run) for run in cut.runs.as_tuples())
        return sorted(zip(edges, reverses, cut.length_m.round(5), lines, strict=True)), runs

    assert described(half.cut(ends).network) == described(at_once)
    assert described(at_once.uncut()) == described(network)
    drawn_m = np.cumsum(np.append(0, np.linalg.norm(np.diff(at_once.shapes.xyz, axis=0), axis=1)))
    first = at_once.shapes.first
    assert drawn_m[first[1:] - 1] - drawn_m[first[:-1]] == pytest.approx(at_once.length_m, abs=0.1)
