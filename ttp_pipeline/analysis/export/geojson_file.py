"""GeoJSON, written through Python's own files. GDAL reports success when the disk fills during its last block."""

import json
from typing import TextIO

import pyarrow as pa
import shapely

from ttp_pipeline.analysis.export.text import as_json_values, is_geometry

_LON_LAT = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}


def write_geojson(rows: pa.RecordBatchReader, stream: TextIO, layer: str) -> int:
    """Write a feature for each row, and return how many there were. Instants are text with the local offset."""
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
