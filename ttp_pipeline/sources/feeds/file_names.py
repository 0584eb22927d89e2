"""What a file's name says of the readings in it: their link, and their date."""

import re
from collections.abc import Container, Iterator
from contextlib import suppress
from datetime import datetime
from urllib.parse import unquote

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds.format import feed_format
from ttp_pipeline.sources.feeds.locations import DAY, LINK_ID, reading_locations
from ttp_pipeline.study import Study

_START, _END = r"(?:^|[/\\])", r"(?:$|[ ?])"
_DATE_PARTS = {"{year}": r"\d{4}", "{month}": r"\d\d", DAY: r"\d\d", "{MONYY}": r"[A-Z]{3}\d\d"}
_WILDCARDS = {"*": "[^/]*?", "?": "[^/]", "**/": "(?:.*/)?", "/": r"[/\\]"}


def names_give_ids(study: Study) -> bool:
    """Whether a file of readings may do without a column for the link."""
    return bool(feed_format(study).link_id_in_file_name or _endings(study, LINK_ID))


def id_in_name(study: Study, name: str, listed: Container[str]) -> str:
    """The link that a file is about. If its name can be cut in several ways, the longest of the `listed` ids wins."""
    readings = [unquote(text) if "://" in name else text for text in _possible_ids(study, name)]
    if not readings:
        raise InputError(
            f"{name}: neither a column nor the file's name gives the link's id. Put {LINK_ID} in `traffic.readings` "
            "where the name has it."
        )
    return next((text for text in readings if text in listed), readings[0])


def date_in_name(study: Study, name: str) -> str | None:
    """The date of a file that `traffic.readings` names by its day."""
    for ending in _endings(study, DAY, *_DATE_PARTS):
        if found := list(re.finditer(_START + _as_regex(ending) + _END, name)):
            part = found[-1].groupdict()
            return f"{part['day']}{part['MONYY']}" if "MONYY" in part else "{year}-{month}-{day}".format_map(part)
    return None


def edition_date(name: str) -> datetime | None:
    """The date in the name of a list of links, such as `d04_text_meta_2021_10_16.txt`."""
    dates = re.findall(r"(?<!\d)(20\d\d)([-_]?)(\d\d)\2(\d\d)(T\d{6})?(?!\d)(?=[^/\\]*$)", name)
    for year, _, month, day, time in dates[-1:]:
        with suppress(ValueError):
            return datetime.fromisoformat(f"{year}{month}{day}{time}")
    return None


def _possible_ids(study: Study, name: str) -> Iterator[str]:
    """Likeliest first: the last match, since a folder's or an archive's name may look like a link's."""
    for ending in _endings(study, LINK_ID):
        if found := list(re.finditer(_START + _as_regex(ending) + _END, name)):
            yield found[-1]["link_id"]
            text = re.sub(r"^[/\\]|[ ?]$", "", found[-1][0])
            before, _, after = ending.partition(LINK_ID)
            # An id is never cut out of the middle of a number: 12.csv is not about the link 1.
            cuts = [at for at in range(len(text) + 1) if not (0 < at < len(text) and text[at - 1 : at + 1].isdigit())]
            starts = [at for at in cuts if re.fullmatch(_as_regex(before), text[:at])]
            ends = [at for at in cuts if re.fullmatch(_as_regex(after), text[at:])]
            yield from sorted((text[start:end] for start in starts for end in ends if start < end), key=len)[::-1]
    if pattern := feed_format(study).link_id_in_file_name:
        yield from re.findall(pattern, name)[-1:]


def _endings(study: Study, placeholder: str, *others: str) -> list[str]:
    """Of each pattern that has the placeholder, the part from the first folder that has it or one of the others."""
    endings = []
    for location in reading_locations(study):
        if placeholder in location:
            steps = (location.partition("?")[0] if "://" in location else location.replace("\\", "/")).split("/")
            if not all(each in "/".join(steps) for each in (placeholder, *others) if each in location):
                steps = location.split("/")
            first = next(index for index, step in enumerate(steps) if any(p in step for p in (placeholder, *others)))
            endings.append("/".join(steps[first:]))
    return endings


def _as_regex(pattern: str) -> str:
    """A placeholder becomes a group of its name the first time that it comes."""
    placeholders = _DATE_PARTS | {LINK_ID: "[^/]+"}
    pieces: list[str] = []
    seen = set()
    for token in re.findall(r"\{\w+\}|\*\*/|.", pattern):
        if token in placeholders:
            pieces.append(placeholders[token] if token in seen else f"(?P<{token[1:-1]}>{placeholders[token]})")
            seen.add(token)
        else:
            pieces.append(_WILDCARDS.get(token, re.escape(token)))
    return "".join(pieces)
