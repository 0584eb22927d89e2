"""Every decision on which month a DAG run is for. Nothing here reads the clock or imports Airflow."""

import re
from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.study.schedule import ScheduleSettings

START_HOUR = 6
NO_DEADLINE = datetime.max.replace(tzinfo=UTC)
LATE_FOR = timedelta(days=365)
"""How long after its start a month that an operator asks for may be merely late."""
# A schedule that is switched on within this time of a start still makes that start.
_GRACE = timedelta(days=1)
# Zones 24 hours apart share their midnights, so dates can be recovered from UTC-10 (Hawaii) to UTC+13 (New Zealand).
_EASTERNMOST_OFFSET = timedelta(hours=13)


def month_of_run(parameter: str | None, partition_key: str | None) -> Month:
    """The month that a run was given. It is never guessed from the date on which the run happens."""
    texts = [str(text).strip() for text in (parameter, partition_key) if text]
    months = [Month.parse(re.sub(r"-([1-9])$", r"-0\1", text)) for text in texts if text]
    if not months:
        raise InputError("This run has no month. Trigger a new run, and fill in Month, such as 2014-03.")
    if months[0] != months[-1]:
        raise InputError(
            f"This run is for {months[-1]}, but its Month says {months[0]}. "
            "Leave Month empty in a backfill, and Partition Key empty in a single run."
        )
    return months[0]


def start_time(month: Month, day: int, timezone: str) -> datetime:
    """When the schedule runs `month`: on the set day of the month after it."""
    following = month.shifted(1)
    return datetime(following.year, following.number, day, START_HOUR, tzinfo=ZoneInfo(timezone)).astimezone(UTC)


def waiting_deadline(
    month: Month, now: datetime, schedule: ScheduleSettings, timezone: str, *, is_scheduled: bool = False
) -> datetime | None:
    """Until when missing readings may still come. None for an old month or an unfinished one, which fail at once."""
    if schedule.wait_days is None and is_scheduled:
        return NO_DEADLINE
    patience = LATE_FOR if schedule.wait_days is None else timedelta(days=schedule.wait_days)
    deadline = start_time(month, schedule.day, timezone) + patience
    return deadline if patience and month.end(timezone) <= now < deadline else None


def first_month_starting(moment: datetime, day: int, timezone: str) -> Month:
    """The month of the schedule's first start at or after `moment`."""
    month = _month_of(moment.astimezone(ZoneInfo(timezone))).shifted(-1)
    return month if start_time(month, day, timezone) >= moment else month.shifted(1)


def next_scheduled_month(last_scheduled: Month | None, now: datetime, day: int, timezone: str) -> Month:
    """A new schedule waits for its day. One that has run before makes up every start that it missed."""
    return last_scheduled.shifted(1) if last_scheduled else first_month_starting(now - _GRACE, day, timezone)


def month_reached(scheduled: Month | None, first: Month | None, backfilled: Collection[Month]) -> Month | None:
    """The month after which the schedule goes on. It passes over a backfilled month, but never over one before it."""
    reached = max(filter(None, (scheduled, first and first.shifted(-1))), default=None)
    while reached and reached.shifted(1) in backfilled:
        reached = reached.shifted(1)
    return reached


def backfill_months(earliest: datetime, latest: datetime, now: datetime, timezone: str) -> list[Month]:
    """Every finished month that a range of dates touches, both ends included."""
    zone = ZoneInfo(timezone)
    month = _month_of(_date_beginning_at(earliest, zone))
    last = min(_month_of(_last_date(latest, zone)), _month_of(now.astimezone(zone)).shifted(-1))
    months = []
    while month <= last:
        months.append(month)
        month = month.shifted(1)
    return months


def _date_beginning_at(midnight: datetime, zone: ZoneInfo) -> date:
    """The UI turns a picked date into the browser's midnight, and sends that in UTC without the browser's zone."""
    return _date_if_midnight(midnight, zone) or (midnight.astimezone(UTC) + _EASTERNMOST_OFFSET).date()


def _last_date(bound: datetime, zone: ZoneInfo) -> date:
    """The UI ends a range at the browser's 23:59, and the command line at the midnight that begins the last date."""
    minute_after = bound.replace(second=0, microsecond=0) + timedelta(minutes=1)
    if minute_after.minute % 15 == 0:  # Every zone is a whole number of quarter hours from UTC.
        return _date_beginning_at(minute_after, zone) - timedelta(days=1)
    return _date_if_midnight(bound, zone) or bound.astimezone(zone).date()


def _date_if_midnight(moment: datetime, zone: ZoneInfo) -> date | None:
    return next((clock.date() for clock in (moment, moment.astimezone(zone)) if clock.time() == time.min), None)


def _month_of(day: date) -> Month:
    return Month(day.year, day.month)
