"""What the archive says of each poll."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

PollOutcome = Literal["stored", "repeated", "failed", "unreadable"]


class Validators(BaseModel, frozen=True):
    """For a conditional request."""

    address_hash: str | None = None
    """They hold for one address only."""
    etag: str | None = None
    last_modified: str | None = None


class FeedState(BaseModel, frozen=True):
    """What one poll hands on to the next. Losing it costs a request or a repeated reading, and nothing more."""

    validators: Validators = Validators()
    ignores_etag: bool = False
    not_before: datetime | None = None
    """From the server's `Retry-After`."""
    last_good_at: datetime | None = None
    """When a poll last brought readings that the one before had not."""
    newest_at: datetime | None = None
    """The newest reading's own time."""
    values_changed_at: datetime | None = None
    """What that was when a value last changed."""
    rows_hash: str | None = None
    values_hash: str | None = None
    table_validators: Validators = Validators()
    table_not_before: datetime | None = None
    table_edition: str | None = None
    """As the replies name it."""
    table_sha256: str | None = None


class PollRecord(BaseModel, frozen=True):
    """One attempt, stored in the same file as its readings."""

    poll_id: str
    polled_at: datetime
    outcome: PollOutcome
    detail: str | None = None
    """What went wrong."""
    readings: int = 0
    counts: dict[str, int] = Field(default_factory=dict)
    """The reply's other values, by the reason that they are no readings of their own."""
    oldest_at: datetime | None = None
    newest_at: datetime | None = None
    """Of its readings, by the feed's own time."""
    state: FeedState | None = None
    """A day's file has only its last poll's."""
