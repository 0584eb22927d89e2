import numpy as np
import pandas as pd
import pytest

from tests.support.warehouses import query


def test_the_edges_of_a_link_add_up_to_its_time(town):
    sums = query(
        town.warehouse,
        """
        SELECT any_value(link_times.travel_time_s) AS link_s, sum(weights.travel_time_s) AS edges_s
        FROM link_edges JOIN weights USING (month, edge_id) JOIN link_times USING (month, link_id, instant)
        WHERE month = '2024-03' AND link_id NOT IN (
            SELECT unnest(list(link_id)) FROM link_edges WHERE month = '2024-03' GROUP BY edge_id HAVING count(*) > 1
        )
        GROUP BY link_id, instant
        """,
    )
    assert len(sums) > 5_000
    assert sums["edges_s"].to_numpy() == pytest.approx(sums["link_s"].to_numpy(), abs=1e-6)


def test_the_default_window_is_four_instants_on_each_of_fifteen_days(town):
    counts = query(town.warehouse, "SELECT DISTINCT month, split, instants FROM errors ORDER BY ALL")
    assert counts["instants"].tolist() == [64, 60, 60, 60]


def test_overlapping_links_are_reconciled_and_the_edge_keeps_its_level_whichever_is_observed(small_town):
    links = pd.read_csv(small_town.inputs / "links.csv")
    pd.concat([links, links.head(1).assign(link_id="twin")]).to_csv(small_town.inputs / "links.csv", index=False)

    def add_twin(readings, local):
        first = readings["link_id"] == "L001"
        noise = np.random.default_rng(0).uniform(0.999, 1.001, first.sum())
        readings.loc[first, "travel_time_s"] = np.where(local.day[first].isin([3, 4]), -1, 100 * noise)
        twin_s = np.where(local.day[first].isin([2, 4]), -1, 200 * noise)
        return pd.concat([readings, readings[first].assign(link_id="twin", travel_time_s=twin_s)])

    small_town.edit_readings(add_twin)
    small_town.run()
    by_day = query(
        small_town.warehouse,
        """
        SELECT sum(travel_time_s) / 4 AS time_s, bool_and(is_observed) AS is_observed
        FROM weights JOIN link_edges USING (edge_id)
        WHERE link_id = 'twin' AND day(instant) <= 4 GROUP BY day(instant) ORDER BY day(instant)
        """,
    )
    assert by_day["time_s"].tolist() == pytest.approx([(100 * 200) ** 0.5] * 4, rel=0.01)
    assert by_day["is_observed"].tolist() == [True, True, True, False]


def test_an_unmeasured_road_is_slowed_at_least_as_much_as_most_measured_ones(small_town):
    small_town.set("network", 'roads = "all"')
    small_town.set("solve", "hours = [3, 8]")
    small_town.run()
    cells = query(
        small_town.warehouse,
        """
        SELECT hour, is_measured, is_observed, speed_limit_time_s, travel_time_s / speed_limit_time_s AS slowdown
        FROM weights JOIN edges USING (edge_id) WHERE split = 'train'
        """,
    )
    slowdowns = []
    for _, hour in cells.groupby("hour"):
        measured, (slowdown,) = hour[hour["is_observed"]], set(hour.loc[~hour["is_measured"], "slowdown"].round(9))
        assert slowdown >= np.average(measured["slowdown"], weights=measured["speed_limit_time_s"])
        assert np.average(measured["slowdown"] <= slowdown, weights=measured["speed_limit_time_s"]) >= 0.85
        slowdowns.append(slowdown)
    assert slowdowns[1] > 1.3 * slowdowns[0]
