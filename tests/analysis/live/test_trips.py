from datetime import UTC, datetime, timedelta

import networkx as nx
import pytest

from ttp_pipeline import open_results
from ttp_pipeline.analysis.live.link_times import LiveTimes
from ttp_pipeline.analysis.live.trips import find_jams, rank_trip
from ttp_pipeline.analysis.served import ServedMonth

NOON = datetime(2024, 5, 7, 11, 5, tzinfo=UTC)  # An hour that the town does not solve.


@pytest.fixture(scope="module")
def town_month(town):
    return ServedMonth(town.warehouse, "2024-03")


@pytest.fixture(scope="module")
def link_edges(town):
    with open_results(town.warehouse) as results:
        return results.sql(
            "SELECT link_id, edge_id, from_node, to_node, time_share FROM link_edges JOIN edges USING (month, edge_id) "
            "WHERE month = '2024-03'"
        ).df()


def live(times_s, age_s=60):
    return LiveTimes(times_s, frozenset(), dict.fromkeys(times_s, NOON - timedelta(seconds=age_s)))


def ranked(month, times, shift=0.0, **options):
    pair = month.planner.pairs[0]
    origin = (pair.origin[0] + shift, pair.origin[1])
    return rank_trip(month.planner, month.router, origin, pair.destination, times, NOON, 3600, **options)


def test_with_no_live_times_any_trip_at_any_hour_takes_its_usual_time(town_month):
    trip = ranked(town_month, LiveTimes(), shift=0.002)
    assert (trip.hour, trip.live_links) == (12, 0)
    assert [path.expected_s for path in trip.paths] == sorted(path.usual_s for path in trip.paths)
    assert {(path.live_share, path.age_s) for path in trip.paths} == {(0, None)}


def test_a_jam_on_the_only_chosen_path_brings_in_the_true_fastest_path(town_month, link_edges):
    usual = next(path for path in ranked(town_month, LiveTimes(), k=1).paths if not path.is_detour)
    jammed = link_edges["link_id"][link_edges["edge_id"] == usual.edge_ids[len(usual.edge_ids) // 2]].iloc[0]
    times_s = dict.fromkeys(link_edges["link_id"], 40.0) | {jammed: 1500.0}

    best, *others = ranked(town_month, live(times_s), k=1).paths
    assert best.is_detour
    assert (best.live_share, best.age_s) == (1, 60)
    assert next(path for path in others if not path.is_detour).time_s > 1500
    roads = nx.DiGraph()
    for edge in link_edges.itertuples():
        roads.add_edge(edge.from_node, edge.to_node, weight=edge.time_share * times_s[edge.link_id])
    pair = town_month.planner.pairs[0]
    fastest_s = nx.dijkstra_path_length(roads, pair.source_node, pair.target_node)
    assert min(path.time_s for path in (best, *others)) == pytest.approx(fastest_s, rel=0.01)


def test_jams_are_fresh_times_well_over_the_usual(town_month):
    times_s = {"L001": 900.0, "L002": 1200.0, "L003": 5.0}
    found = find_jams(town_month.planner, town_month.router, live(times_s), NOON, 3600)
    assert [(jam.link_id, jam.time_s, jam.age_s) for jam in found.jams] == [("L002", 1200, 60), ("L001", 900, 60)]
    old = find_jams(town_month.planner, town_month.router, live(times_s, age_s=4000), NOON, 3600)
    assert (old.count, old.too_old_links) == (0, 3)
