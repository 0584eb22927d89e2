import numpy as np
import pandas as pd
import pytest

from tests.support.bare_study import bare_study
from ttp_pipeline.months import Month
from ttp_pipeline.steps.completeness import find_shortfall
from ttp_pipeline.study import load_study

# It ends on a Sunday on which London's clocks go forward.
MARCH = Month(2024, 3)


def shortfall(folder, is_reported, zone="Europe/London"):
    """Of twelve links, where `is_reported` is a condition on `link`, `instant`, `day`, `weekday`, `hour` and `luck`."""
    instants = pd.date_range(MARCH.start(zone), MARCH.end(zone), freq="15min", inclusive="left")
    rows = pd.MultiIndex.from_product([range(12), instants], names=["link", "instant"]).to_frame(index=False)
    local = rows.instant.dt.tz_convert(zone).dt
    luck = np.random.default_rng(0).random(len(rows))
    rows = rows.assign(day=local.day, weekday=local.day_of_week + 1, hour=local.hour + local.minute / 60, luck=luck)
    rows.assign(link_id=rows.link.astype(str)).loc[rows.eval(is_reported), ["link_id", "instant"]].to_parquet(
        folder / "readings.parquet"
    )
    return find_shortfall(load_study(bare_study(folder, "town", zone)), MARCH, folder / "readings.parquet")


@pytest.mark.parametrize(
    "is_reported",
    [
        "day > 0",
        "weekday <= 5",
        "6 <= hour < 20",
        "weekday <= 5 and hour == 8",
        "link > 2 or day < 10",
        "day < 12 or day > 15",
        "luck < 0.1 or (6 <= hour < 22 and luck < 0.7)",
    ],
    ids=["all", "weekdays", "daytime", "one period", "dead detectors", "an outage", "few probes at night"],
)
def test_a_month_as_whole_as_its_feed_ever_is(tmp_path, is_reported):
    assert shortfall(tmp_path, is_reported) is None


@pytest.mark.parametrize(
    ("is_reported", "message", "has_most_days"),
    [
        ("day <= 10", "10 of 31 days have readings, and the readings end at 2024-03-11 00:00", False),
        ("day == 1 and hour < 1", "1 of 5 days", False),
        ("day > 20", "11 of 31 days", False),
        ("day < 31", "0 of the usual 12 links report on the last day", True),
        ("day < 31 or hour < 1", "last period, and the readings end at 2024-03-31 02:00", True),
        ("day < 31 or hour < 23.75", "0 of the usual 12 links report in the last period", True),
        ("day <= 10 or link < 6", "6 of the usual 12 links report on the last day", True),
        ("day < 31 or hour < 1 or link < 2", "2 of the usual 12 links report in the last period", True),
        ("weekday <= 5 and day < 29", "on the last day", True),
        ("6 <= hour < 20 and (day < 31 or hour < 12)", "in the last period", True),
        ("day < 0", "no link has readings", False),
    ],
)
def test_a_part_of_a_month(tmp_path, is_reported, message, has_most_days):
    found = shortfall(tmp_path, is_reported)
    assert message in found.message
    assert found.has_most_days == has_most_days


def test_ttp_run_publishes_a_partial_month_with_a_warning(small_town, ttp):
    small_town.edit_readings(lambda readings, local: readings[local.day <= 20])
    outcome = ttp("run", small_town.study_file, "--month", MARCH, "--workers", 1)
    assert outcome.status == 0
    assert "2024-03 is not whole: 20 of 31 days have readings" in " ".join(outcome.err.split())


@pytest.mark.parametrize(("end", "is_whole"), [("2024-04-01 00:00Z", True), ("2024-03-31 23:00Z", False)])
def test_the_hours_that_lie_in_the_next_months_file_are_not_waited_for(tmp_path, end, is_whole):
    assert (shortfall(tmp_path, f"instant < '{end}'", "America/Los_Angeles") is None) == is_whole
