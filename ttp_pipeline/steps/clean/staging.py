"""Copy a feed's readings into Parquet in our own columns, so that any size of input streams through."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.process.read_ahead import read_ahead
from ttp_pipeline.sources.archive.month import month_notes
from ttp_pipeline.sources.feeds import feed_format
from ttp_pipeline.sources.feeds.rows import reading_batches, reading_tables
from ttp_pipeline.steps.clean.batches import TableNote, gathered, view_format_rows
from ttp_pipeline.steps.clean.directions import ReadingDirections
from ttp_pipeline.storage.database import Connection, copy_to_parquet, execute, statement
from ttp_pipeline.storage.files import FeedFiles
from ttp_pipeline.study import Study


@dataclass
class Staged:
    paths: list[Path] = field(default_factory=list)
    row_count: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    """The rows that never reached the files."""
    notes: list[TableNote] = field(default_factory=list)
    mixed_ids: list[str] = field(default_factory=list)
    """Those whose rows give several directions, which the links do not tell apart."""


def stage(connection: Connection, study: Study, feed: FeedFiles, folder: Path, *, is_neighbour: bool) -> Staged:
    """Write the readings into `folder`, as `sql/clean/staged_rows.sql` has them. Needs `numbered_links`."""
    staged, files = Staged(), feed.neighbours if is_neighbour else feed.readings
    listed_ids = {link_id for (link_id,) in execute(connection, "clean/link_ids").fetchall()}
    directions = ReadingDirections(listed_ids)
    parameters = {"is_neighbour": is_neighbour, "min_confidence": study.traffic.min_confidence}

    def batches() -> Iterator[pa.Table]:
        with progress_bar("Reading the feed", len(files)) as advance:
            for source in files:
                if study.reads_archive:
                    staged.skipped.update(month_notes(source.path).counts)
                for table in reading_tables(study, source, feed.links):
                    yield from map(directions.told_apart, reading_batches(study, table, listed_ids))
                    staged.skipped.update(table.skipped)
                    staged.notes.append(TableNote.of(table))
                advance(1)

    folder.mkdir()
    for index, batch in enumerate(read_ahead(gathered(batches()))):
        view_format_rows(connection, feed_format(study).readings_query, batch)
        staged.paths.append(folder / f"{index}.parquet")
        # These files last for seconds, so a quick codec beats a tight one.
        staged.row_count += copy_to_parquet(
            connection, statement("clean/staged_rows"), staged.paths[-1], parameters, codec="snappy"
        )
    staged.mixed_ids = directions.mixed_ids
    return staged
