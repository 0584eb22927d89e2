from datetime import date

import pytest

from tests.support.warehouses import query
from ttp_pipeline.errors import InputError
from ttp_pipeline.study.day_types import Calendar


@pytest.mark.parametrize(
    ("region", "timezone", "day", "expected"),
    [
        (None, "Europe/Copenhagen", "2014-04-16", "working"),
        (None, "Europe/Copenhagen", "2014-04-17", "holiday"),
        (None, "Europe/Copenhagen", "2014-04-19", "weekend"),
        (None, "Europe/Copenhagen", "2014-04-20", "holiday"),
        (None, "America/Los_Angeles", "2024-01-15", "holiday"),
        (None, "Europe/Stockholm", "2024-03-10", "weekend"),
        (None, "UTC", "2024-12-25", "working"),
        ("GB-ENG", "Europe/London", "2024-04-01", "holiday"),
        ("GB-SCT", "Europe/London", "2024-04-01", "working"),
        ("SA", "Asia/Riyadh", "2024-03-08", "weekend"),
        ("SA", "Asia/Riyadh", "2024-03-10", "working"),
        (None, "Europe/Budapest", "2024-08-03", "working"),
        (None, "Europe/Budapest", "2024-08-10", "weekend"),
        (None, "Asia/Hong_Kong", "2024-03-09", "weekend"),
        (None, "US/Pacific", "2024-01-15", "holiday"),
        (None, "CET", "2024-12-25", "working"),
        ("US-CA", "US/Pacific", "2024-02-15", "working"),
        ("US-CA", "US/Pacific", "2024-11-29", "holiday"),
    ],
)
def test_a_day_has_its_regions_type(region, timezone, day, expected):
    assert Calendar.of(region, timezone).day_type(date.fromisoformat(day)) == expected


@pytest.mark.parametrize(("region", "advice"), [("Denmark", "ISO code"), ("GB-XYZ", "It has: ENG")])
def test_an_unknown_region_is_refused(small_town, region, advice):
    kept = [line for line in small_town.study_file.read_text().splitlines() if not line.startswith("holidays")]
    small_town.study_file.write_text("\n".join([f'holidays = "{region}"', *kept]))
    with pytest.raises(InputError, match=advice):
        small_town.study()


def test_working_days_leave_out_weekends_and_holidays(small_town):
    small_town.set("solve", 'day_types = "working"')
    small_town.run()
    weekdays = {day for day in range(1, 32) if date(2024, 3, day).weekday() < 5}
    for table in ("instants", "journey_times"):
        assert set(query(small_town.warehouse, f"SELECT date FROM {table}")["date"].dt.day) == weekdays - {29}


def test_the_weekend_key_decides_day_types_splits_and_periods(small_town):
    small_town.study_file.write_text('weekend = ["tuesday"]\n' + small_town.study_file.read_text())
    small_town.set("solve", 'day_types = "weekends"')
    small_town.run()
    days = query(small_town.warehouse, "SELECT DISTINCT day(date), day_type FROM journey_times ORDER BY 1")
    assert days.to_numpy().tolist() == [[day, "weekend"] for day in (5, 12, 19, 26)]
    periods = query(small_town.warehouse, "SELECT DISTINCT instants FROM link_periods WHERE period = 'weekend'")
    assert periods["instants"].tolist() == [4 * 14 * 4]
