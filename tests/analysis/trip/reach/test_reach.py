import json
import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.ops

from tests.support.corridor_town import is_working, point
from tests.support.driver import Driver
from tests.support.small_town import MARCH
from tests.support.warehouses import query
from ttp_pipeline import InputError, Planner, open_results

START = point(0, 2)


@pytest.fixture(scope="module")
def reach_planner(corridor_warehouse):
    return Planner(corridor_warehouse)


class BruteForce:
    """Relaxes every legal turn until nothing improves, and steps each vehicle through the quarter hours."""

    def __init__(self, warehouse):
        with open_results(warehouse) as connection:
            self.driver = Driver(connection, MARCH, is_working)
        self.edges = edges = gpd.read_parquet(warehouse / "edges").set_index("edge_id")
        self.forbidden = {tuple(run) for run in query(warehouse, "FROM forbidden_turns")["edge_ids"]}
        assert {len(run) for run in self.forbidden} == {2}
        turns = edges.reset_index().merge(edges.reset_index(), left_on="to_node", right_on="from_node")
        turns = turns[turns["edge_id_y"] != turns["reverse_edge_id_x"]]
        self.turns = set(zip(turns["edge_id_x"], turns["edge_id_y"], strict=True))
        self.starts = edges.index[shapely.distance(shapely.get_point(edges.geometry, 0), shapely.Point(START)) < 1e-7]

    def cross(self, edge_id, clock_s, deadline_s=math.inf):
        """When the vehicle stops, at the edge's end or the deadline, and the share that it has covered."""
        share = 0.0
        while clock_s < deadline_s:
            quarter_s = int(clock_s // 900) * 900
            whole_s, until_s = self.driver.edge(edge_id, quarter_s)[0], min(quarter_s + 900, deadline_s)
            if clock_s + (1 - share) * whole_s <= until_s:
                return clock_s + (1 - share) * whole_s, 1.0
            share, clock_s = share + (until_s - clock_s) / whole_s, until_s
        return clock_s, share

    def entered_s(self, leave_s, *, obeys=True):
        entered_s = dict.fromkeys(self.edges.index, math.inf) | dict.fromkeys(self.starts, leave_s)
        changed = set(self.starts)
        while changed:
            left_s, changed = {edge_id: self.cross(edge_id, entered_s[edge_id])[0] for edge_id in changed}, set()
            for before, after in self.turns - self.forbidden if obeys else self.turns:
                if left_s.get(before, math.inf) < entered_s[after]:
                    entered_s[after] = left_s[before]
                    changed.add(after)
        return entered_s


@pytest.fixture(scope="module")
def searches(corridor_warehouse):
    oracle = BruteForce(corridor_warehouse)
    instants = query(corridor_warehouse, "SELECT date, epoch(instant)::BIGINT AS at_s FROM instants WHERE hour = 8")
    return oracle, {at_s: oracle.entered_s(at_s) for day, at_s in instants.to_numpy() if is_working(day.date())}


@pytest.mark.parametrize(("minutes", "on_time"), [(3, 0.95), (5.5, 0.95), (5, 0.8), (16, 1)])
def test_the_roads_reached_are_those_of_a_brute_force_search(reach_planner, searches, minutes, on_time):
    oracle, entries = searches
    reach = reach_planner.reach(START, 8, minutes, on_time=on_time)
    assert (reach.departures, reach.days, reach.is_thin) == (len(entries), 20, False)
    shares = pd.DataFrame(
        {edge: oracle.cross(edge, at_s, leave_s + 60 * minutes)[1] for edge, at_s in entered_s.items()}
        for leave_s, entered_s in entries.items()
    )
    edges = oracle.edges.to_crs(oracle.edges.estimate_utm_crs())
    for area in (reach.reliable, reach.usual):
        reached = shares.apply(lambda own, area=area: max(x for x in own if (own >= x).mean() >= area.on_time))
        assert 1000 * area.road_km == pytest.approx(reached @ edges["length_m"], abs=0.01)
        (polygon,) = gpd.GeoSeries([shapely.geometry.shape(area.geometry.model_dump())], crs=4326).to_crs(edges.crs)
        assert polygon.is_valid
        assert polygon.area == pytest.approx(1e6 * area.area_km2, rel=0.01)
        parts = [
            shapely.ops.substring(edges.geometry[edge], 0, share, True) for edge, share in reached.items() if share
        ]
        assert shapely.contains(polygon, parts).all()
        beyond = edges.geometry.union_all().difference(shapely.union_all(parts).buffer(50))
        assert not polygon.intersects(beyond)
    assert reach.reliable.road_km < reach.usual.road_km or minutes == 16


def test_places_get_the_times_of_legal_paths(reach_planner, searches):
    oracle, entries = searches
    corners = [(east, north) for east in (0, 2, 4) for north in (0, 2, 4)]
    reach = reach_planner.reach(START, 8, 30, places=[(str(corner), *point(*corner)) for corner in corners])
    leave_s = next(iter(entries))
    assert oracle.entered_s(leave_s, obeys=False) != entries[leave_s]
    compared = 0
    for place in reach.places:
        is_there = (
            shapely.distance(shapely.get_point(oracle.edges.geometry, -1), shapely.Point(place.lon, place.lat)) < 1e-7
        )
        if is_there.any() and (place.lon, place.lat) != START:
            arriving, compared = oracle.edges.index[is_there], compared + 1
            times_s = sorted(
                min(oracle.cross(edge, entered_s[edge])[0] for edge in arriving if entered_s[edge] < math.inf) - leave_s
                for leave_s, entered_s in entries.items()
            )
            assert (place.usual_s, place.reliable_s) == pytest.approx((times_s[39], times_s[75]), abs=0.01)
    assert (len(reach.places), compared >= 4, reach.places[0].usual_s) == (9, True, 0)


@pytest.mark.slow
def test_the_command_gives_polygons_and_the_places_inside(ttp, corridor_warehouse, tmp_path):
    rows = [
        ("near", "=Near", *point(0.5, 2)),
        ("far", None, *point(4, 4)),
        ("at sea", None, 9, 9),
        ("blank", None, None, None),
    ]
    pd.DataFrame(rows, columns=["place_id", "name", "lon", "lat"]).to_csv(tmp_path / "places.csv", index=False)
    start = "--from={},{}".format(*point(0.2, 2))
    asked = (
        "reach",
        corridor_warehouse.parent / "study.toml",
        start,
        "--hour",
        14,
        "--minutes",
        2,
        "--places",
        tmp_path / "places.csv",
    )
    collection = json.loads(ttp(*asked, "--day-type", "weekend", "--format", "geojson").out)
    features = gpd.GeoDataFrame.from_features(collection).set_index("kind").geometry
    assert list(features.index) == ["reliable", "usual", "place"]
    assert features["usual"].buffer(1e-4).contains(features["reliable"])
    assert features["reliable"].contains(features["place"])
    assert (collection["outside_places"], collection["unplaced_place_ids"]) == (1, ["at sea", "blank"])
    printed = ttp(*asked, "--day-type", "holiday").out
    assert "1 of 4 places were reached in time" in printed
    assert "The evidence is thin: 4 departures" in printed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"minutes": 0}, "must be over 0"),
        ({"minutes": np.nan}, "must be over 0"),
        ({"on_time": 95}, "such as 0.95"),
        ({"hour": 24}, "no readings in the hour 24"),
        ({"day_type": "monday"}, "Use one of working"),
        ({"origin": START[::-1]}, "Longitude comes first"),
    ],
)
def test_a_bad_question_is_explained(reach_planner, changes, message):
    with pytest.raises(InputError, match=message):
        reach_planner.reach(**{"origin": START, "hour": 8, "minutes": 5} | changes)
