from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.scheduling.which_month import (
    backfill_months,
    month_of_run,
    month_reached,
    next_scheduled_month,
    start_time,
    waiting_deadline,
)
from ttp_pipeline.study.schedule import ScheduleSettings

ZONES = [
    "Pacific/Honolulu",
    "America/Los_Angeles",
    "America/St_Johns",
    "UTC",
    "Europe/Copenhagen",
    "Asia/Kathmandu",
    "Asia/Tokyo",
    "Pacific/Auckland",
]
LATER = datetime(2030, 1, 1, tzinfo=UTC)

month_ends = st.builds(
    lambda year, number, before: date(year, number, 1) - timedelta(days=before),
    st.integers(2012, 2015),
    st.integers(1, 12),
    st.sampled_from([-1, 0, 1, 2, 15]),
)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def months_touched(first, last):
    days = (first + timedelta(days=offset) for offset in range((last - first).days + 1))
    return sorted({Month(day.year, day.month) for day in days})


@pytest.mark.parametrize(
    ("parameter", "key"), [("2013-12", None), (None, "2013-12"), ("", "2013-12"), ("2013-12",) * 2]
)
def test_a_run_takes_the_month_that_it_was_given(parameter, key):
    assert month_of_run(parameter, key) == Month(2013, 12)


@pytest.mark.parametrize(
    ("parameter", "key", "message"),
    [
        (None, None, "has no month"),
        ("2014-01", "2013-12", "is for 2013-12, but its Month says 2014-01"),
        (None, "March", "not a month"),
    ],
)
def test_a_missing_or_contradictory_month_is_never_guessed(parameter, key, message):
    with pytest.raises(InputError, match=message):
        month_of_run(parameter, key)


@pytest.mark.parametrize(
    ("zone", "start"),
    [("Pacific/Auckland", "2013-12-31 17:00"), ("UTC", "2014-01-01 06:00"), ("Pacific/Honolulu", "2014-01-01 16:00")],
)
def test_december_starts_on_the_local_first_of_january(zone, start):
    assert start_time(Month(2013, 12), 1, zone) == utc(start)
    assert next_scheduled_month(Month(2013, 11), utc(start), 1, zone) == Month(2013, 12)
    assert next_scheduled_month(None, utc(start), 1, zone) == Month(2013, 12)


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("day", [1, 5, 28])
def test_a_running_schedule_does_each_month_once(zone, day):
    started, now = [], datetime(2013, 10, day, tzinfo=ZoneInfo(zone)) + timedelta(days=2)
    while len(started) < 6:
        month = next_scheduled_month(started[-1] if started else None, now, day, zone)
        if start_time(month, day, zone) <= now:
            assert (now.day, now.hour, Month(now.year, now.month)) == (day, 6, month.shifted(1))
            started.append(month)
        now += timedelta(hours=6)
    assert [str(month) for month in started] == ["2013-10", "2013-11", "2013-12", "2014-01", "2014-02", "2014-03"]


def test_switching_a_new_schedule_on_starts_nothing_until_its_day():
    assert next_scheduled_month(None, utc("2014-01-07 00:00"), 5, "UTC") == Month(2014, 1)


def test_a_long_pause_skips_no_month():
    assert next_scheduled_month(Month(2012, 3), utc("2014-01-20 00:00"), 5, "UTC") == Month(2012, 4)


@settings(max_examples=400)
@given(
    month_ends, month_ends, st.sampled_from(ZONES), st.sampled_from(ZONES), st.sampled_from([time(23, 59), time.max])
)
@example(date(2013, 12, 1), date(2014, 2, 28), "Pacific/Auckland", "Pacific/Honolulu", time(23, 59))
@example(date(2013, 12, 31), date(2014, 2, 28), "Pacific/Honolulu", "Pacific/Auckland", time(23, 59))
def test_a_ui_backfill_has_the_picked_months_wherever_the_browser_is(one, other, browser, zone, end_of_day):
    first, last = sorted([one, other])
    earliest = datetime.combine(first, time.min, ZoneInfo(browser)).astimezone(UTC)
    latest = datetime.combine(last, end_of_day, ZoneInfo(browser)).astimezone(UTC)
    assert backfill_months(earliest, latest, LATER, zone) == months_touched(first, last)


@settings(max_examples=200)
@given(month_ends, month_ends, st.sampled_from(ZONES), st.sampled_from(ZONES))
def test_a_command_line_backfill_has_the_typed_months(one, other, airflows_zone, zone):
    first, last = sorted([one, other])
    earliest, latest = (datetime.combine(day, time.min, ZoneInfo(airflows_zone)) for day in (first, last))
    assert backfill_months(earliest, latest, LATER, zone) == months_touched(first, last)


@pytest.mark.parametrize(("zone", "last"), [("Pacific/Auckland", "2013-12"), ("America/Los_Angeles", "2013-11")])
def test_a_backfill_leaves_out_a_month_that_has_not_ended_locally(zone, last):
    months = backfill_months(utc("2013-10-01"), utc("2014-06-01"), utc("2014-01-01 00:00"), zone)
    assert months[-1] == Month.parse(last)


@pytest.mark.parametrize(
    ("now", "wait_days", "deadline"),
    [
        ("2014-01-05 06:00", 21, "2014-01-26 06:00"),
        ("2014-01-02 00:00", 21, "2014-01-26 06:00"),
        ("2014-01-26 06:00", 21, None),
        ("2013-12-31 23:00", 21, None),
        ("2014-01-02 00:00", 0, None),
        ("2014-06-01 00:00", None, "2015-01-05 06:00"),
        ("2015-01-05 06:00", None, None),
    ],
)
def test_only_a_month_that_has_just_ended_is_waited_for(now, wait_days, deadline):
    schedule = ScheduleSettings(day=5, wait_days=wait_days)
    assert waiting_deadline(Month(2013, 12), utc(now), schedule, "UTC") == (deadline and utc(deadline))


@pytest.mark.parametrize("typed", ["2024-3", " 2024-03 "])
def test_a_month_may_be_typed_loosely(typed):
    assert month_of_run(typed, "2024-03") == Month(2024, 3)


@given(st.sets(st.integers(0, 11)), st.booleans())
def test_the_schedule_runs_exactly_the_months_that_no_backfill_has(backfilled, has_first_month):
    year = [Month(2024, 1).shifted(offset) for offset in range(12)]
    done = {year[offset] for offset in backfilled}
    first, last = (year[0], None) if has_first_month else (None, Month(2023, 12))
    scheduled = []
    while (last := month_reached(last, first, done).shifted(1)) in year:
        scheduled.append(last)
    assert scheduled == [month for month in year if month not in done]
