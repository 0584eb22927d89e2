"""Rows as GeoJSON, or as a layer of a GeoPackage."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import pyarrow as pa
import pyogrio
import shapely

from ttp_pipeline.analysis.export.cell_text import as_json_values, as_text, is_geometry
from ttp_pipeline.storage.exports import require_whole_layer

_LON_LAT = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}


def write_geojson(rows: pa.RecordBatchReader, stream: TextIO, layer: str) -> int:
    """Write a feature for each row, and return how many there were. Instants are text with the local offset.

    It is not left to GDAL, which reports success when the disk fills during its last block.
    """
    shapes = [field.name for field in rows.schema if is_geometry(field)][:1]
    fields = [field for field in rows.schema if field.name not in shapes]
    head = json.dumps({"type": "FeatureCollection", "name": layer, "crs": _LON_LAT})
    stream.write(f'{head[:-1]}, "features": [')
    count = 0
    for batch in rows:
        wkb = batch[shapes[0]].to_pylist() if shapes else [None] * len(batch)
        columns = [as_json_values(batch[field.name], field) for field in fields]
        for geometry, *values in zip(shapely.to_geojson(shapely.from_wkb(wkb)), *columns, strict=True):
            properties = {field.name: value for field, value in zip(fields, values, strict=True)}
            feature = json.dumps({"type": "Feature", "properties": properties}, ensure_ascii=False)
            stream.write(f'{"," if count else ""}\n{feature[:-1]}, "geometry": {geometry or "null"}}}')
            count += 1
    stream.write("\n]}\n")
    return count


def write_layer(rows: pa.RecordBatchReader, path: Path, layer: str, geometry_type: str | None) -> int:
    """Write one layer of a GeoPackage in longitude and latitude, and return how many rows it has."""
    schema = pa.schema([_stored_field(field) for field in rows.schema])
    count = 0

    def batches() -> Iterator[pa.RecordBatch]:
        nonlocal count
        for batch in rows:
            count += len(batch)
            columns = zip(batch.columns, rows.schema, schema, strict=True)
            yield pa.record_batch([_stored(column, field, stored) for column, field, stored in columns], schema=schema)

    pyogrio.write_arrow(
        pa.RecordBatchReader.from_batches(schema, batches()),
        path,
        layer=layer,
        driver="GPKG",
        **({"geometry_name": "geometry", "geometry_type": geometry_type, "crs": "EPSG:4326"} if geometry_type else {}),
    )
    require_whole_layer(path, layer, count)
    return count


def _stored_field(field: pa.Field) -> pa.Field:
    if is_geometry(field):
        return pa.field(field.name, pa.binary())
    if pa.types.is_timestamp(field.type):
        # A GeoPackage allows only UTC.
        return pa.field(field.name, pa.timestamp("ms", "UTC"))
    return pa.field(field.name, pa.large_string()) if pa.types.is_nested(field.type) else field


def _stored(column: pa.Array, field: pa.Field, stored: pa.Field) -> pa.Array:
    return as_text(column, field) if stored.type == pa.large_string() else column.cast(stored.type, safe=False)
