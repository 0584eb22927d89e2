"""From a fleet's files to parts of one day and some vehicles each, so that any size of input streams through."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import Transformer

from ttp_pipeline.errors import InputError, NotPublishedError
from ttp_pipeline.months import Month
from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.process.read_ahead import read_ahead
from ttp_pipeline.sources.feeds.file_names import date_in_name
from ttp_pipeline.sources.feeds.rows import reading_tables
from ttp_pipeline.sources.tables import Table
from ttp_pipeline.sources.tables.columns import MissingColumnsError, is_data
from ttp_pipeline.sources.timestamps import parse_days
from ttp_pipeline.steps.clean.batches import TableNote, gathered
from ttp_pipeline.steps.clean.fixes.findings import FixFindings
from ttp_pipeline.steps.clean.places import crs_of
from ttp_pipeline.storage.database import (
    Connection,
    copy_to_parquet,
    create_table,
    create_view,
    execute,
    statement,
    view_parquet,
)
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study
from ttp_pipeline.traffic import QUARTER_HOUR_S, Clock

PART_FIXES = 500_000
_PARTS_PER_DAY = 100_000
"""As in `sql/fixes/vehicle_days.sql`."""


def deal_fixes(
    connection: Connection,
    study: Study,
    month: Month,
    files: Sequence[SourceFile],
    scratch: Path,
    findings: FixFindings,
) -> dict[tuple[int, int], list[Path]]:
    """The Parquet files of each part, by its day of the month and its number. Adds what was seen to `findings`."""
    staged: list[Path] = []
    for batch in read_ahead(gathered(_batches(study, files, findings))):
        connection.register("published", batch)
        staged.append(scratch / f"{len(staged)}.parquet")
        copy_to_parquet(connection, statement("fixes/staged"), staged[-1], {}, codec="snappy")
    if not staged and not findings.outcomes.total():
        raise NotPublishedError(f"{findings.name}: no fixes in {month}. It has no rows.")
    if not staged:
        return {}
    view_parquet(connection, "staged_fixes", staged)
    _read_times(connection, study, month, findings)
    create_view(connection, "judged", "fixes/judged")
    create_table(connection, "tallies", "fixes/tallies")
    _count_problems(connection, month, findings)
    create_table(connection, "vehicle_days", "fixes/vehicle_days", part_fixes=PART_FIXES)
    start = {"start_s": month.start(study.timezone).timestamp()}
    copy_to_parquet(
        connection, statement("fixes/dealt"), scratch / "parts", start, "PARTITION_BY (part)", codec="snappy"
    )
    folders = {int(folder.name.partition("=")[2]): folder for folder in (scratch / "parts").glob("part=*")}
    return {divmod(part, _PARTS_PER_DAY): sorted(folders[part].iterdir()) for part in sorted(folders)}


def _batches(study: Study, files: Sequence[SourceFile], findings: FixFindings) -> Iterator[pa.Table]:
    with progress_bar("Reading the fixes", len(files)) as advance:
        for source in files:
            for table in _tables(study, source):
                crs = crs_of(study.traffic.crs or table.crs or "OGC:CRS84", table.name)
                to_degrees = None if crs.name.startswith("WGS 84 (CRS84") else Transformer.from_crs(crs, 4326, True)
                day = None if "date" in table.found else date_in_name(study, table.name)
                for batch in table.batches():
                    lon, lat = _coordinates(table, batch)
                    if to_degrees:
                        lon, lat = map(np.array, to_degrees.transform(lon.tolist(), lat.tolist()))
                    columns = {name: batch[name] for name in ("vehicle_id", "trip_id", "time", "is_in_service")}
                    dates = pa.repeat(day, len(batch)) if day else batch["date"]
                    yield pa.table(columns | {"date": dates, "lon": lon, "lat": lat})
                findings.outcomes.update(table.skipped)
                # A row, a cell or a file's name would give away a vehicle or a place.
                note = TableNote.of(table, f"coordinates in {crs.name}")
                findings.tables.append(replace(note, name=findings.name, first_malformed="", unreadable={}))
            advance(1)


def _tables(study: Study, source: SourceFile) -> Iterator[Table]:
    """A file with no header has a fix in its place, which an error must not repeat."""
    try:
        yield from reading_tables(study, source)
    except MissingColumnsError as error:
        cause, _, header = str(error).partition(" Its columns are ")
        if not any(map(is_data, re.findall(r"'([^']*)'", header))):
            raise
        fix = "If it has no header, give each column's position, from 1, in `[traffic.columns]`."
        raise InputError(f"{cause} {fix}") from None


def _coordinates(table: Table, batch: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    if {"lon", "lat"} <= table.found:
        return batch["lon"].to_numpy(), batch["lat"].to_numpy()
    text = batch["geometry"].to_numpy()
    is_wkb = pc.starts_with(batch["geometry"], "0").fill_null(fill_value=False).to_numpy()
    points = shapely.from_wkb(np.where(is_wkb, text, None), on_invalid="ignore")
    points[~is_wkb] = shapely.from_wkt(text[~is_wkb], on_invalid="ignore")
    points[shapely.is_empty(points)] = None
    return shapely.get_x(points), shapely.get_y(points)


def _read_times(connection: Connection, study: Study, month: Month, findings: FixFindings) -> None:
    """Make the tables `utc_moments` and `quarters`."""
    zone = study.traffic.timezone or study.timezone
    start_s, end_s = (int(moment.timestamp()) for moment in (month.start(study.timezone), month.end(study.timezone)))
    create_view(connection, "staged", "fixes/spellings")
    create_table(connection, "spelled_ids", "fixes/zone", traffic_timezone=zone)
    create_table(connection, "spelled_times", "clean/spelled_times")
    spellings = [text for (text,) in execute(connection, "clean/spelled_days").fetchall()]
    days, findings.date_order = parse_days(spellings, findings.name, stated=study.traffic.date_order, usual=None)
    connection.register("days", pa.table({"spelled_day": pa.array(spellings, "str"), "day": pa.array(days, "date32")}))
    bounds = {"start_s": start_s, "end_s": end_s, "timezone": study.timezone}
    create_table(connection, "utc_moments", "clean/utc_moments", marks_end=False, train_dates=[], **bounds)
    has_offsets = {flag for (flag,) in connection.table("utc_moments").select("has_offset").distinct().fetchall()}
    words = {True: "as their UTC offsets say", False: f"with no offset, taken as {zone}"}
    findings.clocks = [words[flag] for flag in sorted(has_offsets)] or ["counted from 1970 in UTC"]

    quarters = np.arange(start_s // QUARTER_HOUR_S, end_s // QUARTER_HOUR_S)
    dates = Clock.of(month, study.timezone, study.calendar).date[: len(quarters)]
    connection.register("quarters", pa.table({"quarter": quarters, "day": (dates - dates[0]).astype(int) + 1}))


def _count_problems(connection: Connection, month: Month, findings: FixFindings) -> None:
    rows = {row["outcome"]: row for row in execute(connection, "fixes/outcomes").to_arrow_table().to_pylist()}
    if rows.keys() == {"other_month"}:
        moments_s = (rows["other_month"]["first_s"], rows["other_month"]["last_s"])
        span = " to ".join(f"{datetime.fromtimestamp(at_s, UTC):%Y-%m-%d}" for at_s in moments_s if at_s is not None)
        raise NotPublishedError(f"{findings.name}: no fixes in {month}. They are from {span or 'other months'}.")
    rows.pop("usable", None)
    for outcome, row in rows.items():
        is_swapped = outcome == "not_degrees" and row["fit_if_swapped"] > row["fixes"] / 2
        findings.outcomes["swapped" if is_swapped else outcome] += row["fixes"]
