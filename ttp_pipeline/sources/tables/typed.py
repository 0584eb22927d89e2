"""Parquet and vector files, whose columns have types. A geometry becomes the column `geometry`, in hexadecimal WKB."""

import io
import json
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.tables.columns import Column
from ttp_pipeline.sources.tables.containers import Part
from ttp_pipeline.sources.tables.lines import decode
from ttp_pipeline.sources.tables.table import Spelling, Table, TableOpener

_BATCH_ROWS = 250_000
_UNPIVOTED_AT_ONCE = 16


class TypedTable(Table):
    def __init__(
        self,
        name: str,
        columns: Sequence[Column],
        spelling: Spelling,
        *,
        kind: str,
        names: Sequence[str],
        read: Callable[[list[str]], Iterable[pa.RecordBatch]],
        geometry: str | None = None,
        crs: str | None = None,
    ) -> None:
        super().__init__(name, ["geometry" if stored == geometry else stored for stored in names], columns, spelling)
        self.crs = crs
        self._kind = kind
        self._names = names
        self._read = read

    @property
    def description(self) -> str:
        return self._kind

    def _cells(self, skipped: Counter[str]) -> Iterator[dict[str, pa.Array]]:
        # These files are stored by column, so a wide one is read a few columns at a time.
        further = list(self.unpivoted.items())
        for start in range(0, len(further) or 1, _UNPIVOTED_AT_ONCE):
            positions = self.positions | dict(further[start : start + _UNPIVOTED_AT_ONCE])
            stored = {column: self._names[position] for column, position in positions.items()}
            for batch in self._read(list(dict.fromkeys(stored.values()))):
                batch.validate(full=True)
                yield {column: batch[name] for column, name in stored.items()}


def parquet_table(part: Part) -> Iterator[TableOpener]:
    """The one table of a Parquet or GeoParquet file."""
    with part.on_disk() as path, path.open("rb") as stream, pq.ParquetFile(stream, pre_buffer=False) as file:
        geometry, crs = _geometry_column((file.metadata.metadata or {}).get(b"geo"), part.name)
        yield partial(
            TypedTable,
            part.name,
            kind="GeoParquet" if geometry else "Parquet",
            names=file.schema_arrow.names,
            read=lambda names: file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False),
            geometry=geometry,
            crs=crs,
        )


def vector_layers(part: Part, suffix: str) -> Iterator[TableOpener]:
    """Each layer of a file that GDAL reads. The suffix picks the driver."""
    import pyogrio  # Loads GDAL, which most studies never need.

    if suffix == ".gml":
        # Left alone, GDAL fetches the schema that the file names, and saves its own guess beside the file.
        pyogrio.set_gdal_config_options({"GML_DOWNLOAD_SCHEMA": False, "GML_DOWNLOAD_WFS_SCHEMA": False})
        part = replace(part, path=None)
    elif suffix == ".geojson":
        part = replace(part, path=None, open=partial(_as_utf8, part))
    with part.on_disk(suffix) as path:
        try:
            with warnings.catch_warnings():
                # GDAL remarks on heights, measures and repeated feature ids, none of which we use.
                warnings.simplefilter("ignore")
                # As text, since a time with no offset would otherwise come back as UTC.
                read = partial(pyogrio.read_arrow, path, datetime_as_string=True)
                layers = {layer: read(layer=layer) for layer, _ in pyogrio.list_layers(path)}
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise InputError(f"{part.name}: cannot read it as a vector file: {error}") from None
    for layer, (meta, rows) in layers.items():
        yield partial(
            TypedTable,
            part.name if len(layers) == 1 else f"{part.name} (layer {layer})",
            kind=f"vector file ({suffix})",
            names=rows.column_names,
            read=partial(_batches_of, rows),
            geometry=meta["geometry_name"] or "wkb_geometry",
            crs=meta["crs"],
        )


def _as_utf8(part: Part) -> io.BytesIO:
    """GDAL takes JSON in no other encoding."""
    with part.open() as stream:
        data = stream.read()
    return io.BytesIO(decode(data).encode())


def _geometry_column(metadata: bytes | None, name: str) -> tuple[str | None, str | None]:
    """The name and CRS of a GeoParquet file's geometry."""
    match json.loads(metadata or "null"):
        case {"primary_column": str(column), "columns": dict(columns)} if isinstance(columns.get(column), dict):
            if columns[column].get("encoding") != "WKB":
                raise InputError(f"{name}: its geometry is not stored as WKB. Save it with that, the usual encoding.")
            crs = columns[column].get("crs", "OGC:CRS84")
            return column, crs if crs is None or isinstance(crs, str) else json.dumps(crs)
    return None, None


def _batches_of(rows: pa.Table, names: list[str]) -> Iterable[pa.RecordBatch]:
    batches: list[pa.RecordBatch] = rows.select(names).to_batches(_BATCH_ROWS)
    return batches
