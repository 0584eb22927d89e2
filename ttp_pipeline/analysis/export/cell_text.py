"""Arrow columns as text that loses nothing: ISO 8601 for times, JSON for lists, WKT for geometries."""

import json
import math
from collections.abc import Callable
from datetime import date, time
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import shapely

_WKB = b"geoarrow.wkb"


def is_geometry(field: pa.Field) -> bool:
    """Whether DuckDB made this column from a GEOMETRY."""
    return (field.metadata or {}).get(b"ARROW:extension:name") == _WKB


def is_number(field: pa.Field) -> bool:
    return any(test(field.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal))


def as_text(column: pa.Array, field: pa.Field) -> pa.Array:
    """Spell out each value. Nulls stay null."""
    if is_geometry(field):
        shapes = shapely.from_wkb(column.to_numpy(zero_copy_only=False))
        return pa.array(shapely.to_wkt(shapes, rounding_precision=-1), pa.large_string())
    if pa.types.is_nested(field.type):
        return _each(column, lambda value: json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=_plain))
    if pa.types.is_timestamp(field.type) or pa.types.is_time(field.type):
        # A month has a few thousand instants, however many rows it has.
        encoded = column.dictionary_encode()
        return _each(encoded.dictionary, _plain).take(encoded.indices)
    if pa.types.is_interval(field.type):
        return _each(column, lambda span: f"P{span.months}M{span.days}DT{span.nanoseconds / 1e9:.15g}S")
    if pa.types.is_binary(field.type) or pa.types.is_large_binary(field.type):
        return _each(column, _plain)
    return pc.cast(column, pa.large_string())


def as_json_values(column: pa.Array, field: pa.Field) -> list[Any]:
    """Each value as one that JSON can hold."""
    is_spelled = is_geometry(field) or pa.types.is_interval(field.type) or pa.types.is_timestamp(field.type)
    return [_json_value(value) for value in (as_text(column, field) if is_spelled else column).to_pylist()]


def _json_value(value: Any) -> Any:
    """What JSON can hold. It has no NaN or infinity, so those become null."""
    match value:
        case dict():
            return {key: _json_value(item) for key, item in value.items()}
        case list() | tuple():
            return [_json_value(item) for item in value]
        case float():
            return value if math.isfinite(value) else None
        case Decimal():
            return int(value) if value == value.to_integral_value() else float(value)
        case None | int() | str():
            return value
    return _plain(value)


def _each(column: pa.Array, spell: Callable[[Any], str]) -> pa.Array:
    return pa.array([None if value is None else spell(value) for value in column.to_pylist()], pa.large_string())


def _plain(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    return value.hex() if isinstance(value, bytes) else str(value)
