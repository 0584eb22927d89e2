"""Each of a planner's questions is one query in a plain DuckDB, and agrees with pandas."""

import shutil
from datetime import time

import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support.warehouses import query
from ttp_pipeline.months import Month
from ttp_pipeline.warehouse.definitions import described
from ttp_pipeline.warehouse.derived import derived_views, macros
from ttp_pipeline.warehouse.kinds import warehouse_at

SPAN = ("2024-03-10", "2024-04-20")
BEFORE, AFTER = ("2024-03-04", "2024-03-31"), ("2024-04-01", "2024-04-24")
JOURNEY = ["pair_id", "hour", "day_type"]
CHANGE = ["before_days", "after_days", "before_s", "after_s", "change_low_s", "change_high_s"]


@pytest.fixture(scope="module")
def ask(town):
    config = {"autoload_known_extensions": False, "autoinstall_known_extensions": False}

    def rows(sql, *parameters):
        with duckdb.connect(town.warehouse / "ttp.duckdb", read_only=True, config=config) as connection:
            return connection.execute(sql, parameters).df()

    return rows


def stored(town, table):
    files = {month: town.warehouse / table / f"month={month}" / "data.parquet" for month in ("2024-03", "2024-04")}
    rows = pd.concat([pd.read_parquet(path).assign(month=month) for month, path in files.items()], ignore_index=True)
    return rows.astype({"date": "datetime64[us]"}) if "date" in rows else rows


@pytest.fixture(scope="module")
def journeys(town):
    return stored(town, "journey_times")


@pytest.fixture(scope="module")
def best(journeys):
    return journeys[journeys["rank"].isna()]


@pytest.fixture(scope="module")
def readings(town, best):
    """The observed link times, with their local dates and hours."""
    rows = stored(town, "link_times").query("is_observed")
    rows["date"] = rows["instant"].dt.tz_convert("Europe/London").dt.tz_localize(None).dt.normalize()
    rows["period"] = np.select(
        [~rows["hour"].between(6, 19), rows["hour"] < 10, rows["hour"] < 16], ["night", "morning", "midday"], "evening"
    )
    return rows.merge(best[["date", "day_type"]].drop_duplicates())


def assert_same(answer, expected):
    found = answer.set_index(expected.index.names).sort_index()[expected.columns]
    assert list(found.index) == list(expected.index)
    assert len(found) > 0
    assert found.to_numpy(float) == pytest.approx(expected.to_numpy(float), rel=1e-4, abs=0.05, nan_ok=True)


def spread(rows, keys):
    groups = rows.groupby(keys)
    times_s, observed = groups["driven_s"], groups["observed_share"].mean()
    return pd.DataFrame(
        {"departures": times_s.size(), "mean_s": times_s.mean()}
        | {f"p{percent}_s": times_s.quantile(percent / 100) for percent in (50, 80, 95)}
        | {
            "buffer_index": (times_s.quantile(0.95) - times_s.mean()) / times_s.mean(),
            "planning_time_index": times_s.quantile(0.95) / groups["free_flow_s"].mean(),
            "is_thin": (times_s.size() < 20) | (observed < 0.5),
        }
    )


def mean_error(days_s):
    """The variance of the mean and its degrees of freedom, for days that follow an AR(1) process."""
    days, apart_s = len(days_s), days_s.to_numpy() - days_s.mean()
    seen = apart_s[1:] @ apart_s[:-1] / (apart_s @ apart_s)
    alike = np.clip(seen + (1 + 4 * seen) / days, 0, 0.9)
    freedom = max(days * (1 - alike) / (1 + alike) - 1, 1)
    return apart_s.var() / freedom, max(freedom, min(days - 1, 3))


def interval(days):
    """From time_s and the imputed share, for each date."""
    dates = days.index.get_level_values("date").to_series()
    before, after = (days[dates.between(*span).to_numpy()] for span in (BEFORE, AFTER))
    before_s, after_s, margin_s = before["time_s"].mean(), after["time_s"].mean(), np.nan
    if min(len(before), len(after)) > 1:
        variances, freedoms = np.transpose([mean_error(each["time_s"]) for each in (before, after)])
        assumed = np.square([0.005, 0.03 * before["imputed"].mean(), 0.03 * after["imputed"].mean()]) * before_s**2
        variance = variances.sum() + assumed.sum()
        freedom = np.floor(min(variance**2 / (variances**2 / freedoms).sum(), 1000) + 1e-9)
        margin_s = stats.t.ppf(0.975, freedom) * np.sqrt(variance)
    change_s = after_s - before_s
    figures = [len(before), len(after), before_s, after_s, change_s - margin_s, change_s + margin_s]
    return pd.Series(dict(zip(CHANGE, figures, strict=True)))


def changes(days_s, imputed=0.0):
    days = days_s.to_frame("time_s").assign(imputed=imputed)
    found = days.groupby(level=days.index.names[:-1]).apply(interval)
    return found[(found["before_days"] > 0) & (found["after_days"] > 0)]


def test_a_months_reliability(ask, best):
    assert set(best["day_type"]) == {"working", "weekend", "holiday"}
    assert_same(ask("FROM journey_reliability"), spread(best, ["month", *JOURNEY]))


@pytest.mark.parametrize("rank", [None, 2])
def test_reliability_over_any_span(ask, journeys, rank):
    rows = journeys[journeys["date"].between(*SPAN) & (journeys["rank"].fillna(0) == (rank or 0))]
    assert_same(ask("FROM journey_reliability_between(?, ?, path_rank := ?)", *SPAN, rank), spread(rows, JOURNEY))


@pytest.mark.parametrize("arrive_by", ["08:40", "09:00", "17:35", "01:00"])
def test_when_to_leave(ask, best, arrive_by):
    deadline = pd.Timedelta(f"{arrive_by}:00").total_seconds()
    rows = best.assign(allow_s=(deadline - 3600 * best["hour"].astype(int) - 60 * best["minute"].astype(int)) % 86_400)
    on_time = (rows["driven_s"] <= rows["allow_s"]).groupby([rows["pair_id"], rows["day_type"], rows["allow_s"]])
    enough = on_time.mean().rename("on_time_share")[20 * on_time.sum() >= 19 * on_time.size()]
    answer = ask("FROM when_to_leave(NULL, ?)", arrive_by)
    assert_same(answer, enough.reset_index("allow_s").groupby(level=[0, 1]).first())
    leave_s = (deadline - answer["allow_s"]) % 86_400
    assert answer["leave_at"].tolist() == [time(int(at_s // 3600), int(at_s % 3600 // 60)) for at_s in leave_s]
    solved_next = ((leave_s + 900) // 3600).isin([3, 8, 17])
    assert answer["is_latest"].tolist() == (solved_next | (answer["allow_s"] <= 900)).tolist()
    assert set(ask("FROM when_to_leave(?, ?)", best["pair_id"].iloc[0], arrive_by)["pair_id"]) == {
        best["pair_id"].iloc[0]
    }


@pytest.mark.parametrize("is_one_journey", [False, True])
def test_the_worst_days_and_their_links(ask, best, is_one_journey):
    pair, hours = (best["pair_id"].iloc[0], [8]) if is_one_journey else (None, None)
    rows = best[best["date"].between(*SPAN) & (best["observed_share"] > 0)]
    rows = rows[(rows["pair_id"] == pair) & (rows["hour"] == 8)] if is_one_journey else rows
    rows = rows.assign(excess_s=rows["driven_s"] - rows["usual_s"])
    answer = ask("FROM worst_days(?, ?, pair := ?, hours := ?)", *SPAN, pair, hours)
    assert_same(answer, rows.groupby("date")[["usual_s", "excess_s"]].mean())
    assert answer.query("not is_thin")["excess_s"].is_monotonic_decreasing
    for day in answer.head(5).itertuples():
        trips = rows[rows["date"] == day.date]
        blame_s = np.minimum(trips["worst_link_excess_s"], trips["excess_s"]).clip(lower=0)
        worst_s = (blame_s.groupby(trips["worst_link_id"]).sum() / len(trips)).nlargest(3).loc[lambda s: s > 0]
        assert [link["link_id"] for link in day.links] == list(worst_s.index)
        assert [link["excess_s"] for link in day.links] == pytest.approx(list(worst_s))
        assert all(link["road"] for link in day.links)


def test_journeys_that_changed(ask, best):
    days = best[best["observed_share"] > 0].groupby([*JOURNEY, "date"])[["driven_s", "observed_share"]].mean()
    expected = changes(days["driven_s"], 1 - days["observed_share"])
    assert_same(ask("FROM journey_changes(?, ?, ?, ?) WHERE NOT is_corridor", *BEFORE, *AFTER), expected)


def test_roads_that_changed(town, ask, readings):
    edges = stored(town, "link_edges").merge(stored(town, "edges"), on=["month", "edge_id"])
    edges["road"] = edges["ref"].where(edges["highway"].str.match("motorway|trunk")).fillna(edges["name"])
    lengths_m = edges.groupby(["link_id", "road"])["length_m"].sum().round(3)
    roads = dict(lengths_m.groupby("link_id").idxmax().tolist())
    rows = readings[readings["date"].between(BEFORE[0], AFTER[1])].assign(road=lambda rows: rows["link_id"].map(roads))
    cells = rows.groupby(["road", "period", "day_type", "link_id", "date"])["travel_time_s"].mean()

    def road_days_s(times_s):
        table = times_s.droplevel([0, 1, 2]).unstack("link_id")
        table = table.loc[:, table.loc[: BEFORE[1]].notna().any() & table.loc[AFTER[0] :].notna().any()]
        return (table.sum(axis=1) / (table.notna() @ table.mean()) * table.mean().sum()).dropna().astype(float)

    days_s = pd.concat({key: road_days_s(part) for key, part in cells.groupby(level=[0, 1, 2])})
    days_s.index.names = ["road", "period", "day_type", "date"]
    assert_same(ask("FROM road_changes(?, ?, ?, ?)", *BEFORE, *AFTER), changes(days_s))


def test_students_t(ask):
    answer = ask("SELECT range AS freedom, ttp_student_t(range) AS t FROM range(1, 400)")
    assert answer["t"].to_numpy() == pytest.approx(stats.t.ppf(0.975, answer["freedom"]), abs=1e-3)


def test_bottlenecks(town, ask):
    rows = stored(town, "link_days").query("day_type == 'working' and period == 'morning' and journeys > 0")
    expected = rows[rows["date"].between(*SPAN)].groupby("link_id")[["journeys", "delay_s"]].sum()
    answer = ask("FROM bottlenecks(?, ?, periods := ['morning'])", *SPAN)
    assert_same(answer, expected.assign(mean_delay_s=expected["delay_s"] / expected["journeys"]))
    assert answer.query("not is_thin")["delay_s"].is_monotonic_decreasing
    assert answer["delay_share"].sum() == pytest.approx(1)


def test_lottr_over_a_year_pools_the_readings_of_its_months(ask, readings):
    def ratio(times_s):
        high, median = np.percentile(times_s.round(), [80, 50], method="inverted_cdf")
        return np.round(high / median, 2)

    rows = readings[readings["period"] != "night"]
    period = rows["period"].where(rows["date"].dt.day_of_week < 5, "weekend")
    expected = rows.groupby(["link_id", period])["travel_time_s"].agg(ratio).groupby("link_id").max()
    answer = ask("FROM annual_lottr(2024) ORDER BY link_id")
    assert answer.set_index("link_id")["lottr"].to_dict() == pytest.approx(expected.to_dict())
    assert set(answer["months"]) == {2}


def test_every_macro_has_a_comment(ask):
    comments = ask("SELECT function_name, comment FROM duckdb_functions() WHERE NOT internal")
    assert {macro.name for macro in macros()} <= set(comments.dropna()["function_name"])


@pytest.mark.parametrize("macro", [each for each in macros() if not each.name.startswith("ttp_")], ids=lambda m: m.name)
def test_the_described_columns_of_a_macro_are_its_columns(ask, macro):
    values = {"month": "2024-03", "calendar_year": 2024, "corridor": "a", "pair": "a", "arrive_by": "09:00"}
    arguments = [repr(values.get(name, SPAN[0])) for name in macro.parameters.split(", ") if ":=" not in name]
    columns = ask(f"DESCRIBE FROM {macro.name}({', '.join(arguments)})")["column_name"]
    assert sorted(described(macro.name).columns) == sorted(columns)


@pytest.mark.slow
def test_a_month_from_before_driven_times_has_no_rows_and_hides_no_others(town, tmp_path, ask):
    copied = shutil.copytree(town.warehouse, tmp_path / "copy", ignore=shutil.ignore_patterns("_cache"))
    questions = [
        "journey_reliability_between('2024-03-01', '2024-04-30')",
        "when_to_leave(NULL, '09:00')",
        "worst_days('2024-03-01', '2024-04-30')",
        "bottlenecks('2024-03-01', '2024-04-30')",
        "annual_lottr(2024)",
        "journey_changes('2024-03-01', '2024-04-15', '2024-04-16', '2024-04-30')",
        "road_changes('2024-03-01', '2024-04-15', '2024-04-16', '2024-04-30')",
    ]
    for month, has_answers in ((Month(2024, 3), True), (Month(2024, 4), False)):
        for table in ("journey_times", "link_days", "link_periods"):
            shutil.rmtree(copied / table / f"month={month}")
        warehouse_at(copied).relink()
        assert [each for each in questions if query(copied, f"FROM {each}").empty == has_answers] == []
    assert [view for view in derived_views() if query(copied, f"FROM {view} LIMIT 1").empty] == ["journey_reliability"]
