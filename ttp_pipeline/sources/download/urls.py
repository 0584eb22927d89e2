"""URLs, and the secrets in them."""

import os
import re
from urllib.parse import quote

from ttp_pipeline.errors import InputError

_SCHEME = r"[A-Za-z][A-Za-z0-9+.-]{1,15}://"
# The first choice is for a password with a bare / ? or #, which leaves a port that is no number.
_USER_INFO = re.compile(r"(?s)^(?:[^/?#@:\[]*:(?![0-9]*(?:[/?#]|$)|\$\{\w+\}(?:[/?#]|$))[^@]*@)?(?:[^/?#]*@)?")
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_HIDDEN = "***"


def is_url(location: str) -> bool:
    """Whether a location is an http(s) address."""
    return location.lower().startswith(("http://", "https://"))


def redact(text: str) -> str:
    """Hide the user, the password, the query's values and the fragment of every URL in `text`."""
    # A text that starts as a URL is one URL up to the next, even if somebody typed a space in it.
    rest = rf"(?s:.*?)(?=\s+{_SCHEME}|\Z)" if re.match(_SCHEME, text) else r"\S*"
    return re.sub(rf"({_SCHEME})({rest})", lambda url: url[1] + _redact_after_scheme(url[2]), text)


def variables_in(text: str) -> list[str]:
    """The name of each `${NAME}`."""
    return _VARIABLE.findall(text)


def expand_variables(url: str) -> str:
    """Replace each `${NAME}` by that environment variable, escaped if it is a user, a password or a query's value."""
    start = url.find("//") + 2
    host_start = start + _user_info_length(url[start:]) if is_url(url) else 0

    def value(variable: re.Match[str]) -> str:
        text = os.environ.get(variable[1], "").strip()
        if not text:
            raise InputError(f"{redact(url)}: the environment variable {variable[1]} is not set.")
        is_one_value = variable.start() < host_start or url[: variable.start()].endswith("=")
        return quote(text, safe="") if is_one_value else text

    return _VARIABLE.sub(value, url)


def _user_info_length(after_scheme: str) -> int:
    found = _USER_INFO.match(after_scheme)
    return found.end() if found else 0


def _redact_after_scheme(url: str) -> str:
    user_info = _user_info_length(url)
    url, hash_sign, _ = url[user_info:].partition("#")
    path, question_mark, query = url.partition("?")
    fields = [
        re.sub(r"(?s)^([\w.\[\]-]+=(?!=|$))?.*", rf"\1{_HIDDEN}", field, count=1) for field in query.split("&") if field
    ]
    return (
        (f"{_HIDDEN}@" if user_info else "") + path + question_mark + "&".join(fields) + (hash_sign and f"#{_HIDDEN}")
    )
