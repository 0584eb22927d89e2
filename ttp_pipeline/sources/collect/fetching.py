"""One poll's requests. Nothing is tried twice: the next poll is the retry."""

import gzip
import json
import re
import shutil
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

import requests

from ttp_pipeline.errors import DownloadError, InputError
from ttp_pipeline.sources.archive.records import Validators
from ttp_pipeline.sources.collect.secrets import Secrets
from ttp_pipeline.sources.download import AbsentError, BadReplyError, Request
from ttp_pipeline.sources.download.partial import Partial, Version
from ttp_pipeline.sources.download.transfer import transfer
from ttp_pipeline.sources.tables.containers import unpack
from ttp_pipeline.sources.tables.workbook import MAX_JSON_BYTES
from ttp_pipeline.storage.cache import fingerprint
from ttp_pipeline.study import Study
from ttp_pipeline.study.collect import shown_address

MAX_PAGES = 1000

_LONGEST_WAIT_S = 86_400
_PACKED_FROM_BYTES = 100_000


@dataclass
class Fetched:
    """What one request brought."""

    path: Path
    validators: Validators = field(default_factory=Validators)
    is_unchanged: bool = False
    problem: str | None = None
    """If there is one, `path` may hold a part of the reply, or an error page."""
    retry_after_s: float = 0
    is_absent: bool = False
    is_refused: bool = False
    """The address or its credentials are wrong, so waiting will not help."""


class Fetcher:
    """Sends the feed's headers to the feed's server, and to no other."""

    def __init__(self, study: Study, secrets: Secrets, session: requests.Session) -> None:
        self._secrets, self._session = secrets, session
        self._settings = study.download.model_copy(update={"max_size_gb": study.collect.max_reply_mb / 1000})

    def get(self, url: str, path: Path, known: Validators | None = None) -> Fetched:
        """Bring one reply to `path`, unless the server says that the `known` one is still current."""
        name, address_hash = shown_address(url), fingerprint(url)[:8]
        is_the_feeds = name == shown_address(self._secrets.url)
        request = Request(url, headers=self._secrets.headers if is_the_feeds else {}, shown_as=name)
        is_known = known and known.address_hash == address_hash and (known.etag or known.last_modified)
        condition = Version(known.etag, known.last_modified) if known and is_known else None
        try:
            version = transfer(self._session, self._settings, request, Partial(path), condition)
        except BadReplyError as error:
            return Fetched(path, problem=f"{name}: {error}.", retry_after_s=min(error.retry_after_s, _LONGEST_WAIT_S))
        except (InputError, DownloadError) as error:
            problem = re.sub(r"`download\.max_size_gb` \(.*\)", "`collect.max_reply_mb`", str(error))
            path.unlink(missing_ok=True)
            is_absent = isinstance(error, AbsentError)
            return Fetched(
                path, problem=problem, is_absent=is_absent, is_refused=isinstance(error, InputError) and not is_absent
            )
        if version is None:
            return Fetched(path, known or Validators(), is_unchanged=True)
        return Fetched(
            path, Validators(address_hash=address_hash, etag=version.etag, last_modified=version.last_modified)
        )


def next_address(study: Study, url: str, page: Path, row_counts: Sequence[int]) -> str | None:
    """Where the page after this one is, if there may be one. `row_counts` has those of the pages so far."""
    settings = study.collect
    if settings.next_key:
        return _linked_address(url, page, settings.next_key)
    # Only the last page is shorter than the first.
    if row_counts[-1] < max(row_counts[0], 1):
        return None
    if settings.offset_parameter:
        return _with_number(url, settings.offset_parameter, 0, lambda offset: offset + row_counts[-1])
    return _with_number(url, settings.page_parameter, 1, lambda number: number + 1) if settings.page_parameter else None


def packed(pages: Sequence[Path], secrets: Secrets) -> Path:
    """Replies as one file that the readers open, without any secret that they echo."""
    for page in pages:
        secrets.hide_in_file(page)
    out = pages[0].with_name("packed")
    if len(pages) > 1:
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
            for page in pages:
                archive.write(page, page.name)
        return out
    with pages[0].open("rb") as plain:
        if pages[0].stat().st_size < _PACKED_FROM_BYTES or plain.peek(2).startswith(b"\x1f\x8b"):
            return pages[0]
        with gzip.GzipFile(out, "wb", 6, mtime=0) as stream:
            shutil.copyfileobj(plain, stream)
    return out


def _with_number(url: str, parameter: str, first: int, advance: Callable[[int], int]) -> str:
    """The rest of the query stays exactly as it was written."""
    address, _, query = url.partition("#")[0].partition("?")
    fields = [each.partition("=") for each in query.split("&") if each]
    number = next((int(value) for key, _, value in fields if unquote(key) == parameter and value.isdecimal()), first)
    others = ["".join(each) for each in fields if unquote(each[0]) != parameter]
    return f"{address}?{'&'.join([*others, f'{parameter}={advance(number)}'])}"


def _linked_address(url: str, page: Path, key: str) -> str | None:
    try:
        found = next(json.loads(part.head(MAX_JSON_BYTES)) for part in unpack(page, shown_address(url)))
    except ValueError:
        raise InputError(f"{shown_address(url)}: `collect.next_key` needs replies in JSON.") from None
    for step in [key] if isinstance(found, dict) and key in found else key.split("."):
        # OGC API lists its links as objects, each with a `rel`.
        if isinstance(found, list):
            found = {each.get("rel"): each.get("href") for each in found if isinstance(each, dict)}
        found = found.get(step) if isinstance(found, dict) else None
    if not found or not isinstance(found, str):
        return None
    # The downloader would fill in a variable that the server names.
    address = urljoin(url, found).replace("${", "%24%7B")
    if shown_address(address) != shown_address(url):
        raise InputError(f"{shown_address(url)}: its next page is on another server, which is not followed.")
    # A login in our address is for the next page too.
    return urlsplit(address)._replace(netloc=urlsplit(url).netloc).geturl()
