"""One pattern for many files' names, with the placeholders that their links and dates suggest."""

import os
import re
from collections.abc import Container, Sequence
from pathlib import Path

from ttp_pipeline.months import Month

_MONTH, _DAY, _YEAR = "(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])", r"(?:19|20)\d\d"
_DATES = {
    rf"{_YEAR}([-_./]?){_MONTH}\1{_DAY}": r"{year}\1{month}\1{day}",
    rf"{_MONTH}([-_.]){_DAY}\1{_YEAR}": r"{month}\1{day}\1{year}",
    rf"{_DAY}([-_.]){_MONTH}\1{_YEAR}": r"{day}\1{month}\1{year}",
    rf"{_YEAR}([-_./]){_MONTH}": r"{year}\1{month}",
    rf"{_YEAR}{_MONTH}": "{year}{month}",
    rf"{_MONTH}([-_.]){_YEAR}": r"{month}\1{year}",
    r"(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)\d\d": "{MONYY}",
}


def relative_name(path: Path, folder: Path) -> str:
    """As the study in `folder` names it: relative, unless the two have no folder in common."""
    if len(Path(os.path.commonpath([path, folder.absolute()])).parts) <= 2 and not path.is_relative_to(
        folder.absolute()
    ):
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


def dated_patterns(names: Sequence[str]) -> list[list[str]]:
    """The names with placeholders for their dates, in each way that fits them all. Day and month may fit both ways."""
    found: list[list[str]] = []
    for date, placeholders in _DATES.items():
        pattern = rf"(?<!\d){date}(?!\d)(?=[^/]*$)"
        if all(re.search(pattern, name) for name in names) and ("{day}" in placeholders or not found):
            found.append(sorted({re.sub(pattern, placeholders, name, count=1) for name in names}))
    return found


def with_own_month(name: str, months: Sequence[str]) -> tuple[str, str] | None:
    """One file's name with placeholders for its month, and that month, if the name has one and the rows agree."""
    patterns = [each[0] for each in dated_patterns([name]) if not dated_patterns(each)]
    fits = ((pattern, month) for pattern in patterns for month in months if Month.parse(month).fill(pattern) == name)
    return next(fits, None)


def with_link_ids(names: Sequence[str], listed: Container[str]) -> list[str] | None:
    """The names with `{link_id}` for the listed id in each, and `*` for what differs beside it."""
    parts = [found for name in names if (found := _around_id(name, listed))]
    if len(parts) <= len(names) / 2:
        return None
    before, after = zip(*parts, strict=True)
    return [f"{common_glob(before)}{{link_id}}{common_glob(after)}"]


def common_glob(names: Sequence[str]) -> str:
    """What the names begin and end with, to the nearest punctuation, around a `*`."""
    if len(set(names)) == 1:
        return names[0]
    start = re.sub(r"[^\W_]+$|\{\w*$", "", os.path.commonprefix(names))  # noqa: RUF071
    rests = [name[len(start) :] for name in names]
    end = re.sub(r"^\w*\}|^[^\W_]+", "", os.path.commonprefix([rest[::-1] for rest in rests])[::-1])  # noqa: RUF071
    return f"{start}{'**/' * any('/' in rest.removesuffix(end) for rest in rests)}*{end}"


def _around_id(name: str, listed: Container[str]) -> tuple[str, str] | None:
    cuts = [cut.start() for cut in re.finditer(r"\b|(?<=_)|(?=_)|(?<=[A-Za-z])(?=\d)", name)]
    cuts = [cut for cut in cuts if cut > name.rfind("/")]
    spans = [(start, end) for start in cuts for end in cuts if start < end and name[start:end] in listed]
    if not spans:
        return None
    start, end = max(spans, key=lambda span: span[1] - span[0])
    return name[:start], name[end:]
