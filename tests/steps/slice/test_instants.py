import pytest

from tests.support.small_town import SmallTown
from tests.support.warehouses import query
from ttp_pipeline.errors import GateError, InputError


def instants(town):
    counts = query(town.warehouse, "SELECT DISTINCT hour, split, instants FROM errors")
    return {(row.hour, row.split): row.instants for row in counts.itertuples()}


def outcomes(town):
    return dict(query(town.warehouse, "SELECT outcome, count FROM quality WHERE step = 'instants'").to_numpy())


@pytest.mark.parametrize(("month", "at_one"), [("2024-03", 60), ("2024-10", 68)])
def test_the_hour_of_a_clock_change_has_fewer_or_more_instants(tmp_path, month, at_one):
    town = SmallTown(tmp_path, months=[month], hours=[1, 2], pairs=1)
    town.run(month)
    assert instants(town) == {(1, "train"): 60, (1, "test"): at_one, (2, "train"): 60, (2, "test"): 64}


def test_weekdays_and_other_day_ranges(small_town):
    for line in ('day_types = "weekdays"', "train_days = [18, 31]", "test_days = [1, 4]"):
        small_town.set("solve", line)
    small_town.run()
    assert instants(small_town) == {(8, "train"): 40, (8, "test"): 8}


@pytest.mark.parametrize(
    ("skip", "tested", "outcome"), [("false", 60, "outage_filled"), ("true", 56, "outage_skipped")]
)
def test_a_silent_day_is_left_out_and_a_short_outage_is_counted(small_town, skip, tested, outcome):
    small_town.set("solve", f"skip_outages = {skip}")
    small_town.edit_readings(
        lambda readings, local: readings[(local.day != 20) & ((local.day != 21) | (local.hour != 8))]
    )
    summary = small_town.run()
    assert instants(small_town) == {(8, "train"): 60, (8, "test"): tested}
    assert outcomes(small_town) == {"kept": 116, "day_without_readings": 4, outcome: 4}
    assert ("4 of 60 test instants" in str(summary)) == (skip == "false")


def test_a_month_without_training_days_says_so(small_town):
    small_town.edit_readings(lambda readings, local: readings[local.day > 15])
    with pytest.raises(InputError, match=r"train.*1.*15"):
        small_town.run()


@pytest.mark.parametrize(
    ("key", "damage", "seen"),
    [
        ("min_observed_share", lambda readings, local: readings[(local.minute == 0) | (local.hour != 8)], r"0\.2\d\d"),
        ("min_day_share", lambda readings, local: readings[local.day <= 17], r"0\.548 \(17 of 31"),
        ("min_measured_share", lambda readings, _: readings[readings["link_id"] <= "L012"], r"0\.500 \(12 of 24"),
    ],
)
@pytest.mark.slow
def test_the_gate_gives_the_value_beside_the_threshold_and_keeps_earlier_results(small_town, key, damage, seen):
    small_town.set("gate", f"{key} = 0.8")
    small_town.run()
    earlier = query(small_town.warehouse, "SELECT run_id FROM runs")
    small_town.edit_readings(damage)
    with pytest.raises(GateError, match=rf"gate\.{key} is 0\.8, but the value seen is {seen}"):
        small_town.run()
    assert query(small_town.warehouse, "SELECT run_id FROM runs").equals(earlier)


def test_the_gate_counts_matched_links(small_town):
    with (small_town.inputs / "links.csv").open("a") as links:
        links.writelines(f"far{number},2.9,54.{number},2.91,54.{number},650,Elsewhere\n" for number in range(1, 9))
    small_town.set("gate", "min_matched_share = 0.9")
    with pytest.raises(GateError, match=r"gate\.min_matched_share is 0\.9, but the value seen is 0\.750 \(24 of 32"):
        small_town.run()
