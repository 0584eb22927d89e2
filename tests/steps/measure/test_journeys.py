"""`journey_times` against a vehicle that is driven step by step."""

from collections import Counter
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

from tests.support.awkward_town import awkward_town
from tests.support.driver import Driver
from tests.support.small_town import SmallTown
from tests.support.warehouses import query
from ttp_pipeline import open_results
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.steps.measure import step
from ttp_pipeline.study import load_study

GOOD_FRIDAY = date(2024, 3, 29)
FIGURES = ["driven_s", "instant_s", "observed_share", "is_complete"]


def is_working(day):
    return day.weekday() < 5 and day not in (GOOD_FRIDAY, date(2024, 4, 1))


def driver_of(warehouse, month):
    with open_results(warehouse) as connection:
        return Driver(connection, month, is_working)


def checked_journeys(warehouse, month, where):
    """The chosen rows of each path, once they and the best of them agree with the oracle."""
    driver = driver_of(warehouse, month)
    rows = query(
        warehouse,
        f"""SELECT journey_times.*, edge_ids FROM journey_times
        LEFT JOIN paths USING (month, pair_id, hour, method, k, rank)
        WHERE month = ? AND ({where}) ORDER BY pair_id, instant, rank""",
        month,
    )
    each, best = rows[rows["rank"].notna()], rows[rows["rank"].isna()]
    expected = [driver.drive(row.edge_ids, int(row.instant.timestamp())) for row in each.itertuples()]
    # A link is driven at one speed, which moves observed_share a little where its edges' speed limits differ.
    assert (np.abs(each[FIGURES].to_numpy(float) - expected).max(axis=0) <= [1e-5, 1e-5, 0.01, 0]).all()

    departures = each.groupby(["pair_id", "instant"])
    assert np.array_equal(best[FIGURES[:2]], departures[FIGURES[:2]].min())
    winners = each[each["driven_s"] <= departures["driven_s"].transform("min") + 1e-6]
    winners = winners.groupby(["pair_id", "instant"]).head(1)
    assert np.array_equal(best[["best_rank", *FIGURES[2:]]], winners[["rank", *FIGURES[2:]]])
    return each


def slow_town(folder, month):
    """Its trips take most of an hour, and leave around midnight."""
    town = SmallTown(folder, months=[month], hours=[0, 1, 2, 23], pairs=2)
    town.study_file.write_text(
        'holidays = "GB-ENG"\n' * ("holidays" not in town.study_file.read_text()) + town.study_file.read_text()
    )
    noise = np.random.default_rng(1).uniform
    town.edit_readings(lambda rows, _: rows.assign(travel_time_s=rows["travel_time_s"] * noise(4, 9, len(rows))), month)
    town.run(month)
    return town


@pytest.mark.parametrize(("month", "day", "departures"), [("2024-03", 31, 12), ("2024-10", 27, 20)])
def test_driven_times_hold_across_a_clock_change_and_the_months_end(tmp_path, month, day, departures):
    town = slow_town(tmp_path, month)
    each = checked_journeys(town.warehouse, month, f"day(date) IN ({day}, 31)")
    assert each.loc[each["date"].dt.day == day, "instant"].nunique() == departures
    assert each["driven_s"].median() > 900
    assert (each["driven_s"] - each["instant_s"]).abs().max() > 60
    assert set(each.loc[~each["is_complete"], "date"].dt.day) == {31}
    local = each["instant"].dt.tz_convert("Europe/London").dt
    assert np.array_equal(each[["hour", "minute"]], np.column_stack([local.hour, local.minute]))
    assert each["date"].dt.date.tolist() == local.date.tolist()


def test_driven_times_hold_where_links_overlap_and_readings_are_missing(tmp_path_factory):
    each = checked_journeys(awkward_town(tmp_path_factory).warehouse, "2024-03", "day(date) IN (4, 29, 30)")
    assert each["observed_share"].between(0.01, 0.99).any()
    assert each.groupby(each["date"].dt.day)["day_type"].agg(set).tolist() == [{"working"}, {"holiday"}, {"weekend"}]


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "month", "hours", "days", "count"),
    # Few of Aarhus's trips last the quarter hour that takes them past the month's end.
    [("aarhus", "2014-03", (1, 8, 23), (30, 31), 60), ("england_2013", "2013-04", (8, 17, 23), (20, 26), 8)],
)
def test_driven_times_hold_on_real_feeds(real_data, tmp_path, name, month, hours, days, count):
    study = load_study(real_data / "studies" / f"{name}.toml", warehouse=tmp_path, workers=1)
    solve = study.solve.model_copy(update={"hours": hours, "methods": ("exact",)})
    run_month(
        study.model_copy(update={"solve": solve, "pairs": study.pairs.model_copy(update={"random": count})}), month
    )
    each = checked_journeys(tmp_path, month, f"day(date) IN {days}")
    assert len(each) > 500
    assert not each["is_complete"].all()


def test_instant_times_give_the_released_figures(town):
    driven = """SELECT month, pair_id, hour, method, k, split, rank, avg(instant_s) AS mean_s, min(free_flow_s) AS flow
        FROM journey_times GROUP BY ALL ORDER BY ALL"""
    released = """SELECT month, pair_id, hour, method, k, split, rank, mean_s, free_flow_s AS flow
        FROM reliability WHERE method = 'exact' AND k = 3 ORDER BY ALL"""
    pd.testing.assert_frame_equal(query(town.warehouse, driven), query(town.warehouse, released), rtol=1e-9)


def test_the_usual_time_is_the_median_of_like_training_days(town):
    best = query(town.warehouse, "FROM journey_times WHERE month = '2024-03' AND rank IS NULL")
    like = [best["pair_id"], best["hour"], best["minute"], best["day_type"] == "working"]
    expected = best["driven_s"].where(best["split"] == "train").groupby(like).transform("median")
    assert best["usual_s"].to_numpy() == pytest.approx(expected.to_numpy())


def test_delays_are_put_down_to_the_links_on_which_they_happen(town):
    driver, month = driver_of(town.warehouse, "2024-03"), "month = '2024-03'"
    links = dict(
        query(
            town.warehouse,
            f"""SELECT edge_id, first(link_id ORDER BY observations DESC, time_share DESC)
            FROM link_edges JOIN link_reliability USING (month, link_id) WHERE {month} GROUP BY edge_id""",
        ).to_numpy()
    )
    paths = query(town.warehouse, f"FROM paths WHERE {month} AND hour = 8 AND method = 'exact' AND k = 3")
    paths = paths.set_index(["pair_id", "rank"])["edge_ids"]
    weights = query(town.warehouse, f"FROM measured_weights WHERE {month} AND instant < '2024-03-16'")
    weights = weights.pivot(index="instant", columns="edge_id", values="travel_time_s")
    clock, is_weekday = weights.index, weights.index.day_of_week < 5
    is_off_peak = clock.hour.isin(range(6, 22)) & ~(is_weekday & clock.hour.isin([6, 7, 8, 16, 17, 18]))
    free_flow_s = 1 / (1 / weights[is_off_peak]).quantile(0.85)
    usual_s = weights[is_weekday].groupby(clock[is_weekday].time).median()

    def crossings(edge_ids, instant):
        """Each link of a path, its edges, when it is entered and how long it takes."""
        done, entered_s = [], 0.0
        for link, run in groupby(edge_ids, links.get):
            done += (edges := list(run))
            left_s = driver.drive(done, int(instant.timestamp()))[0]
            if link:
                yield link, edges, (instant + pd.Timedelta(seconds=entered_s)).floor("15min"), left_s - entered_s
            entered_s = left_s

    journeys, delays_s, day = Counter(), Counter(), "date = '2024-03-20'"
    best = query(town.warehouse, f"FROM journey_times WHERE {day} AND hour = 8 AND rank IS NULL")
    for row in best.itertuples():
        for link, edges, _, time_s in crossings(paths[row.pair_id, row.best_rank], row.instant):
            journeys[link] += 1
            delays_s[link] += time_s - free_flow_s[edges].sum()
        worst_s, worst = max(
            (time_s - usual_s.loc[at.time(), edges].sum(), link)
            for link, edges, at, time_s in crossings(paths[row.pair_id, 1], row.instant)
        )
        assert row.worst_link_id == worst if worst_s > 1 else pd.isna(row.worst_link_id)
        assert worst_s <= 1 or row.worst_link_excess_s == pytest.approx(worst_s, abs=0.5)
    assert best["best_rank"].nunique() > 1
    published = query(town.warehouse, f"FROM link_days WHERE {day} AND period = 'morning' AND journeys > 0")
    assert published.set_index("link_id")["journeys"].to_dict() == journeys
    assert published.set_index("link_id")["delay_s"].to_dict() == pytest.approx(dict(delays_s), abs=1e-5)


@pytest.mark.slow
def test_a_study_can_keep_only_the_best_of_the_k_and_any_number_of_pairs_at_once_gives_its_rows(
    small_town, monkeypatch
):
    def read():
        tables = {table: f"SELECT * EXCLUDE (geometry) FROM {table}" for table in ("paths", "reliability")}
        tables |= {"link_days": "FROM link_days", "best": "SELECT * EXCLUDE first_path_s FROM journey_times"}
        tables["best"] += " WHERE rank IS NULL"
        return {table: query(small_town.warehouse, sql) for table, sql in tables.items()}

    small_town.run()
    before = read()
    small_town.set("solve", 'journey_times = "best"')
    monkeypatch.setattr(step, "_MOST_PAIRS_AT_ONCE", 2)
    small_town.run()
    for table, rows in read().items():
        pd.testing.assert_frame_equal(rows, before[table])
    assert query(small_town.warehouse, "FROM journey_times WHERE rank IS NOT NULL").empty


@pytest.mark.slow
def test_the_brief_summary_gives_the_busiest_hour_of_working_days(tmp_path):
    town = SmallTown(tmp_path, hours=[3, 8])
    brief = town.run().brief()
    rows = query(town.warehouse, "FROM advice('2024-03') WHERE day_type = 'working' AND hour = 8").set_index("name")
    typical, allow = (rows[["typical_s", "allow_s"]].mean() / 60).tolist()
    assert f"allow {allow:.1f} min for the average journey at 08:00" in brief
    assert f"typically takes {typical:.1f} min" in brief
    assert f"{(rows['allow_s'] - rows['typical_s']).idxmax()} at 08:00 needs the most slack" in brief
    assert "This advice is cautious" in brief
    assert "the best of 2 paths lost" in brief
