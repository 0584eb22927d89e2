"""Whether a run goes on, waits for its readings, or fails. Nothing here imports Airflow."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from ttp_pipeline import pipeline
from ttp_pipeline.errors import DamagedError, DownloadError, InputError, NotPublishedError, TtpError
from ttp_pipeline.scheduling.arrival import StillArrivingError, just_written, pull_when_still, stops_within_a_line
from ttp_pipeline.scheduling.which_month import LATE_FOR, NO_DEADLINE, start_time, waiting_deadline
from ttp_pipeline.steps.completeness import Shortfall, find_loss, find_shortfall
from ttp_pipeline.steps.pull import pull_feed
from ttp_pipeline.warehouse.kinds import warehouse_at

# Months of polling meet more outages than a task has retries.
_LONGEST_OUTAGE = timedelta(days=7)
# A feed that has gone on to later months for this long will not fill this one in.
_SETTLES_AFTER = timedelta(days=30)
_HOW_TO_ACCEPT = 'To publish it as it is, trigger it with "Accept a partial month" (`accept_partial`).'


@dataclass(frozen=True)
class Poll:
    """One look at the feed."""

    now: datetime
    is_scheduled: bool
    accepts_partial: bool = False
    last_answer: datetime | None = None
    """When the feed last said that the month was late."""
    still_for_s: float = 0
    """How long a file must have been left alone before it is read."""


@dataclass(frozen=True)
class Wait:
    reason: str
    feed_answered: bool


def run_unless_late(run: pipeline.Run, step: str, poll: Poll) -> Wait | None:
    """Run `pull` or `clean`. Raises if the readings are not there and the time for waiting is over."""
    study = run.study
    deadline = waiting_deadline(run.month, poll.now, study.schedule, study.timezone, is_scheduled=poll.is_scheduled)
    try:
        _run_if_whole(run, step, poll, may_wait=deadline is not None)
    except (NotPublishedError, DownloadError) as error:
        # Without its work files, the next try pulls again.
        pipeline.discard(run)
        if isinstance(error, StillArrivingError):
            deadline = deadline or NO_DEADLINE
        is_late = isinstance(error, NotPublishedError)
        if is_late and deadline is None and (days := study.schedule.wait_days):
            raise NotPublishedError(f"{error} `schedule.wait_days` limits the wait to {days:g} days.") from None
        is_short_outage = poll.last_answer is not None and poll.now - poll.last_answer < _LONGEST_OUTAGE
        if deadline is None or not (is_late or is_short_outage):
            raise
        limit = "" if deadline == NO_DEADLINE else f", and gives up at {deadline:%Y-%m-%d %H:%M} UTC"
        return Wait(f"{error} The run looks again every {study.schedule.poll_minutes:g} min{limit}.", is_late)
    return None


def shortfall_of(run: pipeline.Run) -> Shortfall | None:
    """What a cleaned month lacks."""
    return find_shortfall(run.study, run.month, pipeline.cleaned_tables(run).readings)


def require_no_loss(run: pipeline.Run, shortfall: Shortfall | None) -> None:
    """Refuse to replace a published month by a short one."""
    readings = pipeline.cleaned_tables(run).readings
    if loss := find_loss(run.study, run.month, readings, is_short=shortfall is not None):
        raise NotPublishedError(f"{loss} {_HOW_TO_ACCEPT}")


def _run_if_whole(run: pipeline.Run, step: str, poll: Poll, *, may_wait: bool) -> None:
    try:
        if step == "pull" or not run.has_output("pull"):
            feed = pull_when_still(run.study, lambda: pipeline.pull(run), poll.still_for_s)
            if may_wait and (cut := next(filter(stops_within_a_line, just_written(run.study, feed)), None)):
                raise NotPublishedError(f"{cut.name} was written just now, and stops in the middle of a line.")
        if step == "clean":
            pipeline.clean(run)
    except InputError as error:
        if may_wait and not isinstance(error, NotPublishedError) and _may_be_half_copied(run, step, error):
            raise NotPublishedError(f"{error} The readings may still be being copied.") from None
        raise
    if step == "clean" and not poll.accepts_partial:
        if (shortfall := shortfall_of(run)) and not _will_do(run, shortfall, poll):
            raise NotPublishedError(f"{shortfall.message} {_HOW_TO_ACCEPT}")
        require_no_loss(run, shortfall)


def _may_be_half_copied(run: pipeline.Run, step: str, error: InputError) -> bool:
    """Half a file fails in many ways, such as for want of a column. So any fault of a new one gets another look."""
    with suppress(TtpError):
        feed = pull_feed(run.study, run.month)
        is_named = any(file.name in str(error) for file in (*feed.readings, *feed.neighbours))
        is_new = bool(just_written(run.study, feed))
        return (is_named and isinstance(error, DamagedError)) or (is_new and (is_named or step == "clean"))
    return False


def _will_do(run: pipeline.Run, shortfall: Shortfall, poll: Poll) -> bool:
    is_history = poll.now >= start_time(run.month, run.study.schedule.day, run.study.timezone) + LATE_FOR
    if is_history and not poll.is_scheduled:
        return True
    warehouse = warehouse_at(run.study.warehouse)
    return shortfall.has_most_days and any(
        poll.now - warehouse.run(month)["published_at"] > _SETTLES_AFTER
        for month in warehouse.months()
        if month > run.month
    )
