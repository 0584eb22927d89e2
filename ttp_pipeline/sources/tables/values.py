"""Text and ids, from whatever type a file stores them in."""

import json
import math
import re
from collections.abc import Callable
from datetime import datetime, time, timedelta

import pyarrow as pa
import pyarrow.compute as pc

# Python's white space, and the marks that cannot be seen.
_PADDING = " \t\r\n\v\f\xa0\u2009\u202f\u3000\u200b\ufeff\x00\x1a"
_NULL = pa.scalar(None, pa.string())
# The words include what spreadsheets in the commonest languages save for TRUE and FALSE.
_YES = re.compile(r"1([.,]0+)?|x|t|y|yes|true|wahr|vrai|verdadero|vero|waar|sand|sant")
_NO = re.compile(r"0([.,]0+)?|f|n|no|false|falsch|faux|falso|onwaar|falskt?")


def as_text(values: pa.Array) -> pa.Array:
    """Trimmed text, and null for none. A moment with a zone is given in UTC, and bytes that are no text in hex."""
    trimmed = pc.utf8_trim(_spelled(values), _PADDING)
    is_empty = pc.equal(pc.binary_length(trimmed), 0)
    return pc.if_else(is_empty, _NULL, trimmed) if is_empty.true_count else trimmed


def as_id(values: pa.Array) -> pa.Array:
    """Text stays as it is spelled, and a stored number loses only the zeros after its point."""
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        distinct = values.dictionary_encode()
        return pa.array([cell_text(value) or None for value in distinct.dictionary.to_pylist()], pa.string()).take(
            distinct.indices
        )
    ids = as_text(values)
    if pc.starts_with(ids, '="').true_count:
        # The formula with which exports keep a spreadsheet from taking 007 for a number.
        return pc.replace_substring_regex(ids, '^="(.+)"$', r"\1")
    return ids


def as_flag(values: pa.Array, on_unreadable: Callable[[str], object], *, takes_scores: bool) -> pa.Array:
    """1 for yes, 0 for no or an empty cell, a score as it is, and NaN for anything else."""

    def flag(text: str) -> float:
        if _YES.fullmatch(text.lower()) or _NO.fullmatch(text.lower()):
            return float(bool(_YES.fullmatch(text.lower())))
        if takes_scores and (score := re.fullmatch(r"(-?\d*[.,]?\d+(?:e-?\d+)?) ?%?", text.lower(), re.ASCII)):
            return float(score[1].replace(",", "."))
        on_unreadable(text)
        return math.nan

    distinct = as_text(values).dictionary_encode()
    return pa.array(map(flag, distinct.dictionary.to_pylist()), pa.float64()).take(distinct.indices).fill_null(0)


def whole_ids(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """Undo a column of whole numbers that was saved as 1.0, 2.0. Beside an id such as 1.5, they stay."""
    if pc.all(pc.match_substring_regex(ids, r"^-?\d+[.,]0+$")).as_py():
        return pc.replace_substring_regex(ids, r"[.,]0+$", "")
    return ids


def cell_text(value: object) -> str:
    """A cell of a workbook or a JSON value, as a person would type it."""
    if value is None or value != value:
        return ""
    if isinstance(value, datetime):
        # A workbook stores days as floats, so 08:15 may come back as 08:14:59.999.
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return cell_text(datetime.combine(datetime.min.date(), value))[11:]  # noqa: DTZ901
    if isinstance(value, list | dict):
        return json.dumps(value, default=str)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value)
    return text if isinstance(value, str) or "." not in text or "e" in text else text.rstrip("0").rstrip(".")


def _spelled(values: pa.Array) -> pa.Array:
    kind = values.type
    if isinstance(kind, pa.BaseExtensionType):
        return _spelled(values.storage)
    if pa.types.is_dictionary(kind):
        return _spelled(values.dictionary).take(values.indices)
    if pa.types.is_timestamp(kind):
        distinct = values.cast(pa.timestamp(kind.unit, "UTC" if kind.tz else None)).dictionary_encode()
        return distinct.dictionary.cast(pa.string()).take(distinct.indices)
    if pa.types.is_nested(kind):
        return pa.array(map(cell_text, values.to_pylist()), pa.string())
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_fixed_size_binary(kind):
        return pa.array([value and _bytes_text(value) for value in values.to_pylist()], pa.string())
    return values.cast(pa.string())


def _bytes_text(value: bytes) -> str:
    text = value.decode(errors="replace")
    return text if text.isprintable() and "\ufffd" not in text else value.hex()
