from contextlib import contextmanager

import duckdb
import numpy as np
import pandas as pd
import pytest

from tests.support.corridor_town import MARCH_SPAN
from tests.support.small_town import SmallTown
from tests.support.warehouses import query
from ttp_pipeline import open_results

SPANS = "'2024-03-01', '2024-03-17', '2024-03-18', '2024-03-31'"


@contextmanager
def with_times(warehouse, rows):
    """The warehouse, with other rows in `corridor_times`."""
    with open_results(warehouse) as connection:
        connection.register("other_times", rows)
        connection.execute(
            "CREATE TABLE kept AS FROM corridor_times LIMIT 0; INSERT INTO kept BY NAME FROM other_times"
        )
        connection.execute("CREATE OR REPLACE VIEW corridor_times AS FROM kept")
        yield connection


def test_the_means_are_those_of_the_chosen_departures(corridor_warehouse):
    rows = query(
        corridor_warehouse, "FROM corridor_times WHERE hour = 8 AND day_type = 'working' AND date != '2024-03-05'"
    )
    assert rows["observed_share"].min() > 0
    means_s = rows.groupby(["corridor_id", rows["date"] >= "2024-03-18"])["driven_s"].mean()
    options = "control := ['ring-north', 'cedar-west'], hours := [8], except_dates := ['2024-03-05']"
    (row,) = query(corridor_warehouse, f"FROM before_after('cedar-east', {SPANS}, {options})").itertuples()
    (before_s, after_s), control_s = means_s["cedar-east"], means_s["ring-north"] + means_s["cedar-west"]
    expected = before_s, after_s, after_s - before_s * control_s[True] / control_s[False]
    assert (row.before_s, row.after_s, row.change_s) == pytest.approx(expected)
    assert (row.before_days, row.after_days, row.is_thin) == (10, 9, False)
    assert row.change_low_s < row.change_s < row.change_high_s


@pytest.mark.slow
def test_a_pair_is_compared_like_a_corridor(corridor_warehouse):
    rows = query(corridor_warehouse, "FROM journey_times WHERE rank IS NULL AND day_type = 'weekend' AND hour = 23")
    pair = rows["pair_id"][0]
    means_s = rows[rows["pair_id"] == pair].groupby(rows["date"] >= "2024-03-18")["driven_s"].mean()
    (row,) = query(
        corridor_warehouse, f"FROM before_after(?, {SPANS}, hours := 23, day_types := ['weekend'])", pair
    ).itertuples()
    assert (row.change_s, row.after_days, row.is_thin) == (pytest.approx(means_s[True] - means_s[False]), 4, True)


@pytest.mark.slow
def test_rush_hours_that_went_unobserved_are_not_an_improvement(corridor_warehouse):
    rows = query(corridor_warehouse, "FROM corridor_times")
    rows["driven_s"] = np.where(rows["hour"] == 8, 600.0, 200.0)
    rows.loc[(rows["hour"] == 8) & (rows["date"] > "2024-03-19"), "observed_share"] = 0
    with with_times(corridor_warehouse, rows) as connection:
        found = connection.sql(f"SELECT change_s, is_clear FROM before_after('cedar-east', {SPANS})").fetchone()
    assert found == (pytest.approx(0, abs=1e-6), False)


@pytest.mark.slow
def test_a_change_in_the_doubted_readings_is_named(corridor_warehouse):
    rows = query(corridor_warehouse, "FROM corridor_times")
    rows["poor_share"] = 0.4 * ((rows["corridor_id"] == "cedar-east") & (rows["date"] >= "2024-03-18"))
    with with_times(corridor_warehouse, rows) as connection:
        question = f"SELECT caveat FROM before_after(?, {SPANS})"
        doubted, sound = (connection.execute(question, [name]).fetchone()[0] for name in ("cedar-east", "cedar-west"))
    assert ("faulty sensor" in doubted, sound) == (True, None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "message"),
    [
        (f"before_after('cedar', {SPANS})", "Unknown pair or corridor 'cedar'"),
        (f"before_after('cedar-east', {SPANS}, control := 'lost')", "Unknown pair or corridor 'lost'"),
        (f"before_after('cedar-east', {SPANS}, control := 'cedar-east')", "its own control"),
        (f"before_after('cedar-east', {SPANS}, hours := [9])", r"only for the hours \[8, 23\]"),
        (f"before_after('cedar-east', {SPANS}, day_types := ['weekday'])", "working, weekend and holiday"),
        (f"before_after('cedar-east', {MARCH_SPAN}, '2024-03-31', '2024-03-31')", "overlap"),
        (f"before_after('cedar-east', {MARCH_SPAN}, '2024-05-01', '2024-05-31')", "outside the published months"),
        ("before_after('cedar-east', '2024-03-10', '2024-03-01', '2024-03-18', '2024-03-31')", "reversed"),
        (f"speed_scan('lost', {MARCH_SPAN})", "was skipped: the feed has no link 'nowhere'"),
        (f"speed_scan('cedar', {MARCH_SPAN})", "Unknown corridor 'cedar'"),
        ("speed_scan('cedar-east', '2023-01-01', '2023-01-31')", "outside the published months"),
        ("delay_cost('2024-03-31', '2024-03-01')", "reversed"),
    ],
)
def test_a_question_with_no_answer_is_an_error_that_says_why(corridor_warehouse, question, message):
    with pytest.raises(duckdb.InvalidInputException, match=message):
        query(corridor_warehouse, f"FROM {question}")


@pytest.mark.slow
def test_a_planted_minute_is_found_while_the_whole_town_slows_by_a_tenth(tmp_path):
    """April repeats the demo's traffic with new noise in each reading, so that the truth is known."""
    town = SmallTown(tmp_path, blocks=6, hours=[8, 17], has_corridors=True, months=["2024-03", "2024-04"])
    corridors = pd.read_csv(town.inputs / "corridors.csv").set_index("corridor_id")
    works_link, generator = corridors["link_ids"]["cedar-west"].split(";")[1], np.random.default_rng(0)

    def traffic(readings, local, *, is_after):
        usual_s = readings["link_id"].map(lambda link_id: 50 + int(link_id[1:]) % 7 * 5).astype(float)
        town_wide = np.exp(0.12 * generator.standard_normal(32))[local.day] * (1 + 0.5 * local.hour.isin([8, 17]))
        times_s = usual_s * town_wide * np.exp(0.1 * generator.standard_normal(len(readings)))
        times_s = 1.1 * times_s + 60 * (readings["link_id"] == works_link) if is_after else times_s
        return readings.assign(travel_time_s=times_s.where(readings["travel_time_s"] > 0, -1))

    for month in ("2024-03", "2024-04"):
        town.edit_readings(lambda *rows, month=month: traffic(*rows, is_after=month == "2024-04"), month)
        town.run(month)
    question = f"FROM before_after('cedar-west', {MARCH_SPAN}, '2024-04-01', '2024-04-30', control := ?)"
    (controlled,), (alone,) = (
        query(town.warehouse, question, control).itertuples() for control in ("ring-north", None)
    )
    assert (controlled.change_s, controlled.is_clear) == (pytest.approx(60, abs=8), True)
    assert controlled.change_low_s < 60 < controlled.change_high_s
    assert alone.change_s > 75


@pytest.mark.slow
@pytest.mark.extended
@pytest.mark.parametrize("control", ["ring-north", None])
def test_with_nothing_planted_the_interval_holds_zero(corridor_warehouse, control):
    """Each road has skewed days of its own, which come in runs, on top of the town's."""
    rows = query(corridor_warehouse, "FROM corridor_times WHERE corridor_id IN ('cedar-east', 'ring-north')")
    day, road = rows["date"].dt.day.to_numpy(), (rows["corridor_id"] == "ring-north").to_numpy(int)
    generator, persistence, trials, held = np.random.default_rng(1), 0.5, 100, 0
    widths_s = []
    with with_times(corridor_warehouse, rows) as connection:
        for _ in range(trials):
            days = generator.standard_normal((32, 3))
            for at in range(1, 32):
                days[at] = persistence * days[at - 1] + np.sqrt(1 - persistence**2) * days[at]
            noise = 0.1 * days[day, road] + 0.1 * days[day, 2] + 0.1 * generator.standard_normal(len(rows))
            slowing = 1.1 ** ((day >= 18) & (control is not None))
            connection.register("other_times", rows.assign(driven_s=(400 - 100 * road) * np.exp(noise) * slowing))
            connection.execute("TRUNCATE kept; INSERT INTO kept BY NAME FROM other_times")
            question = f"SELECT change_low_s, change_high_s FROM before_after('cedar-east', {SPANS}, control := ?)"
            low_s, high_s = connection.execute(question, [control]).fetchone()
            held, widths_s = held + (low_s < 0 < high_s), [*widths_s, high_s - low_s]
    print(held / trials, np.median(widths_s))
    assert held / trials >= 0.93
    assert np.median(widths_s) < 400
