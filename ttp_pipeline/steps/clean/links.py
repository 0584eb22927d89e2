"""From a feed's list of links to one row per link."""

import logging
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from zoneinfo import available_timezones

import numpy as np
import pyarrow as pa

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.sources.feeds import feed_format
from ttp_pipeline.sources.feeds.file_names import edition_date
from ttp_pipeline.sources.feeds.rows import link_tables
from ttp_pipeline.sources.tables import warn_of_unreadable, whole_ids
from ttp_pipeline.steps.clean.batches import TableNote, doubts_of, gathered, view_format_rows
from ttp_pipeline.steps.clean.directions import with_an_id_per_direction
from ttp_pipeline.steps.clean.places import crs_of, place_links
from ttp_pipeline.storage.database import Connection, connect, create_table, execute
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.quality import write_quality
from ttp_pipeline.storage.step_tables import LinkTables
from ttp_pipeline.study import Study

log = logging.getLogger(__name__)


def clean_links(study: Study, files: list[SourceFile], out: Path, month: Month | None = None) -> list[TableNote]:
    """Write the `LinkTables` into `out`, and return what was understood of each table.

    A link that has several editions is given as it was in `month`, or else as the newest has it.
    """
    feed = feed_format(study)
    name = name_of(files) or str(study.path)
    notes: list[TableNote] = []
    outcomes: Counter[str] = Counter()

    def batches() -> Iterator[tuple[str, pa.Table]]:
        for source in files:
            for table in link_tables(study, source):
                crs = study.traffic.crs or table.crs or feed.crs
                edition = pa.scalar(edition_date(table.name), pa.timestamp("us"))
                for batch in table.batches():
                    yield crs, batch.append_column("edition_date", pa.repeat(edition, len(batch)))
                outcomes.update(table.skipped)
                warn_of_unreadable(table)
                notes.append(TableNote.of(table, f"coordinates in {crs_of(crs, name).name}"))

    with connect(study) as connection:
        placed = [
            place_links(pa.concat_tables(rows), crs, name)
            for crs, group in groupby(batches(), itemgetter(0))
            if (rows := [_link_rows(connection, study, month, part) for part in gathered(map(itemgetter(1), group))])
        ]
        links = pa.concat_tables(placed) if placed else None
        if links is None or links["link_id"].null_count == len(links):
            damaged = next((f" The row {note.first_malformed!r} does not fit the header." for note in notes), "")
            raise InputError(f"{name}: it lists no links.{damaged if outcomes['malformed_row'] else ''}")
        _check_length_unit(links, name)
        _check_zones(links, study, name)
        links = links.set_column(0, "link_id", whole_ids(links["link_id"]))
        if any(column.name == "direction" for column in feed.reading_columns):
            links = with_an_id_per_direction(links)
        connection.register("placed_links", links)
        create_table(connection, "ranked_links", "clean/ranked_links")
        out.mkdir(parents=True, exist_ok=True)
        write_geoparquet(connection, LinkTables(out).links, "clean/links", end_accuracy_m=feed.end_accuracy_m)
        outcomes.update(dict(execute(connection, "clean/link_outcomes").fetchall()))
    write_quality(LinkTables(out).quality, {"links": outcomes})
    for doubt in doubts_of(notes):
        log.warning("%s", doubt)
    for note in notes:
        if note.first_malformed:
            log.warning(
                "%s: rows that do not fit the header are left out, such as %r.", note.name, note.first_malformed
            )
    return notes


def name_of(files: list[SourceFile]) -> str:
    """Some files in a few words."""
    if len(files) <= 2:
        return " and ".join(file.name for file in files)
    return f"{files[0].name} and {len(files) - 1} more files"


def _link_rows(connection: Connection, study: Study, month: Month | None, published: pa.Table) -> pa.Table:
    view_format_rows(connection, feed_format(study).links_query, published)
    mid_month_s = month and (month.start(study.timezone).timestamp() + month.end(study.timezone).timestamp()) / 2
    return execute(connection, "clean/link_rows", mid_month_s=mid_month_s).to_arrow_table()


def _check_length_unit(links: pa.Table, name: str) -> None:
    """A length in the wrong unit would turn every speed into a wrong time."""
    published_m, drawn_m = links["length_m"].to_numpy(), links["drawn_length_m"].to_numpy()
    has_both = (published_m > 0) & (drawn_m > 0)
    if has_both.any() and not 0.01 < (ratio := np.median(published_m[has_both] / drawn_m[has_both])) < 300:
        raise InputError(
            f"{name}: the links' lengths are typically {ratio:.2g} times the distance between their ends. "
            "Either the lengths or the coordinates are in another unit than the format's. "
            "In `[traffic.columns]`, a generic feed's length may be `length_m`, `length_km` or `length_miles`."
        )


def _check_zones(links: pa.Table, study: Study, name: str) -> None:
    zones = set() if study.traffic.timezone else set(links["timezone"].drop_null().unique().to_pylist())
    if zones and (unknown := zones - available_timezones()):
        raise InputError(f"{name}: {min(unknown)[:60]!r} is not a time zone. Set `traffic.timezone` to the readings'.")
