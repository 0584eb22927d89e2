"""From a feed's readings to each link's mean in each 15 minutes in which it has any. Nothing is invented here."""

import logging
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow as pa

from ttp_pipeline.errors import InputError, NotPublishedError
from ttp_pipeline.months import Month
from ttp_pipeline.sources.archive.month import save_outages
from ttp_pipeline.sources.feeds import feed_format
from ttp_pipeline.sources.feeds.rows import reading_tables
from ttp_pipeline.sources.timestamps import parse_days
from ttp_pipeline.steps.clean.batches import BATCH_ROWS
from ttp_pipeline.steps.clean.findings import Findings
from ttp_pipeline.steps.clean.hours import Outcomes, average_hours
from ttp_pipeline.steps.clean.links import name_of
from ttp_pipeline.steps.clean.staging import Staged, stage
from ttp_pipeline.storage.cache import cached_folder, code_fingerprint, file_sha256
from ttp_pipeline.storage.database import (
    Connection,
    connect,
    create_table,
    create_view,
    execute,
    view_parquet,
    view_tables,
    write_parquet,
)
from ttp_pipeline.storage.files import FeedFiles
from ttp_pipeline.storage.quality import write_quality
from ttp_pipeline.storage.step_tables import ReadingTables, read_table
from ttp_pipeline.study import Study
from ttp_pipeline.study.traffic import DateOrder

log = logging.getLogger(__name__)

# Our queries name the large table first. Left to guess, DuckDB builds a hash table of all the readings.
_SETTINGS = """
SET disabled_optimizers = 'join_order,build_side_probe_side';
SET preserve_insertion_order = false;
SET streaming_buffer_size = '32MB'
"""


def clean_readings(
    study: Study, month: Month, feed: FeedFiles, links: Path, link_matches: Path | None = None
) -> ReadingTables:
    """The month's tables, from the cache if they are there. Their folder also holds the `Findings`."""
    key = [
        code_fingerprint("steps/clean", "sources/feeds"),
        month,
        study.timezone,
        study.traffic.model_dump(exclude={"links"}),
        study.dates(month, "train"),
        # A file's name may be all that says which link it is about.
        [[(file.name, file.sha256) for file in files] for files in (feed.readings, feed.neighbours)],
        [file.sha256 for file in feed.links] if feed_format(study).open_readings else None,
        [path and file_sha256(path) for path in (links, link_matches)],
    ]

    def build(out: Path) -> None:
        write_readings(study, month, feed, links, link_matches, ReadingTables(out)).refuse_unusable(month)

    folder = cached_folder(study.cache_folder / "clean", key, build)
    for doubt in Findings.load(folder).doubts():
        log.warning("%s", doubt)
    return ReadingTables(folder)


def needs_matched_lengths(study: Study, feed: FeedFiles, links: Path) -> bool:
    """Whether some link has no length while some readings give speeds, so that the conflation must come first."""
    if not read_table(links, "length_m")["length_m"].null_count:
        return False
    speeds = {column.name for column in feed_format(study).reading_columns if column.name.startswith("speed")}
    for source in feed.readings if speeds else ():
        with closing(reading_tables(study, source)) as tables:
            if any(speeds & table.found for table in tables):
                return True
    return False


def write_readings(
    study: Study, month: Month, feed: FeedFiles, links: Path, link_matches: Path | None, out: ReadingTables
) -> Findings:
    """Do the work of `clean_readings` in `out`, with no cache. The findings say if it is of any use."""
    name = name_of(feed.readings) or str(study.path)
    limits = {"max_speed_kph": study.traffic.max_speed_kph, "missing_values": list(study.traffic.missing_values)}
    zones = {
        "traffic_timezone": study.traffic.timezone,
        "default_timezone": feed_format(study).timezone or study.timezone,
    }
    start_s = int(month.start(study.timezone).timestamp())
    with tempfile.TemporaryDirectory(dir=out.folder) as folder, connect(study, spill_folder=Path(folder)) as connection:
        scratch = Path(folder)
        connection.execute(_SETTINGS)
        _number_links(connection, links, link_matches, zones)
        own = stage(connection, study, feed, scratch / "own", is_neighbour=False)
        if not own.paths and not own.skipped["malformed_row"]:
            raise NotPublishedError(f"{name}: no readings in {month}. It has no rows.")
        if not own.paths:
            row = next(note.first_malformed for note in own.notes if note.first_malformed)
            raise InputError(f"{name}: no row has the header's number of cells. The first is {row!r}.")
        neighbours = _stage_neighbours(connection, study, feed, scratch)
        view_parquet(connection, "staged", own.paths + neighbours.paths)

        create_table(connection, "spelled_ids", "clean/spelled_ids", **zones)
        date_order = _resolve_days(connection, study, name)
        _resolve_times(connection, study, month, limits)
        execute(connection, "clean/reading_problem")
        judged = execute(connection, "clean/checked_readings", **limits).to_arrow_reader(BATCH_ROWS)
        outcomes, slots = average_hours(connection, judged, own.row_count, start_s, scratch, out.readings)
        days = [day for (day,) in execute(connection, "clean/days_with_readings", slots=slots).fetchall()]

        (survey,) = execute(connection, "clean/input_summary").to_arrow_table().to_pylist()
        survey["has_hours_from_one"] &= study.traffic.time_marks != "end"
        own_outcomes = own.skipped + _outcomes_of(outcomes, is_neighbour=False)
        findings = Findings(
            name=name,
            tables=own.notes,
            outcomes=own_outcomes,
            days=days,
            date_order=date_order,
            mixed_ids=own.mixed_ids,
            **survey,
        )
        write_parquet(connection, out.link_lengths, "clean/link_lengths")
        view_tables(connection, out.readings)
        write_parquet(connection, out.hour_profiles, "clean/hour_profiles")
    neighbours_outcomes = neighbours.skipped + _outcomes_of(outcomes, is_neighbour=True)
    if study.reads_archive:
        save_outages(feed.readings[0].path, out.folder)
    write_quality(out.quality, {"clean": own_outcomes, "clean_neighbours": neighbours_outcomes})
    findings.save(out.folder)
    return findings


def _stage_neighbours(connection: Connection, study: Study, feed: FeedFiles, scratch: Path) -> Staged:
    try:
        return stage(connection, study, feed, scratch / "neighbours", is_neighbour=True)
    except InputError as error:
        # Next month's file may be half uploaded, and this month wants only an hour or two of it.
        log.warning("The neighbouring months are not used, so this month's edges may be filled in. %s", error)
        return Staged()


def _number_links(connection: Connection, links: Path, link_matches: Path | None, zones: dict[str, Any]) -> None:
    view_parquet(connection, "links", links)
    if link_matches is None:
        create_view(connection, "link_matches", "clean/empty_link_matches")
    else:
        view_parquet(connection, "link_matches", link_matches)
    create_table(connection, "numbered_links", "clean/numbered_links", **zones)


def _resolve_days(connection: Connection, study: Study, name: str) -> DateOrder | None:
    create_table(connection, "spelled_times", "clean/spelled_times")
    spellings = [text for (text,) in execute(connection, "clean/spelled_days").fetchall()]
    days, order = parse_days(spellings, name, stated=study.traffic.date_order, usual=feed_format(study).date_order)
    connection.register("days", pa.table({"spelled_day": spellings, "day": pa.array(days, pa.date32())}))
    return order


def _resolve_times(connection: Connection, study: Study, month: Month, limits: dict[str, Any]) -> None:
    start_s, end_s = (int(moment.timestamp()) for moment in (month.start(study.timezone), month.end(study.timezone)))
    days = {"start_s": start_s, "end_s": end_s, "timezone": study.timezone, "train_dates": study.dates(month, "train")}
    marks_end = study.traffic.time_marks == "end"

    def make(table: str, query: str | None = None, /, **parameters: Any) -> None:
        create_table(connection, table, f"clean/{query or table}", **parameters)

    make("utc_moments", marks_end=marks_end, **days)
    if minutes := study.traffic.interval_minutes or feed_format(study).interval_minutes:
        make("intervals", "fixed_intervals", interval_minutes=minutes)
    else:
        make("intervals", "inferred_intervals", is_wide=study.traffic.wide is not None, start_s=start_s)
    make("implied_lengths", **limits)
    for table in ("length_check", "link_timing", "timing_groups"):
        make(table)
    make("month_instants", **days)
    make("reading_spans", marks_end=marks_end, start_s=start_s)
    make("timestamp_spans")


def _outcomes_of(outcomes: Outcomes, *, is_neighbour: bool) -> Counter[str]:
    return Counter({outcome: rows for (whose, outcome), rows in outcomes.items() if whose == is_neighbour})
