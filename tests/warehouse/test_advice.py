"""The advice holds in the month after it, and depends only on the months up to its own."""

import json
import shutil
from datetime import time

import duckdb
import numpy as np
import pandas as pd
import pytest
import shapely

from benchmarks.advice import ON_TIMES, define_history, synthetic_year, working_days
from tests.support.small_town import SmallTown
from tests.support.warehouses import query
from ttp_pipeline.storage.database import connect

JOURNEY = ["pair_id", "hour", "day_type"]


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    with connect() as connection:
        define_history(connection, tmp_path_factory.mktemp("year"), synthetic_year(100))
        yield connection


@pytest.mark.parametrize("on_time", ON_TIMES)
def test_it_holds_through_a_year_of_drift_seasons_and_runs_of_bad_days(year, on_time):
    share, past_share, _ = working_days(year, on_time)
    assert share == pytest.approx(on_time, abs=0.02)
    assert past_share < on_time - 0.02


def test_later_months_change_nothing(year, history):
    spring = history(synthetic_year(100).query("date < '2023-05-01'"))
    rows = [each.sql("FROM advice('2023-04')").df() for each in (year, spring)]
    pd.testing.assert_frame_equal(*rows, check_exact=True)
    assert rows[0][["months", "checked_months", "is_cautious"]].drop_duplicates().to_numpy().tolist() == [[3, 3, False]]


def test_past_its_twelve_months_of_memory_the_backtest_drives_the_advice_that_was_given(history):
    departures = synthetic_year(1, pairs=2, days=365 + 181)
    connection = history(departures)
    driven = departures.query("date >= '2024-06-01'").merge(connection.sql("FROM advice('2024-05')").df(), on=JOURNEY)
    expected = (driven["driven_s"] <= driven["allow_s"] + 0.01).groupby(driven["day_type"]).mean()
    found = connection.sql("FROM backtest()").df().query("month == '2024-06'").set_index("day_type")
    assert found["on_time_share"].to_dict() == pytest.approx(expected.to_dict())
    assert set(driven["checked_months"]) == {12}


def test_one_month_is_cautious_and_says_so(year):
    rows = year.sql("FROM advice('2023-01')").df()
    driven = synthetic_year(100).query("date < '2023-02-01'").merge(rows, on=JOURNEY)
    assert rows["is_cautious"].all()
    assert (driven["driven_s"] <= driven["allow_s"]).mean() == pytest.approx(0.975, abs=0.003)


def test_imputed_departures_do_not_shrink_it_and_a_wholly_imputed_pair_still_gets_some(history):
    departures = synthetic_year(2, pairs=3, days=31)
    is_lost = (departures["date"].dt.day > 15) | (departures["pair_id"] == "p2")
    filled = departures.assign(driven_s=departures["driven_s"].mask(is_lost, 500.0), observed_share=1.0 - is_lost)
    rows, seen = (history(each).sql("FROM advice('2023-01')").df() for each in (filled, departures[~is_lost]))
    assert rows.query("pair_id != 'p2'")["allow_s"].tolist() == seen["allow_s"].tolist()
    unseen = rows.query("pair_id == 'p2'")
    assert len(unseen) == 6
    assert (unseen["is_thin"] & (unseen["typical_s"] == 500) & (unseen["allow_s"] > 520)).all()


@pytest.mark.parametrize(("moved_m", "months"), [(0.03, 3), (40, 3), (60, 1)])
def test_history_outlasts_a_rounded_end_but_not_a_moved_one(history, moved_m, months):
    lines = [shapely.LineString([(0, 50), (0.1, 50 + north_m / 111_195)]).wkb for north_m in (0, 0, moved_m)]
    pairs = pd.DataFrame({"month": ["2023-01", "2023-02", "2023-03"], "geometry": lines})
    connection = history(synthetic_year(3, pairs=1, days=90), pairs=pairs.assign(pair_id="p0", status="solved"))
    assert set(connection.sql("FROM advice('2023-03')").df()["months"]) == {months}


def test_a_pair_that_is_skipped_for_a_month_keeps_its_history(history):
    departures = synthetic_year(3, pairs=2, days=90)
    connection = history(departures[(departures["pair_id"] == "p0") | (departures["date"].dt.month != 2)])
    assert dict(connection.sql("SELECT pair_id, months FROM advice('2023-03')").fetchall()) == {"p0": 3, "p1": 2}


def test_the_backtest_drives_last_months_route_whatever_its_rank_is_now(town):
    advised = query(town.warehouse, "FROM advice('2024-03')")
    paths = query(
        town.warehouse,
        "SELECT month, pair_id, hour, rank, edge_ids::VARCHAR AS way FROM paths WHERE method = 'exact' AND k = 3",
    )
    march, april = (paths[paths["month"] == month].drop(columns="month") for month in ("2024-03", "2024-04"))
    followed = advised.merge(march).rename(columns={"rank": "old_rank"}).merge(april, "left")
    assert (followed["rank"].dropna() != followed["old_rank"][followed["rank"].notna()]).any()
    own = query(town.warehouse, "SELECT DISTINCT pair_id, hour, rank AS own_rank FROM advice('2024-04')")
    followed = followed.merge(own).assign(rank=lambda rows: rows["rank"].fillna(rows["own_rank"]).astype(int))
    times = query(town.warehouse, "FROM journey_times WHERE month = '2024-04' AND observed_share > 0 AND rank > 0")
    driven = times.merge(followed, on=[*JOURNEY, "rank"])
    late_s = (driven["driven_s"] - driven["allow_s"]).clip(lower=0)
    expected = pd.DataFrame({"on_time_share": late_s <= 0.01, "cost_s": driven["allow_s"] + 20 * late_s})
    found = query(town.warehouse, "FROM backtest(month := '2024-04')").set_index("day_type").sort_index()
    assert found[expected.columns].to_numpy() == pytest.approx(
        expected.groupby(driven["day_type"]).mean().to_numpy(), abs=0.006
    )


@pytest.mark.parametrize("arrive_by", ["08:05", "08:40", "12:00", "00:05"])
def test_the_minute_to_leave_is_the_last_that_is_early_enough(year, arrive_by):
    hours = year.sql("FROM advice('2023-02') WHERE pair_id = 'p1' AND day_type = 'working'").df().set_index("hour")
    deadline = int(arrive_by[:2]) * 60 + int(arrive_by[3:])
    for ahead in range(24 * 60):
        hour, minute = divmod((deadline - ahead) % (24 * 60), 60)
        if hour in hours.index:
            around_s = hours["allow_s"].reindex([hour - 1, hour, hour + 1]).fillna(hours["allow_s"][hour])
            allow_s = max(around_s[hour], np.interp(minute, [-37.5, 22.5, 82.5], around_s))
            if allow_s <= 60 * ahead:
                break
    found = year.execute("FROM leave_by('p1', ?, month := '2023-02') WHERE day_type = 'working'", [arrive_by]).df()
    assert found[["leave_at", "is_latest"]].to_numpy().tolist() == [[time(hour, minute), arrive_by.startswith("08")]]
    assert found["allow_s"].item() == pytest.approx(allow_s, abs=0.051)


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ("advice('2019-01')", "2019-01 is not published. These are: 2024-03, 2024-04"),
        ("advice('2024-03', on_time := 95)", "on_time is a share"),
        ("leave_by('nowhere', '09:00')", "Unknown pair 'nowhere'"),
        ("when_to_leave('nowhere', '09:00')", "Unknown pair 'nowhere'"),
        ("worst_days('2024-03-01', '2024-03-31', pair := 'nowhere')", "Unknown pair 'nowhere'"),
        ("worst_days('2024-03-20', '2024-03-10')", "2024-03-20 to 2024-03-10 is reversed"),
        ("journeys_between('2024-04-01', '2024-03-01')", "is reversed"),
        ("journey_reliability_between('2025-01-01', '2025-01-31') WHERE hour = 8", "outside the published months"),
        ("journey_changes('2024-03-31', '2024-03-01', '2024-04-01', '2024-04-30')", "is reversed"),
        ("journey_changes('2024-03-01', '2024-03-31', '2024-05-01', '2024-05-31')", "outside the published months"),
        ("road_changes('2024-03-01', '2024-03-31', '2024-04-30', '2024-04-01')", "is reversed"),
        ("road_changes('2023-03-01', '2023-03-31', '2023-04-01', '2023-04-30')", "outside the published months"),
        ("annual_lottr(2023)", "outside the published months"),
    ],
)
def test_a_question_that_can_have_no_answer_names_the_cause(town, question, cause):
    with pytest.raises(duckdb.Error, match=cause):
        query(town.warehouse, f"FROM {question}")


def test_the_command_prints_the_backtest(town, ttp):
    study_file = town.warehouse.parent / "study.toml"
    working, *_ = json.loads(ttp("backtest", study_file, "--format", "json").out)
    assert f"On working days it was enough {working['on_time_share']:.1%}" in ttp("backtest", study_file).out
    refused = ttp("backtest", study_file, "--on-time", 95)
    assert (refused.status, "is a share" in refused.err) == (2, True)


@pytest.mark.slow
def test_the_order_of_runs_changes_no_advice_and_a_summary_says_how_it_fared(tmp_path, ttp):
    months = ["2024-03", "2024-04"]
    town = SmallTown(tmp_path, months=months)
    assert town.run("2024-04").advice_check is None
    assert "two months in a row" in ttp("backtest", town.study_file).err
    town.run("2024-03")
    backwards = query(town.warehouse, "FROM advice('2024-04')")
    summary = town.run("2024-04")
    pd.testing.assert_frame_equal(query(town.warehouse, "FROM advice('2024-04')"), backwards, check_exact=True)
    share = query(town.warehouse, "FROM backtest() WHERE day_type = 'working'")["on_time_share"].item()
    assert summary.advice_check.on_time_share == pytest.approx(share)
    assert all(f"advice was enough {share:.0%} of the time" in text for text in (str(summary), summary.brief()))

    damaged = town.warehouse / "journey_times" / "month=2024-03" / "data.parquet"
    shutil.copyfile(town.study_file, damaged)
    assert town.run("2024-04").advice_check is None


@pytest.mark.slow
def test_where_only_the_best_of_the_k_is_kept_it_rests_on_the_first_path(small_town):
    small_town.run()
    medians = "SELECT median(driven_s) FROM journey_times WHERE rank = 1 AND observed_share > 0"
    expected = query(
        small_town.warehouse, f"{medians} GROUP BY pair_id, hour, day_type ORDER BY pair_id, hour, day_type"
    )
    small_town.set("solve", 'journey_times = "best"')
    small_town.run()
    rows = query(small_town.warehouse, "FROM advice('2024-03')")
    assert set(rows["rank"]) == {1}
    assert rows["typical_s"].tolist() == pytest.approx(expected.iloc[:, 0].tolist(), abs=0.06)
