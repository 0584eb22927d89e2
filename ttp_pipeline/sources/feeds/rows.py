"""A feed's files as tables of the format's columns, under the names and spelling that the study gives."""

import difflib
from collections.abc import Container, Generator, Iterator, Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds.file_names import date_in_name, id_in_name, names_give_ids
from ttp_pipeline.sources.feeds.format import feed_format
from ttp_pipeline.sources.tables import Column, Spelling, Table, open_tables, whole_ids
from ttp_pipeline.sources.tables.columns import UNNAMED_FIRST, header_key
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study

# The last two are what pandas calls an index of times that has no name.
_WIDE_TIME_HEADERS = ("time", "timestamp", "datetime", UNNAMED_FIRST, "__index_level_0__")


def link_tables(study: Study, source: SourceFile) -> Generator[Table]:
    """The tables of links in one file."""
    feed, traffic = feed_format(study), study.traffic
    named = _by_our_name(study, "columns") | _by_our_name(study, "link_columns")
    shared = set() if traffic.wide else {column.name for column in feed.reading_columns} - traffic.link_columns.keys()
    shared -= {"direction"}
    spelling = _spelling(study, named, pads_short_rows=not feed.links_in_readings)
    return (feed.open_links or open_tables)(source, _as_named(feed.link_columns, named, shared), spelling)


def reading_tables(study: Study, source: SourceFile, links: Sequence[SourceFile] = ()) -> Generator[Table]:
    """The tables of readings in one file, or in a month of the archive. Read them with `reading_batches`."""
    feed = feed_format(study)
    if study.reads_archive:
        own = [Column(column.name, column.kind, required=False) for column in feed.reading_columns]
        return open_tables(source, own, Spelling())
    if feed.open_readings:
        return feed.open_readings(study, source, feed.reading_columns, links)
    return published_reading_tables(study, source)


def published_reading_tables(study: Study, source: SourceFile, *, needs_time: bool = True) -> Generator[Table]:
    """The tables in a file that has the publisher's own columns."""
    feed, named = feed_format(study), _by_our_name(study, "columns")
    if isinstance(named.get("direction"), int):
        del named["direction"]  # Readings seldom have one, so the position is the links'.
    columns = _as_named(feed.reading_columns, named, {column.name for column in feed.link_columns})
    if study.traffic.min_confidence is not None and "is_observed" not in named:
        score = Column("is_observed", "score", ("confidence", "is_observed"))
        columns = [score if column.name == score.name else column for column in columns]
    if not needs_time:
        columns = [replace(column, required=False) if column.name == "time" else column for column in columns]
    spelling = _spelling(study, named, pads_short_rows=False)
    if wide := study.traffic.wide:
        if wide not in (column.name for column in columns):
            raise InputError(f"{study.path}: the {feed.name} format has no `{wide}` for `traffic.wide` to name.")
        return open_tables(source, [_in_wide_table(c) for c in columns], replace(spelling, wide=("link_id", wide)))
    if names_give_ids(study):
        columns = [replace(column, required=False) if column.name == "link_id" else column for column in columns]
    return open_tables(source, columns, spelling)


def reading_batches(study: Study, table: Table, listed_ids: Container[str]) -> Iterator[pa.Table]:
    """A table's rows, with the link's id and the date from the file's name where no column has them."""
    from_name = {}
    if not table.found & {"link_id", "osm_from_node"}:
        from_name["link_id"] = id_in_name(study, table.name, listed_ids)
    if "date" not in table.found:
        # Not only where the name has one: the batches of all files must have the same columns.
        from_name["date"] = date_in_name(study, table.name) or ""
    for batch in table.batches():
        columns = dict(zip(batch.column_names, batch.columns, strict=True))
        yield pa.table(columns | {name: pa.repeat(text, len(batch)) for name, text in from_name.items()})


def listed_link_ids(study: Study, files: Sequence[SourceFile]) -> list[str]:
    """The distinct ids in the files of links, in order."""
    batches = [batch for source in files for table in link_tables(study, source) for batch in table.batches()]
    ids = pa.chunked_array([chunk for batch in batches for chunk in batch["link_id"].chunks], pa.string())
    return sorted(whole_ids(ids).drop_null().unique().to_pylist())


def _spelling(study: Study, named: Mapping[str, str | int], *, pads_short_rows: bool) -> Spelling:
    return Spelling(
        encoding=study.traffic.encoding,
        decimal_mark=study.traffic.decimal_mark,
        pads_short_rows=pads_short_rows,
        trusts_positions=any(isinstance(where, int) for where in named.values()),
        section="traffic",
    )


def _by_our_name(study: Study, section: str) -> dict[str, str | int]:
    """`traffic.columns` or `traffic.link_columns`, whose keys may also be the format's own headers."""
    feed = feed_format(study)
    columns = (*feed.link_columns, *(feed.reading_columns if section == "columns" else ()))
    ours = {key: column.name for column in columns for key in (*column.headers, column.name)}
    given: dict[str, str | int] = getattr(study.traffic, section)
    for key, header in given.items():
        if key not in ours:
            nearest = difflib.get_close_matches(key, ours, 1, 0)[0]
            fix = f'Ours comes first: `{header} = "{key}"`.' if header in ours else f"Did you mean `{nearest}`?"
            raise InputError(f"{study.path}: `traffic.{section}.{key}` is no column of the {feed.name} format. {fix}")
    return {ours[key]: header for key, header in given.items()}


def _as_named(columns: Sequence[Column], named: Mapping[str, str | int], shared: Container[str]) -> list[Column]:
    """A name that the study gives must be found, or a typing slip would read another column."""

    taken = {header_key(where) for where in named.values() if isinstance(where, str)}

    def as_named(column: Column) -> Column:
        if column.name not in named:
            # A header that the study gives to one column is no longer an optional one's usual name.
            free = tuple(header for header in column.headers if header_key(header) not in taken)
            return column if column.required else replace(column, headers=free)
        where = named[column.name]
        headers, position = ((), where - 1) if isinstance(where, int) else ((where,), None)
        if column.name in shared:
            # Links and readings both have it, and may each call it something else.
            position = column.position if position is None else position
            return replace(column, headers=(*headers, *column.headers), position=position)
        return replace(column, headers=headers, position=position, required=True, instead=(), is_own_name_tried=False)

    return [as_named(column) for column in columns]


def _in_wide_table(column: Column) -> Column:
    """Only the date and time are looked for. Every other header is a link's id."""
    if column.name == "time" and column.is_own_name_tried:
        return replace(column, headers=(*column.headers, *_WIDE_TIME_HEADERS))
    if column.name in ("date", "time"):
        return column
    return Column(column.name, column.kind, is_own_name_tried=False, required=False)
