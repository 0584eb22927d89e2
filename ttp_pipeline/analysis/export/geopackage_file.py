"""A GeoPackage's layer, streamed through GDAL."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyogrio

from ttp_pipeline.analysis.export.text import as_text, is_geometry
from ttp_pipeline.storage.exports import require_whole_layer


def write_layer(rows: pa.RecordBatchReader, path: Path, layer: str, geometry_type: str | None) -> int:
    """Write one layer in longitude and latitude, and return how many rows it has."""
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
