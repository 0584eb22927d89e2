"""From the steps' own files to the month's published tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ttp_pipeline.months import Month
from ttp_pipeline.storage.database import connect, copy_to_parquet, identifier
from ttp_pipeline.storage.geoparquet import copy_with_covering
from ttp_pipeline.storage.step_tables import table_file
from ttp_pipeline.study import Study
from ttp_pipeline.warehouse.kinds import warehouse_at
from ttp_pipeline.warehouse.layout import SCHEMAS


def check_replaceable(study: Study, month: Month) -> None:
    """Refuse to write into a later release's warehouse, or over another study's month."""
    warehouse_at(study.warehouse).require_replaceable(month, study.name)


def publish_month(study: Study, month: Month, tables: Mapping[str, Path], scratch: Path) -> None:
    """Publish the warehouse's tables among `tables`. An optional one that is not there is published empty."""
    absent = [table for table in SCHEMAS if SCHEMAS[table].is_optional and table not in tables]
    found = {**tables, **_empty_tables(absent, scratch)}
    files = {table: found[table] for table in SCHEMAS}
    for table, schema in SCHEMAS.items():
        if "geometry" in schema.columns:
            files[table] = scratch / f"{table}.covered"
            copy_with_covering(found[table], files[table])
    check_replaceable(study, month)
    warehouse_at(study.warehouse).publish(month, files)


def _empty_tables(tables: Sequence[str], folder: Path) -> dict[str, Path]:
    files = {table: table_file(folder, table) for table in tables}
    with connect(spill_folder=folder) as connection:
        for table, path in files.items():
            types = {name: kind.replace("GEOMETRY", "BLOB") for name, kind in SCHEMAS[table].types.items()}
            nulls = ", ".join(f"NULL::{kind} AS {identifier(name)}" for name, kind in types.items())
            copy_to_parquet(connection, f"SELECT {nulls} LIMIT 0", path, {})
    return files
