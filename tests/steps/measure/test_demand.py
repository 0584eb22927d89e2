import numpy as np
import pandas as pd
import pytest

from tests.support.corridor_town import MARCH_SPAN, corridor_town
from tests.support.small_town import MARCH
from tests.support.warehouses import query
from ttp_pipeline import Planner

pytestmark = pytest.mark.slow


@pytest.fixture
def busy_town(tmp_path_factory):
    return corridor_town(tmp_path_factory)


def loaded_departures(town):
    """Each departure of a pair or corridor, with a quarter of the trips that the file gives its hour."""
    given = pd.read_csv(town.inputs / "demand.csv")
    given["pair_id"] = given["pair_id"].fillna(given["corridor_id"])
    pairs = query(town.warehouse, "FROM journey_times WHERE rank IS NULL")
    corridors = query(town.warehouse, "SELECT * RENAME (corridor_id AS pair_id) FROM corridor_times")
    rows = pd.concat([pairs, corridors]).merge(given, on=["pair_id", "hour", "day_type"])
    return rows.assign(vehicles=rows["trips"] / 4)


def test_the_cost_is_vehicle_hours_of_delay_and_of_variation_at_the_studys_price(busy_town):
    rows = loaded_departures(busy_town)
    deviation_s = rows.groupby(["pair_id", "day_type", "hour", "minute"])["driven_s"].transform("std")
    rows["delay_hours"] = rows["vehicles"] * (rows["driven_s"] - rows["free_flow_s"]).clip(lower=0) / 3600
    rows["unreliability_hours"] = 0.8 * rows["vehicles"] * deviation_s / 3600
    expected = rows.groupby(["pair_id", "day_type"])[["delay_hours", "unreliability_hours"]].sum()
    expected["cost"] = 15 * expected.sum(axis=1)
    found = query(busy_town.warehouse, f"FROM delay_cost({MARCH_SPAN})").set_index(["pair_id", "day_type"])
    assert len(found) == len(expected) == 12
    np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected)
    assert found["cost"].is_monotonic_decreasing
    other = query(busy_town.warehouse, f"FROM delay_cost({MARCH_SPAN}, reliability_ratio := 0, price := 2)")
    np.testing.assert_allclose(other["cost"], 2 * other["delay_hours"])


def test_without_demand_the_cost_says_what_to_do_and_bottlenecks_count_journeys(town):
    with pytest.raises(
        Exception, match=r"no demand for 2024-03\. Set demand\.file in the study, and run the month again"
    ):
        query(town.warehouse, f"FROM delay_cost({MARCH_SPAN})")
    links = query(town.warehouse, f"FROM bottlenecks({MARCH_SPAN})")
    assert links["delay_hours"].isna().all()
    assert links["delay_s"][~links["is_thin"]].is_monotonic_decreasing


def test_bottlenecks_carry_the_demands_vehicles_and_their_delay(busy_town):
    rows = loaded_departures(busy_town).query("day_type == 'working'")
    links = query(busy_town.warehouse, f"FROM bottlenecks({MARCH_SPAN})")
    assert links["delay_hours"][~links["is_thin"]].is_monotonic_decreasing
    assert links["road"][0] == "Cedar Street"
    # A link's free flow is a little quicker than its share of a whole journey's, whose quickest times do not coincide.
    over_s = rows["vehicles"] @ (rows["driven_s"] - rows["free_flow_s"])
    assert 3600 * links["delay_hours"].sum() == pytest.approx(over_s, rel=0.1)
    on_works = query(
        busy_town.warehouse,
        f"""SELECT sum(demand.trips / 4) AS vehicles FROM journey_times
        JOIN demand USING (pair_id, hour, day_type)
        JOIN paths ON paths.pair_id = journey_times.pair_id AND paths.hour = journey_times.hour
            AND paths.rank = best_rank AND paths.method = 'exact'
        WHERE day_type = 'working' AND list_contains(edge_ids, (
            SELECT edge_id FROM link_edges WHERE link_id = '{links["link_id"][0]}'
            ORDER BY time_share DESC LIMIT 1))""",
    )
    of_corridor = rows["vehicles"][rows["pair_id"] == "cedar-east"].sum()
    assert links["vehicles"][0] == pytest.approx(of_corridor + on_works["vehicles"].fillna(0)[0])


def test_closures_weigh_each_pairs_loss_by_its_trips(busy_town):
    planner = Planner(busy_town.warehouse, MARCH)
    ranked = planner.closures(8)
    hours = [link.lost_vehicle_hours for link in ranked]
    assert hours == sorted(hours, reverse=True)
    link = next(link for link in ranked if not link.cut_off_pairs)
    trips = loaded_departures(busy_town).query("hour == 8").groupby(["pair_id", "day_type"])["trips"].first()
    vehicle_s = sum(
        trips.get((pair.pair_id, cost.day_type), 0) * cost.mean_lost_s * cost.days / 31
        for pair in planner.pairs
        for cost in planner.trip(pair.origin, pair.destination, 8, close=[link.link_id]).closure.by_day_type
    )
    assert link.lost_vehicle_hours == pytest.approx(vehicle_s / 3600, rel=1e-5)
