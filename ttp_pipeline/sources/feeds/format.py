"""What a format tells the pull and clean steps about itself."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from ttp_pipeline.months import Month
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study
from ttp_pipeline.study.traffic import DateOrder

if TYPE_CHECKING:
    from ttp_pipeline.sources.tables import Column, Spelling, Table

OPEN_GOVERNMENT_LICENCE = "Contains public sector information licensed under the Open Government Licence."


@dataclass(frozen=True, kw_only=True)
class Format:
    """One publisher's files. Columns that have the names of `generic`'s are understood as they are."""

    name: str
    credit: str
    """Whose data it is and under which licence, for the report."""
    link_columns: "Sequence[Column]"
    reading_columns: "Sequence[Column]"
    links_query: str = "feeds/as_published"
    readings_query: str = "feeds/as_published"
    """Queries in `sql/` that derive our columns from the table `published`, where renaming is not enough."""

    signatures: tuple[tuple[str, ...], ...] = ()
    """For each kind of its files, headers that no other feed has together. `ttp init --from` looks for them."""
    default_links: tuple[str, ...] = ()
    default_readings: tuple[str, ...] = ()
    links_in_readings: bool = False
    """Each reading describes its link, so there need be no file of links."""
    link_id_in_file_name: str | None = None
    """A regular expression whose group is the link's id, for readings that have no such column."""
    fetch_links: Callable[[Study], list[SourceFile]] | None = None
    fetch_readings: Callable[[Study, Month], list[SourceFile]] | None = None
    """For a feed that is an API: save its answers as tables. Each serves when the study names no files of its kind."""
    open_links: "Callable[[SourceFile, Sequence[Column], Spelling], Generator[Table]] | None" = None
    open_readings: "Callable[[Study, SourceFile, Sequence[Column], Sequence[SourceFile]], Generator[Table]] | None" = (
        None
    )
    """For files that are not tables. The readings' opener is also given the files of links."""

    crs: str = "OGC:CRS84"
    end_accuracy_m: float | None = None
    """How far a link's published ends may lie from the true ones."""
    timezone: str | None = None
    interval_minutes: int | None = None
    """How long one reading lasts. Without it, the training days tell."""
    date_order: DateOrder | None = None
    """For dates such as 01/03/2015, when no other date in the files settles it."""
    units: str = ""
    """What the readings measure, in words for `ttp check`."""


def feed_format(study: Study) -> Format:
    """The format that a study names."""
    return format_named(study.traffic.format)


def format_named(name: str) -> Format:
    """The format that `traffic.format` calls `name`."""
    found: Format = import_module(f"{__package__}.{name}").FORMAT
    return found
