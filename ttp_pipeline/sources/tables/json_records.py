"""The lists of objects in a JSON document, as rows of plain cells."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ttp_pipeline.sources.tables.columns import header_key

_DEEPEST = 4
_LARGEST_EMPTY_BYTES = 100_000

JsonObject = dict[str, Any]


def record_lists(document: object, outer: JsonObject | None = None, depth: int = 0) -> Iterator[list[JsonObject]]:
    """Each list of objects. A nested key becomes `outer.inner`, and each row also has the plain values around its list.

    Live feeds often give the time once, at the top.
    """
    if isinstance(document, list) and all(isinstance(record, dict) for record in document):
        yield _rows(document, outer or {})
    elif isinstance(document, dict) and depth < _DEEPEST:
        around = (outer or {}) | {key: value for key, value in _nested(document) if not isinstance(value, dict | list)}
        for key, value in document.items():
            # Waze lists passing jams beside its routes, with the same keys.
            if not (key == "irregularities" and "routes" in document):
                yield from record_lists(value, around, depth + 1)


def lists_nothing(path: Path) -> bool:
    """Whether a file is JSON in which no list has a record, as the page after a feed's last is."""
    try:
        document = json.loads(path.read_bytes()) if path.stat().st_size < _LARGEST_EMPTY_BYTES else None
    except (ValueError, RecursionError):
        return False
    return any(records == [] for records in record_lists(document)) and not any(
        "rel" not in record for records in record_lists(document) for record in records
    )


def _rows(records: list[JsonObject], outer: JsonObject) -> list[JsonObject]:
    rows = [outer | dict(_nested(record)) for record in records]
    # Punctuation does not count in a header, so an added `link.id` would clash with a record's own `link_id`.
    own = {key for record in records for key in record}
    taken = set(map(header_key, own))
    clashing = {key for row in rows for key in row if key not in own and header_key(key) in taken}
    clashing |= own & outer.keys()
    if not clashing:
        return rows
    return [
        {key: value for key, value in row.items() if key in record or key not in clashing}
        for row, record in zip(rows, records, strict=True)
    ]


def _nested(record: JsonObject, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, object]]:
    for key, value in record.items():
        yield prefix + key, (_line(value) or value) if isinstance(value, list) else value
        if isinstance(value, dict) and "coordinates" not in value and depth < _DEEPEST:
            yield from _nested(value, f"{prefix}{key}.", depth + 1)


def _line(points: list[Any]) -> str | None:
    """Points as `{x, y}` or `{lon, lat}`, in WKT."""
    for x, y in (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("longitude", "latitude")):
        if len(points) > 1 and all(isinstance(point, dict) and x in point and y in point for point in points):
            return f"LINESTRING ({', '.join(f'{point[x]} {point[y]}' for point in points)})"
    return None
