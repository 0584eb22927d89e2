"""A schedule and a late feed, with a simulated clock in place of Airflow."""

import os
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from tests.support.loopback import answer
from tests.support.motorway import motorway_study
from tests.support.small_town import MARCH
from tests.support.webtris import DAILY
from ttp_pipeline import pipeline
from ttp_pipeline.errors import DownloadError, InputError, NotPublishedError
from ttp_pipeline.months import Month
from ttp_pipeline.scheduling.waiting import Poll, run_unless_late
from ttp_pipeline.scheduling.which_month import next_scheduled_month, start_time
from ttp_pipeline.scheduling.work_files import restore_work_files
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse.kinds import warehouse_at

FIRST = Month(date.today().year - 2, 9)
JULY = datetime(2024, 7, 15, tzinfo=UTC)
NEXT_YEAR = datetime(2025, 7, 15, tzinfo=UTC)


def look(study, month, poll):
    """The two sensors. The result is None once both have passed."""
    run = pipeline.Run(study, month, "scheduled")
    return run_unless_late(run, "pull", poll) or run_unless_late(run, "clean", poll)


@pytest.mark.slow
def test_with_a_lag_of_four_months_the_preset_publishes_each_month_once_and_whole(tmp_path, server):
    path, api = motorway_study(tmp_path, server)
    study = load_study(path, workers=1)
    started, waiting, published = [FIRST], [FIRST], []
    for elapsed in range(1, 8):
        today = FIRST.shifted(elapsed)
        arriving = today.shifted(-5)
        for day, reach in [(6, (arriving.days[9], 96)), (12, (arriving.days[-1], 4)), (18, (arriving.days[-1], 96))]:
            now, api.published_until = datetime(today.year, today.number, day, tzinfo=UTC), reach
            due = next_scheduled_month(started[-1], now, study.schedule.day, study.timezone)
            if start_time(due, study.schedule.day, study.timezone) <= now:
                started.append(due)
                waiting.append(due)
            for month in [month for month in waiting if not look(study, month, Poll(now, is_scheduled=True))]:
                run = pipeline.Run(study, month, "scheduled")
                restore_work_files(run, before="publish")
                pipeline.publish(run)
                waiting.remove(month)
                published.append((month, now.date()))

    assert published == [(FIRST.shifted(n), FIRST.shifted(n + 5).days[17]) for n in range(3)]
    assert waiting == [FIRST.shifted(n) for n in range(3, 7)]
    for month, _ in published:
        times = pd.read_parquet(warehouse_at(study.warehouse).month_files(month)["link_times"])
        # On the day in October when the clocks go back, the replies lack the first hour.
        assert times.is_observed.sum() == 3 * (len(api.intervals) * len(month.days) - 4 * (month.number == 10))


def test_an_outage_during_the_wait_is_sat_out_for_a_week(tmp_path, server):
    path, api = motorway_study(tmp_path, server)
    study, now = load_study(path), FIRST.shifted(3).start("UTC")
    api.published_until = (date.min, 0)
    assert look(study, FIRST, Poll(now, is_scheduled=True)).feed_answered
    server.content[DAILY] = answer(503)
    assert not look(study, FIRST, Poll(now, is_scheduled=True, last_answer=now - timedelta(6))).feed_answered
    for last_answer in (None, now - timedelta(8)):
        with pytest.raises(DownloadError):
            look(study, FIRST, Poll(now, is_scheduled=True, last_answer=last_answer))


def cut_short(town, last_day):
    town.edit_readings(lambda readings, local: readings[local.day <= last_day])
    return town.study()


def test_a_file_with_ten_days_keeps_a_run_waiting_unless_the_month_is_history_or_is_accepted(small_town):
    study, month = cut_short(small_town, 10), Month.parse(MARCH)
    for poll in (Poll(JULY, is_scheduled=False), Poll(NEXT_YEAR, is_scheduled=True)):
        assert "10 of 31 days have readings" in look(study, month, poll).reason
    for poll in (Poll(JULY, is_scheduled=False, accepts_partial=True), Poll(NEXT_YEAR, is_scheduled=False)):
        assert look(study, month, poll) is None


@pytest.mark.parametrize("is_scheduled", [True, False])
def test_a_partial_month_fails_when_a_limit_on_the_wait_is_over(small_town, is_scheduled):
    small_town.set("schedule", "wait_days = 55")
    with pytest.raises(NotPublishedError, match=r"not whole.*`accept_partial`.*`schedule\.wait_days` limits"):
        look(cut_short(small_town, 10), Month.parse(MARCH), Poll(JULY, is_scheduled))


@pytest.mark.parametrize(("last_day", "days_later", "waits"), [(30, 29, True), (30, 31, False), (10, 31, True)])
def test_a_small_gap_is_accepted_once_the_feed_has_long_gone_on(small_town, town, last_day, days_later, waits):
    april = Month(2024, 4)
    theirs = warehouse_at(town.warehouse)
    study = cut_short(small_town, last_day)
    warehouse_at(study.warehouse).publish(april, theirs.month_files(april))
    now = theirs.run(april)["published_at"] + timedelta(days_later)
    assert bool(look(study, Month.parse(MARCH), Poll(now, is_scheduled=True))) == waits


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keep", "message"),
    [
        (lambda readings, local: local.day <= 4, "on 31 days, and these files have only .* on 4 days"),
        (lambda readings, local: local.day <= 30, "on 30 days"),
        (lambda readings, local: readings.link_id < "L010", "have only .* on 31 days"),
    ],
)
def test_an_old_month_is_not_replaced_by_a_shorter_one_unless_that_is_accepted(small_town, keep, message):
    small_town.run()
    study, month, poll = small_town.study(), Month.parse(MARCH), Poll(NEXT_YEAR, is_scheduled=False)
    small_town.edit_readings(lambda readings, local: readings[keep(readings, local)])
    with pytest.raises(NotPublishedError, match=message):
        look(study, month, poll)
    assert look(study, month, Poll(NEXT_YEAR, is_scheduled=False, accepts_partial=True)) is None
    small_town.run()
    assert look(study, month, poll) is None, "the short month may be repeated once it is the published one"


def readings_as(town, suffix):
    """The file that the study then reads, and its whole content, which lists one link after another."""
    readings = pd.read_parquet(town.inputs / f"readings-{MARCH}.parquet")
    path = town.inputs / f"coming-{MARCH}{suffix}"
    readings.to_parquet(path) if suffix == ".parquet" else readings.to_csv(path, index=False)
    town.set("traffic", f'readings = "inputs/coming-{{year}}-{{month}}{suffix}"')
    return path, path.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".parquet", ".csv", ".csv.gz", ".zip"])
def test_a_copy_that_pauses_at_any_point_is_waited_for(small_town, suffix):
    path, content = readings_as(small_town, suffix)
    study, month, poll = small_town.study(), Month.parse(MARCH), Poll(JULY, is_scheduled=True)
    for size in (0, 3, 12, len(content) // 2, len(content) - 5):
        path.write_bytes(content[:size].rstrip(b"\n"))
        assert look(study, month, poll), size
    path.write_bytes(content)
    assert look(study, month, poll) is None


def test_a_file_that_grows_while_it_is_watched_is_waited_for_even_in_an_old_month(small_town, monkeypatch):
    path, content = readings_as(small_town, ".csv")
    path.write_bytes(content[: content.index(b"L010")])
    monkeypatch.setattr("time.sleep", lambda _: path.write_bytes(content))
    poll = Poll(NEXT_YEAR, is_scheduled=False, still_for_s=600)
    run = pipeline.Run(small_town.study(), Month.parse(MARCH), "run")
    assert "is still being written" in run_unless_late(run, "pull", poll).reason
    assert run_unless_late(run, "pull", poll) is None


def test_a_file_that_was_left_long_ago_is_waited_for_only_if_it_is_cut_short(small_town):
    path, content = readings_as(small_town, ".parquet")
    study, month, poll = small_town.study(), Month.parse(MARCH), Poll(JULY, is_scheduled=True)
    path.write_bytes(content[:1000])
    os.utime(path, (0, 0))
    assert "damaged or cut short" in look(study, month, poll).reason
    pd.DataFrame({"other": [1]}).to_parquet(path)
    os.utime(path, (0, 0))
    with pytest.raises(InputError, match="link_id"):
        look(study, month, poll)
