"""Faults and late links, from the feed's files to the published tables."""

import pandas as pd
import pytest

from tests.support.small_town import SmallTown
from tests.support.warehouses import query
from ttp_pipeline import open_results


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """From the 16th, L001 is called `renamed` and L002 is first read. The 5th is missing, and L003 freezes."""
    town = SmallTown(tmp_path_factory.mktemp("faulty"), pairs=6)
    links = pd.read_csv(town.inputs / "links.csv")
    pd.concat([links, links.head(1).assign(link_id="renamed")]).to_csv(town.inputs / "links.csv", index=False)

    def spoil(readings, local):
        readings, link = readings.astype({"link_id": str}), readings["link_id"]
        readings.loc[(link == "L001") & (local.day > 15), "link_id"] = "renamed"
        readings.loc[link.isin(["L001", "L002"]) & (local.day > 15), "travel_time_s"] *= 0.4
        readings.loc[(link == "L003") & (local.day > 2), "travel_time_s"] = 333
        return readings[(local.day != 5) & ((link != "L002") | (local.day > 15))]

    town.edit_readings(spoil)
    return town, town.run()


def test_the_faults_are_data_and_the_summary_and_check_name_them(faulty, ttp):
    town, summary = faulty
    faults = query(town.warehouse, "SELECT coalesce(link_id, 'feed'), kind, is_set_aside FROM link_faults ORDER BY ALL")
    assert faults.to_numpy().tolist() == [
        ["L001", "changed_id", False],
        ["L002", "silent", False],
        ["L003", "frozen", True],
        ["feed", "missing_days", False],
        ["renamed", "changed_id", False],
    ]
    checked = ttp("check", town.study_file, "--month", "2024-03").out
    for sentence in ("On 2024-03-05, the feed has no readings.", "'L003' stays at 333.0 s from 2024-03-03"):
        assert sentence in str(summary)
        assert sentence in checked


def test_every_reading_is_counted_and_one_that_is_set_aside_is_not_observed(faulty):
    with open_results(faulty[0].warehouse) as results:
        counts = dict(results.sql("SELECT outcome, count FROM quality WHERE step = 'estimate'").fetchall())
        assert results.sql("SELECT count_if(NOT is_filled) FROM link_times").fetchone() == (counts["kept"],)
        assert results.sql("SELECT sum(readings) FROM link_faults").fetchone() == (counts["frozen"],)
        assert results.sql("FROM link_times WHERE travel_time_s = 333 AND link_id = 'L003'").fetchall() == []
        assert results.sql("SELECT is_thin FROM link_reliability WHERE link_id = 'L003'").fetchone() == (True,)


def test_a_late_link_times_its_edges_for_the_solver_the_journeys_and_trips(faulty):
    warehouse = faulty[0].warehouse
    sums = query(
        warehouse,
        """SELECT sum(weights.travel_time_s) / any_value(link_times.travel_time_s) AS ratio
        FROM link_edges JOIN weights USING (edge_id) JOIN link_times USING (link_id, instant)
        WHERE link_id IN ('L002', 'renamed') AND link_times.is_observed GROUP BY link_id, instant""",
    )
    assert len(sums) > 100
    assert sums["ratio"].to_numpy() == pytest.approx(1)

    weights = query(warehouse, "FROM weights JOIN (SELECT edge_id, is_measured FROM edges) USING (edge_id)")
    times_s = weights[weights["split"] == "test"].pivot(index="edge_id", columns="instant", values="travel_time_s")
    journeys = query(warehouse, "FROM journey_times WHERE split = 'test' AND rank = 1 ORDER BY instant")
    for path in query(
        warehouse, "SELECT pair_id, edge_ids FROM paths WHERE method = 'exact' AND rank = 1"
    ).itertuples():
        own_s = journeys.loc[journeys["pair_id"] == path.pair_id, "instant_s"]
        assert own_s.to_numpy() == pytest.approx(times_s.loc[path.edge_ids].sum().to_numpy())


def test_a_run_measures_its_own_estimates(town):
    rows = query(town.warehouse, "FROM quality WHERE step = 'estimate_errors' AND month = '2024-03'")
    errors = rows.set_index("outcome")["value"]
    assert 0 < errors["single_readings"] < errors["usual_times"] < 0.3
    assert abs(errors["network_bias"]) <= errors["network"] < 0.01


@pytest.mark.slow
def test_a_feed_that_moves_against_last_month_is_named_in_either_order_of_runs(tmp_path):
    town = SmallTown(tmp_path, months=["2024-03", "2024-04"], pairs=1)
    town.edit_readings(lambda rows, _: rows.assign(travel_time_s=1.609 * rows["travel_time_s"]), "2024-04")
    town.run("2024-04")
    town.run("2024-03")
    (shift,) = query(town.warehouse, "FROM link_faults WHERE kind = 'feed_shift'").itertuples()
    march_s, april_s = (
        pd.read_parquet(path).groupby("link_id", observed=True)["travel_time_s"].median()
        for path in sorted(town.inputs.glob("readings-*"))
    )
    ratio = (april_s / march_s).median()
    assert (shift.month, float(shift.detail.split()[1])) == ("2024-04", pytest.approx(ratio, rel=0.03))
