"""A change is clear only when it is more than chance and comes from traffic."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.advice import synthetic_year
from tests.support.small_town import SmallTown
from tests.support.warehouses import query
from ttp_pipeline.storage.database import connect
from ttp_pipeline.warehouse.definitions import view_definitions

MONTHS = ["2023-01", "2023-02"]
SPANS = "'2023-01-01', '2023-01-31', '2023-02-01', '2023-02-28'"
SPRING = "'2024-03-01', '2024-03-31', '2024-04-01', '2024-04-30'"


@pytest.fixture(scope="module")
def statistics():
    with connect() as connection:
        connection.execute(view_definitions({}, only=["ttp_compared"]))
        yield connection


def compared(connection, before_s, after_s):
    spans = pd.DataFrame({"before_days_s": list(before_s), "after_days_s": list(after_s)}).reset_index()
    connection.register("spans", spans.assign(known_variance=0.0, study_s=0.0, map_s=0.0, sensor_s=0.0))
    return connection.sql("FROM ttp_compared(spans) ORDER BY index").df()


@pytest.mark.parametrize("run_days", [1, 3, 5])
def test_intervals_hold_when_bad_days_come_in_runs(statistics, run_days):
    random = np.random.default_rng(run_days)
    is_bad = random.random((21, 2, 2000)) < 0.15
    for day in range(1, 21):
        is_bad[day] = random.random((2, 2000)) < np.where(is_bad[day - 1], 1 - 1 / run_days, 0.18 / run_days)
    before_s, after_s = np.moveaxis(600 + 120 * is_bad + random.normal(0, 30, is_bad.shape), 0, -1)
    rows = compared(statistics, before_s, after_s)
    assert 0.93 <= (rows["change_low_s"] * rows["change_high_s"] < 0).mean() <= 0.99
    assert rows["is_clear"].mean() <= 0.02


def test_a_long_list_holds_its_share_of_false_alarms(statistics):
    before_s, after_s = np.random.default_rng(0).normal(600, 30, (2, 2000, 20))
    after_s[:200] += 60
    rows = compared(statistics, before_s, after_s)
    assert rows["is_clear"][:200].mean() > 0.8
    assert rows["is_clear"][200:].sum() <= 0.05 * rows["is_clear"].sum()
    assert rows["is_clear"].tolist() == (stats.false_discovery_control(rows["chance"].clip(upper=1)) <= 0.05).tolist()


def test_the_chance_of_a_t(statistics):
    rows = statistics.sql("SELECT t, n, ttp_chance(t, n) AS p FROM range(1, 6) AS a(t), range(3, 99) AS b(n)").df()
    assert rows["p"].to_numpy() == pytest.approx(2 * stats.t.sf(rows["t"], rows["n"]), rel=0.15)


def two_months(slower=1.0):
    departures = synthetic_year(0, pairs=1, days=59)
    noise = np.random.default_rng(0).normal(0, 10, len(departures))
    return departures.assign(driven_s=(600 + noise) * np.where(departures["date"].dt.month == 2, slower, 1))


def causes(connection):
    rows = connection.sql(f"FROM journey_changes({SPANS}) WHERE day_type = 'working'").df()
    hours = connection.sql(f"FROM hour_changes({SPANS}) WHERE day_type = 'working'").df()
    both = pd.concat([rows, hours]).fillna({"cause": "none"})
    assert (both["is_clear"] == (both["cause"] == "traffic")).all()
    return set(both["cause"])


def runs(**february):
    row = {"format_version": 3, "timezone": "UTC", "network": {}, "map": "a"}
    solve = {"methods": ["exact"], "k": [1], "journey_times": "all"}
    return pd.DataFrame(
        {
            "month": month,
            "format_version": each["format_version"],
            "timezone": "UTC",
            "settings": json.dumps({"solve": solve, "timezone": each["timezone"], "network": each["network"]}),
            "input_hashes": json.dumps([{"role": "map", "sha256": each["map"]}]),
        }
        for month, each in zip(MONTHS, (row, row | february), strict=True)
    )


@pytest.mark.parametrize(
    ("february", "length_m", "cause"),
    [
        ({}, 8000, "traffic"),
        ({"map": "b"}, 7000, "traffic"),
        ({"map": "b"}, 8000, "map"),
        ({"network": {"turns": "ignore"}}, 8000, "study"),
        ({"timezone": "Europe/Paris"}, 7000, "study"),
    ],
)
def test_a_change_is_put_down_to_its_cause(history, february, length_m, cause):
    paths = pd.DataFrame({"month": MONTHS, "length_m": [7000.0, length_m]}).merge(
        pd.Series([7, 8, 17], name="hour"), "cross"
    )
    paths = paths.assign(pair_id="p0", method="exact", k=1, rank=1, measured_share=1.0)
    assert causes(history(two_months(1.15), runs=runs(**february), paths=paths)) == {cause}


def test_a_change_that_imputed_times_could_make_is_not_clear(history):
    departures = two_months(0.97)
    assert causes(history(departures)) == {"traffic"}
    assert causes(history(departures.assign(observed_share=np.where(departures["date"].dt.month == 2, 0.4, 1)))) == {
        "none"
    }


@pytest.fixture(scope="module")
def march(tmp_path_factory):
    town = SmallTown(tmp_path_factory.mktemp("edited"), months=["2024-03", "2024-04"])
    town.run("2024-03")
    town.run("2024-04")
    originals = {path: path.read_bytes() for path in (town.study_file, *town.inputs.glob("*.*"))}
    answers = {
        name: query(town.warehouse, f"FROM {name} ORDER BY ALL")
        for name in (f"road_changes({SPRING})", "annual_lottr(2024)")
    }
    return town, originals, answers


@pytest.fixture
def edited(march):
    """A town with March published, whose inputs a test edits before it runs April."""
    town, originals, _ = march
    for path, content in originals.items():
        path.write_bytes(content)
    return town


@pytest.mark.slow
def test_renumbered_links_keep_their_history(edited, march):
    links = pd.read_csv(edited.inputs / "links.csv", dtype={"link_id": str})
    new_id = dict(zip(links["link_id"], np.roll(links["link_id"], 5), strict=True))
    links.assign(link_id=links["link_id"].map(new_id)).to_csv(edited.inputs / "links.csv", index=False)
    edited.edit_readings(lambda rows, _: rows.assign(link_id=rows["link_id"].astype(str).map(new_id)), "2024-04")
    edited.run("2024-04")
    (roads, before), (year, lottr) = march[2].items()
    after = query(edited.warehouse, f"FROM {roads} ORDER BY ALL")
    assert after["change_s"].tolist() == pytest.approx(before["change_s"].tolist(), abs=0.01)
    found = query(edited.warehouse, f"FROM {year}").set_index("link_id")["lottr"].to_dict()
    assert found == dict(zip(lottr["link_id"].map(new_id), lottr["lottr"], strict=True))


@pytest.mark.slow
def test_another_k_is_compared_on_one_path(edited):
    edited.set("solve", "k = [1]")
    edited.run("2024-04")
    rows = query(edited.warehouse, f"FROM journey_changes({SPRING}) WHERE day_type = 'working' ORDER BY pair_id")
    times = query(edited.warehouse, "FROM journey_times WHERE month = '2024-03' AND rank > 0 AND observed_share > 0")
    days_s = times.groupby(["pair_id", "rank", "day_type", "date"])["driven_s"].mean()
    quickest = days_s.groupby(["pair_id", "rank"]).mean().groupby("pair_id").idxmin()
    assert rows["is_on_one_path"].all()
    assert rows["before_s"].tolist() == pytest.approx([days_s[(*key, "working")].mean() for key in quickest])


@pytest.mark.slow
def test_a_feed_in_other_units_is_a_faulty_sensor(edited):
    edited.edit_readings(lambda rows, _: rows.assign(travel_time_s=rows["travel_time_s"] * 1.609), "2024-04")
    edited.run("2024-04")
    for macro in ("journey_changes", "road_changes", "hour_changes"):
        assert set(query(edited.warehouse, f"FROM {macro}({SPRING})")["cause"].dropna()) == {"sensor"}
