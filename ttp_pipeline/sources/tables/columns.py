"""The columns that a caller wants, and how they are found in a file's header."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import median_high
from typing import Literal

from ttp_pipeline.errors import InputError

Kind = Literal["id", "text", "number", "flag", "score"]
"""A score is a flag, or any number."""

HEADER_ROWS = 100
"""The header is among this many first rows. What stands above it is a title."""
UNNAMED_FIRST = "Unnamed: 0"
"""What a header's first cell is called if only it is blank, as it is when pandas saves an index."""
_MAX_HEADER_LENGTH = 200
# A number, a date, a time or a pair of coordinates, but not a name such as "5 Minutes".
_DATA = re.compile(r"^\s*[+-]?[.,]?\d+(\s*$|[:/.,T-]| \w+ \d)|\d\.\d+[ ,]+-?\d+\.")


@dataclass(frozen=True)
class Column:
    """A column by our name for it. Letter case, spaces and punctuation in a header do not count."""

    name: str
    kind: Kind = "text"
    headers: tuple[str, ...] = ()
    """What files call it, best first."""
    is_own_name_tried: bool = True
    required: bool = True
    instead: tuple[str, ...] = ()
    """Columns of which any one makes this one optional."""
    goes_with: tuple[str, ...] = ()
    """Columns of which any one makes this one required."""
    unit_sign: str = ""
    """What may follow a number, such as `%`."""
    position: int | None = None
    """Where it is, from 0, in a table whose header is absent or does not name the required columns."""


class MissingColumnsError(InputError):
    """The file, or this part of it, is not the table that was asked for."""

    def __init__(self, message: str, share_found: float = 0, *, has_key: bool = False) -> None:
        super().__init__(message)
        self.share_found = share_found
        """Of the required columns."""
        self.is_near_miss = has_key and share_found > 0.5
        """It has the first column and most others, so it is the right table with a fault."""


def locate(columns: Sequence[Column], header: Sequence[str], *, by_position: bool = False) -> dict[str, list[int]]:
    """The positions of each column that the header has. A column that it has twice has two."""
    positions_of: dict[str, list[int]] = {}
    for index, cell in enumerate(header):
        positions_of.setdefault(header_key(cell[:_MAX_HEADER_LENGTH]), []).append(index)
    if (blank := positions_of.get("", [])) and blank[0] == 0 and len(blank) <= len(header) / 2:
        positions_of.setdefault(header_key(UNNAMED_FIRST), [0])
    claimed = {header_key(column.headers[0]) for column in columns if column.headers}
    found = {}
    for column in columns:
        fallback = (column.name,) if column.is_own_name_tried and header_key(column.name) not in claimed else ()
        for wanted in (*column.headers, *fallback):
            if positions := positions_of.get(header_key(wanted)):
                found[column.name] = positions
                break
        if by_position and column.position is not None and column.position < len(header):
            found[column.name] = [column.position]
    return found


def missing(columns: Sequence[Column], found: dict[str, list[int]]) -> list[Column]:
    """The required columns that were not found."""
    return [
        column
        for column in columns
        if (column.required or found.keys() & column.goes_with) and not found.keys() & {column.name, *column.instead}
    ]


def positions_in(
    columns: Sequence[Column], header: Sequence[str], name: str, hint: str, *, may_use_positions: bool
) -> dict[str, int]:
    """Where each column is, or an error that says which one the file `name` lacks or has twice."""
    found = locate(columns, header)
    if may_use_positions and missing(columns, found):
        found = locate(columns, header, by_position=True)
    if lacking := missing(columns, found):
        share_found = 1 - len(lacking) / sum(column.required or column in lacking for column in columns)
        raise MissingColumnsError(
            f"{name}: {_explain(lacking, header)}{hint}", share_found, has_key=columns[0] not in lacking
        )
    for first, *others in found.values():
        if others:
            raise InputError(f"{name}: two columns are called `{header[first].strip()}`. Rename or remove one.")
    return {column: positions[0] for column, positions in found.items()}


def best_header(columns: Sequence[Column], rows: Sequence[Sequence[str]]) -> int:
    """Which row is the header: the first with the most of the columns, or the first of the widest if none has any."""
    if not columns:
        # A title fills a cell or two, and a header nearly as many as any row.
        widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
        return next(index for index, width in enumerate(widths) if width >= 0.6 * median_high(widths))

    def merit(index: int) -> tuple[int, int, int]:
        found = locate(columns, rows[index])
        width = 0 if found else sum(bool(cell.strip()) for cell in rows[index])
        return -len(missing(columns, found)), len(found), width

    return max(range(len(rows)), key=merit)


def header_by_position(columns: Sequence[Column], rows: Sequence[Sequence[str]]) -> tuple[int, list[str] | None] | None:
    """Which row is the first of data, and the header above it if any. None if the columns' positions do not fit."""
    positions = [column.position for column in columns if column.position is not None]
    has_data = (any(is_data(row[at]) for at in positions if at < len(row)) for row in rows)
    first = next((index for index, found in enumerate(has_data) if found), None)
    if first is None or median_high(map(len, rows[first:])) <= max(positions):
        return None
    above = list(rows[first - 1]) if first else []
    return first, above if sum(bool(cell.strip()) for cell in above) > max(*positions, 1) else None


def is_data(cell: str) -> bool:
    """Whether a cell is a value rather than a name."""
    return _DATA.search(cell) is not None


def numbered_header(rows: Sequence[Sequence[object]]) -> list[str]:
    """Names for the columns of rows that have no header."""
    return [f"column {number + 1}" for number in range(median_high(map(len, rows)))]


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """What is left of a header once letter case, spaces and punctuation are gone."""
    plain = unicodedata.normalize("NFKC", header).casefold().replace("%", "percent")
    return re.sub(r"[\W_]+", "", plain) or plain.strip()


def _explain(lacking: Sequence[Column], header: Sequence[str]) -> str:
    cells = [cell.strip() for cell in header if cell.strip()]
    names = [(*column.headers, column.name)[0] for column in lacking]
    if beyond := [column for column in lacking if (column.position or 0) >= len(header) and not column.headers]:
        return (
            f"it has {len(header)} columns, so `{beyond[0].name}` is not at position {(beyond[0].position or 0) + 1}."
        )
    wanted = ", ".join(
        " or ".join(f"`{name}`" for name in (first, *column.instead[:2]))
        for first, column in zip(names, lacking, strict=True)
    )
    shown = ", ".join(repr(cell[:40]) for cell in cells[:25]) + (", ..." if len(cells) > 25 else "")
    near = difflib.get_close_matches(names[0], [cell[:80] for cell in cells], 1, 0.8)
    return f"no column {wanted}. Its columns are {shown or 'none'}." + (f" Is it `{near[0]}`?" if near else "")
