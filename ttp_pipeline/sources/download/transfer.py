"""One attempt to bring one reply to disk.

No library's exception leaves this module, not even as another's context: their messages quote the URL.
"""

import html
import logging
import re
import time
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import responses
from pathlib import Path
from urllib.parse import urlencode

import requests
import urllib3

from ttp_pipeline.errors import DownloadError, InputError
from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.sources.download.body import defect
from ttp_pipeline.sources.download.partial import Partial, Version
from ttp_pipeline.sources.download.urls import expand_variables, redact
from ttp_pipeline.study.download import DownloadSettings

_SLOWEST_BYTES_PER_S = 100
_is_transferring = ContextVar("is_transferring", default=False)


class AbsentError(InputError):
    """There is no such file: the disk or a healthy server says so."""

    def __init__(self, message: str, *, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        """The server's HTTP status, if one answered. It is 200 for an empty file."""


class BadReplyError(Exception):
    """This attempt failed, and another may not. The message is the cause, and holds no secret."""

    def __init__(
        self, cause: str, *, retry_after_s: float = 0, is_unreachable: bool = False, is_rate_limit: bool = False
    ) -> None:
        super().__init__(cause)
        self.is_rate_limit = is_rate_limit
        self.retry_after_s = retry_after_s
        self.is_unreachable = is_unreachable


@dataclass(frozen=True)
class Request:
    """A GET, or a POST if there is a `form`."""

    url: str = field(repr=False)
    """As the study spells it, with any `${NAME}`."""
    query: Mapping[str, str] = field(default_factory=dict)
    form: Mapping[str, str] | None = None
    check: Callable[[Path], object] | None = None
    """Raises BadReplyError if the body is not what was asked for."""
    thinking_s: float = 0
    """How much longer than `download.timeout_s` the server may stay silent."""
    pause_s: float | None = None
    """Replaces `download.pause_s`."""
    rate_limit_wait_s: float = 0
    """The least wait after a 429 that the server's operators ask for."""
    absent_statuses: tuple[int, ...] = (204, 404, 410)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    """They may hold a key, so they follow no redirect to another server."""
    shown_as: str | None = None
    """For an address whose path may be a secret."""

    @property
    def server(self) -> str:
        """The scheme and host, safe to show."""
        return "/".join(self.name.split("/")[:3])

    @property
    def name(self) -> str:
        """The address, safe to show."""
        return self.shown_as or redact(self.url)


def transfer(
    session: requests.Session, settings: DownloadSettings, request: Request, partial: Partial, known: Version | None
) -> Version | None:
    """Complete the file `partial.path` and return its version, or None if the server confirms the `known` one."""
    token = _is_transferring.set(True)
    for library_logger in ("urllib3.connectionpool", "urllib3.connection"):
        logging.getLogger(library_logger).addFilter(_is_not_ours)
    try:
        with session.request(
            "GET" if request.form is None else "POST",
            expand_variables(request.url),
            params=urlencode(request.query, safe=","),
            data=request.form,
            headers={**request.headers, **_headers(partial, known)},
            timeout=(settings.timeout_s, settings.timeout_s + request.thinking_s),
            stream=True,
        ) as reply:
            if reply.status_code == 304 and known:
                partial.discard()
                return None
            return _receive(reply, settings, request, partial)
    except (requests.RequestException, urllib3.exceptions.HTTPError, UnicodeError) as error:
        failure = _explain(error, request)
    finally:
        _is_transferring.reset(token)
    raise failure


def _is_not_ours(_: logging.LogRecord) -> bool:
    """urllib3 logs each URL in full."""
    return not _is_transferring.get()


def _headers(partial: Partial, known: Version | None) -> dict[str, str]:
    if partial.version and partial.resume_from:
        wanted = {"Range": f"bytes={partial.resume_from}-", "If-Range": partial.version.if_range}
    else:
        wanted = {"If-None-Match": known.etag, "If-Modified-Since": known.last_modified} if known else {}
    # A stream that is compressed on the fly cannot be resumed, so once one has broken we ask for the plain file.
    wanted["Accept-Encoding"] = "identity" if partial.path.exists() else "gzip"
    return {header: value for header, value in wanted.items() if value}


def _receive(reply: requests.Response, settings: DownloadSettings, request: Request, partial: Partial) -> Version:
    if reply.status_code == 416:
        partial.discard()
    _raise_for_status(reply, request)
    is_gzip = reply.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip")
    version = _version(reply)
    if reply.status_code == 200:
        partial.begin(None if is_gzip or request.form or version == Version() else version)
    elif is_gzip or not _continues(reply, version, partial):
        partial.discard()
        raise BadReplyError("the server sent another part of the file than the one asked for")

    max_bytes = settings.max_size_gb * 1e9
    too_large = InputError(
        f"{request.name}: the file is larger than `download.max_size_gb` ({settings.max_size_gb:g})."
    )
    if (version.size or 0) > max_bytes:
        raise too_large
    size = _append(reply, partial, request.name, version.size, max_bytes, settings.timeout_s + request.thinking_s)
    if size < min(version.size or 0, max_bytes):
        raise BadReplyError("the connection closed before the file's end")
    partial.finish()
    if is_gzip and size <= max_bytes and not partial.gunzip(max_bytes):
        raise BadReplyError("the compressed reply is cut short or damaged")
    if partial.path.stat().st_size > max_bytes:
        raise too_large
    if not partial.path.stat().st_size:
        if version.size is None:
            raise BadReplyError("the connection closed before the file's start")
        raise AbsentError(f"{request.name}: the server's file is empty.", status=200)
    if cause := defect(partial.path, max_bytes):
        raise BadReplyError(cause)
    if request.check:
        request.check(partial.path)
    return version


def _version(reply: requests.Response) -> Version:
    if reply.status_code == 206:
        size = reply.headers.get("Content-Range", "").rpartition("/")[2]
    else:
        size = "" if "Transfer-Encoding" in reply.headers else reply.headers.get("Content-Length", "")
    return Version(
        reply.headers.get("ETag"), reply.headers.get("Last-Modified"), int(size) if size.isdecimal() else None
    )


def _continues(reply: requests.Response, version: Version, partial: Partial) -> bool:
    """Checked here too, because some servers honour `Range` and ignore `If-Range`."""
    begun = partial.version or version
    return (
        reply.headers.get("Content-Range", "").startswith(f"bytes {partial.resume_from}-")
        and version.size is not None
        and begun.size in (None, version.size)
        and version.etag in (None, begun.etag)
        and version.last_modified in (None, begun.last_modified)
    )


def _append(
    reply: requests.Response, partial: Partial, name: str, size: int | None, max_bytes: float, patience_s: float
) -> int:
    with partial.path.open("ab") as out, progress_bar(f"Downloading {name[-50:]}", size) as advance:
        advance(out.tell())
        checked_at, checked_size = time.monotonic(), out.tell()
        # read1 hands over what has arrived, so a break loses none of it.
        while out.tell() <= max_bytes and (chunk := reply.raw.read1(1 << 20, decode_content=False)):
            advance(out.write(chunk))
            if (elapsed_s := time.monotonic() - checked_at) > patience_s:
                if out.tell() - checked_size < _SLOWEST_BYTES_PER_S * elapsed_s:
                    raise BadReplyError("the server slowed to a trickle")
                checked_at, checked_size = time.monotonic(), out.tell()
        return out.tell()


def _raise_for_status(reply: requests.Response, request: Request) -> None:
    status = reply.status_code
    if status in (200, 206):
        return
    answer = f"the server answered {status} {responses.get(status, '')}".rstrip()
    if status in request.absent_statuses:
        complaint = _complaint(reply, request) if status == 400 else ""
        raise AbsentError(f"{request.name}: {answer}{complaint}.", status=status)
    if status in (401, 403, 407):
        raise InputError(f"{request.name}: {answer}. Check the address and its credentials.")
    if 400 <= status < 500 and status not in (408, 416, 425, 429):
        raise InputError(f"{request.name}: {answer}{_complaint(reply, request)}.")
    retry_after_s = _retry_after_s(reply.headers.get("Retry-After", ""))
    if status == 429:
        raise BadReplyError(answer, retry_after_s=max(retry_after_s, request.rate_limit_wait_s), is_rate_limit=True)
    raise BadReplyError(answer, retry_after_s=retry_after_s)


def _complaint(reply: requests.Response, request: Request) -> str:
    """What the server says of a request that it refuses, unless it could be echoing a secret."""
    if request.headers or request.name != expand_variables(request.url):
        return ""
    page = (reply.raw.read1(4096, decode_content=True) or b"").decode(errors="replace")
    words = "".join(filter(str.isprintable, " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())))
    return f": {words[-200:].rstrip('.')}" if words else ""


def _retry_after_s(header: str) -> float:
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", header.strip()):
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except ValueError:
        return 0
    return max(0, (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds())


def _explain(error: Exception, request: Request) -> Exception:
    if isinstance(error, requests.exceptions.InvalidSchema | requests.TooManyRedirects):
        return DownloadError(f"{request.name}: the server's redirects lead to no file.")
    if isinstance(error, ValueError):
        return InputError(f"{request.name}: this is not a valid address.")
    if isinstance(error, requests.exceptions.SSLError):
        return BadReplyError("the secure connection failed, or the certificate is not trusted", is_unreachable=True)
    if isinstance(error, requests.ConnectTimeout):
        return BadReplyError("the connection timed out", is_unreachable=True)
    if isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError):
        return BadReplyError("the server stalled, and the request timed out")
    if isinstance(error, requests.ConnectionError) and isinstance(error.args[0], urllib3.exceptions.MaxRetryError):
        return BadReplyError("the server cannot be reached", is_unreachable=True)
    return BadReplyError("the connection closed before the file's end")
