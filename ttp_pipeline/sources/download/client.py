"""Retries, revalidation, and falling back on the cached copy."""

import logging
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import requests
import tenacity

from ttp_pipeline.errors import DownloadError, InputError
from ttp_pipeline.sources.download.cache import Slot, Stored, open_slot
from ttp_pipeline.sources.download.partial import Partial, Version
from ttp_pipeline.sources.download.session import open_session
from ttp_pipeline.sources.download.transfer import AbsentError, BadReplyError, Request, transfer
from ttp_pipeline.sources.download.urls import expand_variables
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study
from ttp_pipeline.study.download import DownloadSettings

_LONGEST_PAUSE_S = 60
logger = logging.getLogger(__name__)

# A rate limit that names no wait usually counts by the minute, so seconds of back-off would only use up the attempts.
_RATE_LIMIT_BACKOFF_FACTOR = 30
# Much open data lies there, and it limits how often it may be asked.
_GITHUB_FILES = "https://raw.githubusercontent.com"
_GITHUB_PAUSE_S = 1.0


class Pace:
    """Keeps a pause after each answer, and a longer one once the server has said that we ask too often."""

    def __init__(self) -> None:
        self._answered_at: float | None = None
        self._imposed_s = 0.0

    def wait(self, pause_s: float) -> None:
        """Sleep for what is left of the pause."""
        if self._answered_at is not None:
            time.sleep(max(0, self._answered_at + max(pause_s, self._imposed_s) - time.monotonic()))

    def note_answer(self) -> None:
        """Start the pause."""
        self._answered_at = time.monotonic()

    def slow_down(self, from_s: float) -> None:
        """Double the pause, to at least `from_s`."""
        self._imposed_s = min(_LONGEST_PAUSE_S, max(from_s, 2 * self._imposed_s))


class Downloader:
    """A study's downloads, over shared connections."""

    def __init__(self, study: Study, session: requests.Session) -> None:
        self._study = study
        self._folder = study.cache_folder / "downloads"
        self._session = session
        self._paces: defaultdict[str, Pace] = defaultdict(Pace)
        self._slots_in_use: list[Slot] = []
        # So that a rerun offline waits for one time-out, and not for one per file.
        self._failed_servers: set[str] = set()

    @property
    def has_fallen_back(self) -> bool:
        """Whether a server has failed, so that cached copies are served unchecked."""
        return bool(self._failed_servers)

    def current_file(self, request: Request, *, retry_unreachable: bool = True, recheck: bool = True) -> SourceFile:
        """The file that is at an address now, or with a warning the cached copy if the server cannot say.

        Without `recheck`, or if the address names a commit, a cached copy serves with no question to the server.
        """
        with self._slot(request) as slot:
            stored = slot.stored()
            if stored and (self._resumes(slot) or not recheck or _names_a_commit(request)):
                # Another run may have fetched it just now, and runs that take turns must not add up their rates.
                self._paces[request.server].note_answer()
                return stored.file
            has_answer = stored is not None or slot.was_done_without()
            if has_answer and request.server in self._failed_servers:
                return _earlier_answer(request, stored)
            try:
                known = stored.version if stored else None
                version = self._with_retries(request, slot.scratch, known, retry_unreachable and not has_answer)
            except (AbsentError, DownloadError) as error:
                if isinstance(error, DownloadError) and has_answer:
                    self._failed_servers.add(request.server)
                    logger.warning("%s Using what was downloaded from %s before.", error, request.server)
                    return _earlier_answer(request, stored)
                if stored is None:
                    raise
                return _fall_back(stored, error)
            if stored and version is None:
                return self._in_use(slot, stored.file)
            suffix = re.search(r"\.[A-Za-z0-9]{1,8}$", request.name.removeprefix(request.server).partition("?")[0])
            return self._in_use(slot, slot.store(suffix[0] if suffix else "", version or Version()))

    def do_without(self, request: Request) -> None:
        """Note that a run went ahead without an absent file, so that it can be repeated offline."""
        with self._slot(request) as slot:
            slot.do_without()

    def kept_file(
        self,
        key: object,
        name: str,
        suffix: str,
        write: Callable[[Path], object],
        *,
        refresh: bool = False,
        edition: str | None = None,
        is_stale: Callable[[Stored], bool] = lambda _: False,
    ) -> SourceFile:
        """The file that `write` once made for `key`.

        With `refresh` it is made again, and a failure is an error. One that `is_stale`, or is of another `edition`,
        is made again too, but still serves if a server fails.
        """
        with open_slot(self._folder, key, name) as slot:
            stored = None if refresh else slot.stored()
            if stored and self._failed_servers:
                return stored.file
            try:
                if stored and stored.version.etag == edition and not is_stale(stored):
                    return stored.file
                write(slot.scratch)
            except DownloadError as error:
                if stored is None:
                    raise
                self._failed_servers.add(name)
                return _fall_back(stored, error)
            return slot.store(suffix, Version(etag=edition))

    def save(self, request: Request, path: Path) -> None:
        """Write a reply to `path`, outside the cache."""
        self._with_retries(request, path, None, retry_unreachable=True)

    def finish(self) -> None:
        """End the pull, so that the next one asks the servers again."""
        for slot in self._slots_in_use:
            slot.in_use.unlink(missing_ok=True)

    def _slot(self, request: Request) -> AbstractContextManager[Slot]:
        return open_slot(self._folder, (expand_variables(request.url), request.query), request.name)

    def _resumes(self, slot: Slot) -> bool:
        self._slots_in_use.append(slot)
        return slot.is_from_unfinished_pull()

    def _in_use(self, slot: Slot, file: SourceFile) -> SourceFile:
        self._slots_in_use.append(slot)
        slot.in_use.touch()
        return file

    def _with_retries(
        self, request: Request, path: Path, known: Version | None, retry_unreachable: bool
    ) -> Version | None:
        settings, pace = self._study.download, self._paces[request.server]
        pause_s = _pause_s(settings, request)
        failures: list[BadReplyError] = []

        def is_worth_retrying(error: BaseException) -> bool:
            if not isinstance(error, BadReplyError):
                return False
            failures.append(error)
            if error.is_rate_limit:
                pace.slow_down(max(2 * pause_s, settings.backoff_s))
            return error.retry_after_s <= settings.max_wait_s and (retry_unreachable or not error.is_unreachable)

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(is_worth_retrying),
            stop=tenacity.stop_after_attempt(settings.attempts),
            wait=lambda state: _wait_s(settings, failures[-1], state.attempt_number),
            before_sleep=lambda state: logger.info(
                "%s: %s; trying again in %.0f s.", request.name, failures[-1], state.upcoming_sleep
            ),
            reraise=True,
        )
        partial = Partial(path)
        try:
            pace.wait(pause_s)
            return retrying(transfer, self._session, settings, request, partial, known)
        except BaseException as error:
            if not (partial.resume_from and partial.version and partial.version.if_range):
                partial.discard()
            if not isinstance(error, BadReplyError):
                raise
            wait = f" and asks for a wait of {error.retry_after_s:.0f} s" if error.retry_after_s else ""
            tries = f" (tried {len(failures)} times)" if len(failures) > 1 else ""
            advice = " Try again later: what has been downloaded is kept." * error.is_rate_limit
            raise DownloadError(f"{request.name}: {error}{wait}{tries}.{advice}") from None
        finally:
            pace.note_answer()


@contextmanager
def open_downloader(study: Study) -> Iterator[Downloader]:
    """One pull. If a server fails or the process is stopped, the next pull goes on from there.

    Nothing is connected or written until something is asked for.
    """
    with open_session() as session:
        downloader = Downloader(study, session)
        try:
            yield downloader
        except InputError:
            # The user will change something, or the publisher will.
            downloader.finish()
            raise
        downloader.finish()


def _names_a_commit(request: Request) -> bool:
    return bool(re.match(rf"{re.escape(_GITHUB_FILES)}/[^/]+/[^/]+/[0-9a-f]{{40}}/", request.url))


def _pause_s(settings: DownloadSettings, request: Request) -> float:
    if request.pause_s is not None:
        return request.pause_s
    is_default = "pause_s" not in settings.model_fields_set
    return _GITHUB_PAUSE_S if is_default and request.url.startswith(f"{_GITHUB_FILES}/") else settings.pause_s


def _wait_s(settings: DownloadSettings, failure: BadReplyError, attempt: int) -> float:
    factor = _RATE_LIMIT_BACKOFF_FACTOR if failure.is_rate_limit and not failure.retry_after_s else 1
    backoff_s: float = factor * settings.backoff_s * 2 ** (attempt - 1)
    return max(min(backoff_s, settings.max_wait_s), failure.retry_after_s)


def _earlier_answer(request: Request, stored: Stored | None) -> SourceFile:
    if stored is None:
        raise AbsentError(f"{request.name}: the server had no such file when it last answered.")
    return stored.file


def _fall_back(stored: Stored, error: Exception) -> SourceFile:
    logger.warning("%s Using what was downloaded on %s.", error, stored.fetched_at.date())
    return stored.file
