"""Publish: record what a month was made from, and make a run's tables the month's results, all at once."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.months import Month
from ttp_pipeline.sources.download import redact
from ttp_pipeline.storage.database import connect, copy_to_parquet, identifier
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.geoparquet import copy_with_covering
from ttp_pipeline.storage.step_tables import table_file
from ttp_pipeline.study import Study
from ttp_pipeline.warehouse.kinds import warehouse_at
from ttp_pipeline.warehouse.layout import FORMAT_VERSION, SCHEMAS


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


def write_run(
    path: Path,
    study: Study,
    *,
    run_id: str,
    started_at: datetime,
    inputs: Mapping[str, Sequence[SourceFile]],
    step_timings_s: Mapping[str, float],
) -> None:
    """Write a month's one row."""
    hashes = [{"role": role, "name": file.name, "sha256": file.sha256} for role in inputs for file in inputs[role]]
    row = {
        "run_id": run_id,
        "format_version": FORMAT_VERSION,
        "package_version": version("ttp-pipeline"),
        "study_name": study.name,
        "timezone": study.timezone,
        "started_at": started_at,
        "published_at": datetime.now(UTC),
        "settings": json.dumps(_redacted(study.result_settings()), ensure_ascii=False),
        "input_hashes": json.dumps(hashes, ensure_ascii=False),
        "step_timings": json.dumps({step: round(seconds, 3) for step, seconds in step_timings_s.items()}),
    }
    pq.write_table(pa.Table.from_pylist([row]), path)


def _redacted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _redacted(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_redacted(item) for item in value]
    return redact(value) if isinstance(value, str) else value
