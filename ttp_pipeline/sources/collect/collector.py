"""One poll from request to archive, the loop round it, and a second try at replies that could not be read."""

import logging
import re
import tempfile
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import pyarrow as pa

from ttp_pipeline.errors import InputError, TtpError
from ttp_pipeline.sources.archive.records import FeedState, PollOutcome, PollRecord
from ttp_pipeline.sources.archive.store import NO_READINGS, Archive
from ttp_pipeline.sources.collect.fetching import MAX_PAGES, Fetched, Fetcher, next_address, packed
from ttp_pipeline.sources.collect.links import LinkKeeper
from ttp_pipeline.sources.collect.replies import Reply, dated_reply, read_page
from ttp_pipeline.sources.collect.secrets import Secrets
from ttp_pipeline.sources.download.session import open_session
from ttp_pipeline.sources.feeds.datex2.lanes import Breakdowns
from ttp_pipeline.sources.tables.json_records import lists_nothing
from ttp_pipeline.storage.cache import file_sha256
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.offline import require_reachable
from ttp_pipeline.study import Study
from ttp_pipeline.study.collect import shown_address

log = logging.getLogger(__name__)

_KEPT_NAME = re.compile(r"unreadable/(\d{8}T\d{6}Z)-\w+")
"""Not one that ends in `.broken`, which was never a whole reply."""


class RefusedError(InputError):
    """The server refused the request itself. The poll has been recorded."""


def collect_once(study: Study) -> PollRecord | None:
    """Poll the study's feed once, and store what came of it.

    Returns the poll's record, whatever its outcome, or None if the server has asked for a wait that is not over.
    Raises InputError if the settings or the credentials are wrong.
    """
    archive, secrets = _opened(study)
    require_reachable(secrets.url)
    state, now = archive.state(), datetime.now(UTC)
    if state.not_before and now < state.not_before:
        log.info("Not polled: the server asked for a wait until %s UTC.", f"{state.not_before:%Y-%m-%d %H:%M:%S}")
        return None
    with tempfile.TemporaryDirectory(prefix="ttp-collect-") as folder, open_session() as session:
        poll = _Attempt(archive, secrets, state, now)
        poll.fetch(Fetcher(study, secrets, session), Path(folder))
        record = poll.store()
    try:
        archive.compact({now.date(), (poll.state.newest_at or now).date()})
    except (TtpError, duckdb.Error) as error:
        log.warning("The poll is stored, but earlier days are not compacted. %s", error)
    if poll.is_refused:
        raise RefusedError(record.detail)
    return record


def collect_forever(study: Study, report: Callable[[PollRecord], object], stop: threading.Event | None = None) -> None:
    """Poll every `collect.every_s` seconds until `stop` is set, and hand each poll's record to `report`.

    Only settings that are wrong at the start end it. A full disk, or a bucket that is down, costs a poll.
    """
    require_reachable(_opened(study)[1].url)
    stop, started_s, every_s = stop or threading.Event(), time.monotonic(), study.collect.every_s
    while not stop.is_set():
        try:
            if record := collect_once(study):
                report(record)
        except (TtpError, OSError, duckdb.Error) as error:
            log.warning("%s", error)
        stop.wait(every_s - (time.monotonic() - started_s) % every_s)


def reread_kept(study: Study) -> Counter[PollOutcome]:
    """Read the kept replies with today's reader and settings. Returns how many were `stored` or stay `unreadable`."""
    archive, outcomes = Archive(_collecting(study)), Counter[PollOutcome]()
    links = LinkKeeper(archive, Secrets(study), archive.state())
    breakdowns = links.breakdowns()
    for kept in filter(None, map(_KEPT_NAME.fullmatch, sorted(archive.sizes("unreadable")))):
        with tempfile.TemporaryDirectory(prefix="ttp-collect-") as folder:
            if not archive.get(kept[0], path := Path(folder, "reply")):
                continue
            counts, polled_at = Counter[str](), datetime.fromisoformat(kept[1])
            try:
                rows = read_page(study, SourceFile(path, kept[0], ""), breakdowns, counts)
                reply = dated_reply(study, kept[0], [] if rows is None else [rows], counts, polled_at)
            except InputError as error:
                log.info("%s", error)
                outcomes["unreadable"] += 1
                continue
            LinkKeeper(archive, links.secrets, links.state).store([path], reply.newest_at)
            archive.add(_record(polled_at, "stored", reply), reply.rows)
            archive.delete([kept[0]])
            outcomes["stored"] += 1
    return outcomes


def _collecting(study: Study) -> Study:
    if not study.collect.url:
        raise InputError(f"{study.path}: there is no feed to collect. Set `collect.url`.")
    return study


def _opened(study: Study) -> tuple[Archive, Secrets]:
    return Archive(_collecting(study)), Secrets(study)


def _record(polled_at: datetime, outcome: PollOutcome, reply: Reply | None) -> PollRecord:
    record = PollRecord(poll_id=uuid.uuid4().hex[:12], polled_at=polled_at, outcome=outcome)
    if reply is None:
        return record
    facts = {"oldest_at": reply.oldest_at, "newest_at": reply.newest_at}
    return record.model_copy(update=facts | {"readings": len(reply.rows), "counts": dict(reply.counts)})


class _Attempt:
    """One poll. Pages that came before a failure are stored all the same."""

    def __init__(self, archive: Archive, secrets: Secrets, state: FeedState, now: datetime) -> None:
        self._archive, self._study, self._secrets, self._now = archive, archive.study, secrets, now
        self._name = shown_address(secrets.url)
        self._links = LinkKeeper(archive, secrets, state)
        self._pages: dict[Path, pa.Table] = {}
        self._counts: Counter[str] = Counter()
        self._validators = state.validators
        self._problem: str | None = None
        self._unreadable: list[Path] = []
        self._is_broken_off, self._retry_after_s = False, 0.0
        self.state, self.is_refused = state, False

    def fetch(self, fetcher: Fetcher, folder: Path) -> None:
        settings = self._study.collect
        # A first page that has not changed says nothing of the others.
        is_paged = settings.offset_parameter or settings.page_parameter or settings.next_key
        url: str | None = self._secrets.url
        breakdowns: Breakdowns = {}
        seen: set[str] = set()
        while url and len(seen) < MAX_PAGES:
            page = fetcher.get(url, folder / f"page-{len(seen) + 1:04d}", None if is_paged else self._validators)
            if page.is_unchanged or page.problem:
                self._failed(page, is_past_the_end=bool(seen) and not settings.next_key)
                return
            source = SourceFile(page.path, self._name, file_sha256(page.path))
            # A server that ignores the parameter sends its first page for ever.
            if source.sha256 in seen or (seen and lists_nothing(page.path)):
                return
            try:
                if not seen:
                    self._validators = page.validators
                    self._links.refresh(fetcher, source, self._now)
                    breakdowns = self._links.breakdowns()
                seen.add(source.sha256)
                if (rows := read_page(self._study, source, breakdowns, self._counts)) is None:
                    self._unreadable = [] if self._pages else [page.path]
                    return
                self._pages[page.path] = rows
                url = next_address(self._study, url, page.path, [len(each) for each in self._pages.values()])
            except Exception as error:
                self._problem, self._unreadable = self._explained(error), [page.path] * (page.path not in self._pages)
                return
            time.sleep(self._study.download.pause_s if url else 0)
        if url:
            self._problem = f"{self._name}: it has over {MAX_PAGES:,} pages, which is the limit."

    def store(self) -> PollRecord:
        reply = None
        if self._pages or (self._unreadable and not self._problem):
            try:
                reply = dated_reply(self._study, self._name, list(self._pages.values()), self._counts, self._now)
            except Exception as error:
                self._problem, self._unreadable = self._explained(error), [*self._pages, *self._unreadable]
        is_new = reply is not None and reply.rows_hash != self.state.rows_hash
        outcome: PollOutcome = "stored" if is_new else "repeated"
        if reply is None and self._problem:
            outcome = "unreadable" if self._unreadable else "failed"
        # The table goes first, so that no stored reading lacks its link.
        self._links.store(list(self._pages) if is_new else [], reply.newest_at if reply else self.state.newest_at)
        detail = self._problem and self._secrets.hide(self._problem) + self._keep()
        self.state = self._next_state(reply, is_new)
        record = _record(self._now, outcome, reply if is_new else None)
        record = record.model_copy(update={"detail": detail, "state": self.state})
        self._archive.add(record, reply.rows if reply and is_new else NO_READINGS)
        return record

    def _explained(self, error: Exception) -> str:
        """A fault in our reader must not lose the reply either."""
        return str(error) if isinstance(error, TtpError) else f"{self._name}: reading it failed with {error!r:.200}."

    def _failed(self, page: Fetched, *, is_past_the_end: bool) -> None:
        if not (is_past_the_end and page.is_absent):
            self._problem, self._retry_after_s, self.is_refused = page.problem, page.retry_after_s, page.is_refused
            self._is_broken_off = True
            self._unreadable = [page.path] if page.path.exists() and page.path.stat().st_size else []

    def _keep(self) -> str:
        """Store what could not be read, and say what was done with it."""
        if not self._unreadable:
            return ""
        path, kept = packed(self._unreadable, self._secrets), self._archive.sizes("unreadable")
        # A CSV that broke off could be read later, with half a number in its last cell.
        ending = f"-{file_sha256(path)[:16]}{'.broken' * self._is_broken_off}"
        name = next((each for each in kept if each.endswith(ending)), f"unreadable/{self._now:%Y%m%dT%H%M%SZ}{ending}")
        if name not in kept:
            if sum(kept.values()) + path.stat().st_size > self._study.collect.keep_unreadable_mb * 1e6:
                return " It is not kept: `collect.keep_unreadable_mb` is used up."
            self._archive.put(path, name)
        return f" It is kept as {name}."

    def _next_state(self, reply: Reply | None, is_new: bool) -> FeedState:
        old, validators = self.state, self._validators
        wait = timedelta(seconds=self._retry_after_s)
        changes: dict[str, object] = {"not_before": datetime.now(UTC) + wait if wait else None}
        # Validators of a reply that was not read would have the server call it unchanged.
        if reply is not None:
            # Some servers match no ETag, and a request that has one makes them ignore `If-Modified-Since`.
            is_resent = (
                not is_new and validators.last_modified and validators.last_modified == old.validators.last_modified
            )
            changes["ignores_etag"] = ignores_etag = old.ignores_etag or bool(is_resent and old.validators.etag)
            changes["validators"] = validators.model_copy(
                update={"etag": None} if ignores_etag and validators.last_modified else {}
            )
        if reply is not None and is_new:
            newest_at = max(reply.newest_at, old.newest_at or reply.newest_at)
            changes |= {"last_good_at": self._now, "newest_at": newest_at, "rows_hash": reply.rows_hash}
            if reply.values_hash != old.values_hash:
                changes |= {"values_hash": reply.values_hash, "values_changed_at": newest_at}
        return self._links.state.model_copy(update=changes)
