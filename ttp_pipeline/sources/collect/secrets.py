"""A feed's addresses and headers with their secrets filled in, and text with those taken out again."""

import base64
import os
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.archive.site_tables import links_are_collected
from ttp_pipeline.sources.download.urls import expand_variables, is_url, variables_in
from ttp_pipeline.study import Study

_PLAIN_HEADERS = ("accept", "accept-language", "user-agent", "content-type")
_SHORTEST_SECRET = 6
"""Hiding a shorter text would garble the data around it."""
_LARGEST_ECHO_BYTES = 50_000_000
_MOST_ECHOES = 10
"""A text that a reply has more often is a part of its data, as a login that is the city's name may be of each id."""


def secret_names(study: Study) -> list[str]:
    """The variables that the feed's addresses and headers name."""
    texts = [study.collect.url or "", *study.collect.headers.values()]
    texts += study.traffic.links if links_are_collected(study) else ()
    return list(dict.fromkeys(name for text in texts for name in variables_in(text)))


class Secrets:
    """Raises InputError if a variable is not set, or does not fit where it stands."""

    def __init__(self, study: Study) -> None:
        values = {name: os.environ.get(name, "").strip() for name in secret_names(study)}
        if unset := [name for name, value in values.items() if not value]:
            raise InputError(f"{study.path}: the environment variable {unset[0]} is not set.")
        self.url = expand_variables(study.collect.url or "")
        self.table_urls = [expand_variables(each) for each in study.traffic.links if links_are_collected(study)]
        self.headers = dict(study.collect.headers)
        for header, text in self.headers.items():
            for name in variables_in(text):
                self.headers[header] = text = text.replace(f"${{{name}}}", values[name])
            if not (text.isascii() and text.isprintable()):
                raise InputError(f"{study.path}: `collect.headers.{header}` holds a line break or a non-ASCII letter.")
        hidden = [*values.values(), *(v for k, v in self.headers.items() if k.lower() not in _PLAIN_HEADERS)]
        for url in (self.url, *self.table_urls):
            hidden += _private_parts(url, study)
        spellings = {each for text in hidden for each in (text, quote(text, safe=""), text.replace("/", "\\/"))}
        self._hidden = sorted((each for each in spellings if len(each) >= _SHORTEST_SECRET), key=len, reverse=True)

    def hide(self, text: str) -> str:
        """Servers echo a request in their errors, and our messages quote what they sent."""
        for secret in self._hidden:
            text = text.replace(secret, "***")
        return text

    def hide_in_file(self, path: Path) -> None:
        """The same for a reply that is about to be stored as it came."""
        if path.stat().st_size <= _LARGEST_ECHO_BYTES:
            content = original = path.read_bytes()
            for secret in self._hidden:
                if content.count(secret.encode()) <= _MOST_ECHOES:
                    content = content.replace(secret.encode(), b"***")
            if content != original:
                path.write_bytes(content)


def _private_parts(url: str, study: Study) -> list[str]:
    """Only what cannot be a word of the data, such as a column's name in the query."""
    try:
        parts = urlsplit(url) if is_url(url) else None
    except ValueError:
        parts = None
    if parts is None or not parts.hostname:
        raise InputError(f"{study.path}: `collect.url` or `traffic.links` is not an http(s) address.")
    words = [*parts.path.split("/"), *(field.partition("=")[2] for field in parts.query.split("&"))]
    found = [url, *(word for word in words if len(word) >= 16 and any(map(str.isdigit, word)))]
    found += [f"{parts.path}?{parts.query}"] if parts.query else []
    if parts.password:
        login = f"{unquote(parts.username or '')}:{unquote(parts.password)}"
        found += [unquote(parts.password), base64.b64encode(login.encode()).decode()]
    return found
