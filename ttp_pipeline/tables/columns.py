"""The columns that a caller wants, and how they are found in a file's header."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ttp_pipeline.errors import InputError

Kind = Literal["id", "text", "number"]


@dataclass(frozen=True)
class Column:
    """A column by our name for it. Letter case, spaces and punctuation in a header do not count."""

    name: str
    kind: Kind = "text"
    headers: tuple[str, ...] = ()
    """What files call it, best first. Its own name is tried last."""
    required: bool = True
    instead: tuple[str, ...] = ()
    """Columns of which any one makes this one optional."""


class MissingColumnsError(InputError):
    """The file, or this part of it, is not the table that was asked for."""


def locate(columns: Sequence[Column], header: Sequence[str]) -> dict[str, list[int]]:
    """The positions of each column that the header has. A column that it has twice has two."""
    keys = [_key(cell) for cell in header]
    claimed = {_key(column.headers[0]) for column in columns if column.headers}
    found = {}
    for column in columns:
        fallback = () if _key(column.name) in claimed else (column.name,)
        for wanted in (*column.headers, *fallback):
            if positions := [index for index, key in enumerate(keys) if key == _key(wanted)]:
                found[column.name] = positions
                break
    return found


def missing(columns: Sequence[Column], found: dict[str, list[int]]) -> list[Column]:
    """The required columns that were not found."""
    return [column for column in columns if column.required and not {column.name, *column.instead} & found.keys()]


def positions_in(columns: Sequence[Column], header: Sequence[str], name: str, hint: str) -> dict[str, int]:
    """Where each column is, or an error that says which one the file `name` lacks or has twice."""
    found = locate(columns, header)
    if lacking := missing(columns, found):
        raise MissingColumnsError(f"{name}: {_explain(lacking, header)}{hint}")
    for first, *others in found.values():
        if others:
            raise InputError(f"{name}: two columns are called `{header[first].strip()}`. Rename or remove one.")
    return {column: positions[0] for column, positions in found.items()}


def _key(header: str) -> str:
    plain = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]+", "", plain) or plain.strip()


def _explain(lacking: Sequence[Column], header: Sequence[str]) -> str:
    cells = [cell.strip() for cell in header if cell.strip()]
    names = [(*column.headers, column.name)[0] for column in lacking]
    wanted = ", ".join(
        " or ".join(f"`{name}`" for name in (first, *column.instead))
        for first, column in zip(names, lacking, strict=True)
    )
    shown = ", ".join(repr(cell[:40]) for cell in cells[:25]) + (", ..." if len(cells) > 25 else "")
    near = difflib.get_close_matches(names[0], [cell[:80] for cell in cells], 1, 0.8)
    return f"no column {wanted}. Its columns are {shown or 'none'}." + (f" Is it `{near[0]}`?" if near else "")
