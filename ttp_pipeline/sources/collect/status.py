"""How the collection is going."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

from ttp_pipeline.months import Month
from ttp_pipeline.sources.archive.month import collected_quarters, entries_of
from ttp_pipeline.sources.archive.records import FeedState, PollRecord
from ttp_pipeline.sources.archive.store import Archive
from ttp_pipeline.storage.database import connect, execute
from ttp_pipeline.study import Study


@dataclass(frozen=True)
class FeedStatus:
    """An archive's last polls, and one month's coverage."""

    archive: str
    timezone: str
    last_poll: PollRecord | None
    last_good_at: datetime | None
    """When a poll last brought new readings."""
    newest_at: datetime | None
    """The newest reading's own time."""
    trouble: str | None
    """Why the feed counts as stopped or frozen, if it does."""
    month: str
    polls: dict[str, int]
    """By outcome."""
    quarters: int
    """The month's quarter hours so far."""
    collected_quarters: int
    links: int
    readings: int
    missing_readings: int
    """Those that have no time or speed above zero."""
    kept_replies: int
    kept_bytes: int

    def __str__(self) -> str:
        last = self.last_poll
        if last is None:
            return f"Nothing has been collected into {self.archive}."
        share = self.collected_quarters / max(self.quarters, 1)
        coverage = f"{share:.1%}: {self.collected_quarters:,} of {self.quarters:,} quarter hours so far"
        lines = {
            "Archive": self.archive,
            "Last poll": f"{self._local(last.polled_at)}, {describe(last)}",
            "Last good poll": self._local(self.last_good_at),
            "Newest reading": self._local(self.newest_at),
            f"Coverage {self.month}": coverage,
            "Readings": f"{self.readings:,} of {self.links:,} links; {self.missing_readings:,} have no value",
            "Polls": ", ".join(f"{count:,} {outcome}" for outcome, count in self.polls.items()) or "none",
            "Kept unread": f"{self.kept_replies:,} replies, {self.kept_bytes / 1e6:.1f} MB",
            "Feed": self.trouble or "live",
        }
        return "\n".join(f"{label:<18}{text}" for label, text in lines.items())

    def _local(self, moment: datetime | None) -> str:
        return f"{moment.astimezone(ZoneInfo(self.timezone)):%Y-%m-%d %H:%M:%S %Z}" if moment else "none"


def feed_status(study: Study, month: str | None = None) -> FeedStatus:
    """The status of the study's archive. `month` is YYYY-MM, and by default that of the newest reading."""
    archive, now, timezone = Archive(study), datetime.now(UTC), study.timezone
    state = archive.state()
    local = (state.newest_at or now).astimezone(ZoneInfo(timezone))
    chosen = Month.parse(month) if month else Month(local.year, local.month)
    start, end = chosen.start(timezone), chosen.end(timezone)
    with archive.fetched(lambda entries: entries[-1:]) as copies:
        last_poll = next(reversed(archive.records(copies)), None)
    with archive.fetched(partial(entries_of, chosen, timezone)) as copies, connect(study) as connection:
        records, files = archive.records(copies), [str(path) for path in copies.values()]
        is_collected = collected_quarters(archive, list(copies.values()), records, start, min(end, now))
        totals = (0, 0, 0)
        if files:
            (totals,) = execute(connection, "archive/totals", files=files, start=start, end=end).fetchall()
    kept = archive.sizes("unreadable")
    return FeedStatus(
        archive=str(archive.root),
        timezone=timezone,
        last_poll=last_poll,
        last_good_at=state.last_good_at,
        newest_at=state.newest_at,
        trouble=_trouble(study, state, now, is_catching_up=False),
        month=str(chosen),
        polls=dict(Counter(_outcomes_between(records, start, end))),
        quarters=len(is_collected),
        collected_quarters=int(is_collected.sum()),
        links=totals[0],
        readings=totals[1],
        missing_readings=totals[2],
        kept_replies=len(kept),
        kept_bytes=sum(kept.values()),
    )


def feed_trouble(study: Study, record: PollRecord | None) -> str | None:
    """Why the feed counts as stopped or frozen after the poll `record`, or None. One failed poll is neither."""
    state = record.state if record and record.state else Archive(study).state()
    return _trouble(study, state, datetime.now(UTC), is_catching_up=bool(record and record.outcome == "stored"))


def describe(record: PollRecord) -> str:
    """A poll's outcome in one line."""
    if record.outcome != "stored":
        return f"{record.outcome}: {record.detail or 'the feed has nothing new.'}"
    others = "".join(f", {count:,} {reason.replace('_', ' ')}" for reason, count in record.counts.items())
    text = f"stored {record.readings:,} readings up to {record.newest_at:%Y-%m-%d %H:%M} UTC{others}."
    return f"{text} {record.detail}" if record.detail else text


def _outcomes_between(records: Sequence[PollRecord], start: datetime, end: datetime) -> Iterator[str]:
    """A poll that brought no readings counts where the feed's own time stood, and when it was made."""
    feed_at = None
    for record in records:
        feed_at = record.newest_at or feed_at
        if any(at and start <= at < end for at in (feed_at, record.newest_at or record.polled_at)):
            yield record.outcome


def _trouble(study: Study, state: FeedState, now: datetime, *, is_catching_up: bool) -> str | None:
    limit = timedelta(minutes=study.collect.stale_after_minutes)
    hint = f"`collect.stale_after_minutes` is {study.collect.stale_after_minutes:g}."
    if state.newest_at is None:
        return "No poll has brought a reading yet."
    if now - state.newest_at > limit and not is_catching_up:
        return f"The feed has stopped or frozen: its newest reading is of {state.newest_at:%Y-%m-%d %H:%M} UTC. {hint}"
    if state.values_changed_at and state.newest_at - state.values_changed_at > limit:
        since = f"{state.values_changed_at:%Y-%m-%d %H:%M} UTC"
        return f"The feed has frozen: its times go on, but no value has changed since {since}. {hint}"
    return None
