"""DATEX II files as the tables that the cleaning reads."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path

import pyarrow as pa

from ttp_pipeline.errors import DamagedError, InputError
from ttp_pipeline.sources.feeds.datex2.bison_fute import is_site_list, read_site_list
from ttp_pipeline.sources.feeds.datex2.lanes import Breakdowns
from ttp_pipeline.sources.feeds.datex2.readings import READING_COLUMNS, read_reply
from ttp_pipeline.sources.feeds.datex2.sites import SITE_SCHEMA, read_breakdowns, read_sites
from ttp_pipeline.sources.feeds.datex2.stream import is_xml
from ttp_pipeline.sources.tables import Column, Spelling, Table, open_tables
from ttp_pipeline.sources.tables.containers import Part, unpack
from ttp_pipeline.sources.tables.damage import explaining_damage
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study

log = logging.getLogger(__name__)

Parser = Callable[[Counter[str]], pa.Table | None]
"""It adds what it leaves out to the counter."""


class ParsedTable(Table):
    """Rows that `parse` makes in our own columns, once they are asked for."""

    def __init__(
        self,
        name: str,
        kind: str,
        names: Sequence[str],
        columns: Sequence[Column],
        parse: Parser,
    ) -> None:
        own = [Column(each.name, each.kind, required=False, is_own_name_tried=each.name in names) for each in columns]
        super().__init__(name, names, own, Spelling())
        self._kind, self._parse = kind, parse

    @property
    def description(self) -> str:
        return self._kind

    def _cells(self, skipped: Counter[str]) -> Iterator[dict[str, pa.Array]]:
        if (rows := self._parse(skipped)) is not None and len(rows):
            yield {name: rows[name].combine_chunks() for name in self.positions}


def site_tables(source: SourceFile, columns: Sequence[Column], spelling: Spelling) -> Generator[Table]:
    """A site or location table. Any other file is read as a `generic` table of links."""
    is_read = False
    with explaining_damage(source.name):
        for part in unpack(source.path, source.name):
            if is_xml(part):
                kind, parse = "DATEX II table", partial(_sites, part)
            elif not is_read and is_site_list(part) and not spelling.trusts_positions:
                kind, parse = "Bison Futé's list of sites", partial(read_site_list, source)
            else:
                continue
            is_read = True
            yield ParsedTable(part.name, kind, SITE_SCHEMA.names, columns, parse)
    if not is_read:
        yield from open_tables(source, columns, spelling)


def saved_reply_tables(
    study: Study, source: SourceFile, columns: Sequence[Column], links: Sequence[SourceFile]
) -> Generator[Table]:
    """The replies in a file. Among months of saved polls some are always damaged, so those are counted and skipped."""

    def unless_damaged(parse: Parser, skipped: Counter[str]) -> pa.Table | None:
        breakdowns_in(tuple(links))  # A damaged table is an error.
        try:
            return parse(skipped)
        except DamagedError as error:
            log.warning("%s It is skipped.", error)
            skipped["damaged_reply"] += 1
            return None

    def table_of(parse: Parser, name: str) -> Table:
        return ParsedTable(name, "DATEX II", READING_COLUMNS, columns, partial(unless_damaged, parse))

    try:
        with explaining_damage(source.name):
            for part in unpack(source.path, source.name):
                yield table_of(partial(_readings, study, part, partial(breakdowns_in, tuple(links))), part.name)
    except DamagedError as error:
        yield table_of(partial(_raise, error), source.name)


def reply_tables(
    study: Study, source: SourceFile, columns: Sequence[Column], breakdowns: Breakdowns
) -> Generator[Table]:
    """The replies of one poll. Raises DamagedError if one is not whole."""
    with explaining_damage(source.name):
        for part in unpack(source.path, source.name):
            parse = partial(_readings, study, part, lambda: breakdowns)
            yield ParsedTable(part.name, "DATEX II", READING_COLUMNS, columns, parse)


def sample_rows(path: Path, most: int) -> list[pa.Table]:
    """Up to `most` readings, and as many links, of a file that is DATEX II or Bison Futé's list. Nothing of another."""
    found = []
    with explaining_damage(str(path)):
        for part in islice(unpack(path, str(path)), 1):
            if not is_xml(part) and is_site_list(part):
                found.append(read_site_list(SourceFile(path, str(path), ""), Counter()))
            elif is_xml(part) and b"datex" in part.head().lower():
                found.append(read_sites(part, most))
                if re.search(rb"(Measured|Elaborated)DataPublication", part.head(1 << 16)):
                    found.append(read_reply(part, {})[0])
    return [rows.slice(0, most) for rows in found if len(rows)]


@lru_cache(maxsize=1)
def breakdowns_in(tables: tuple[SourceFile, ...]) -> dict[str, list[str]]:
    """What site tables say of their sites' indexes. The last table to describe a site counts."""
    found: dict[str, list[str]] = {}
    for source in tables:
        with explaining_damage(source.name):
            for part in filter(is_xml, unpack(source.path, source.name)):
                found |= read_breakdowns(part)
    return found


def _readings(study: Study, part: Part, breakdowns: Callable[[], Breakdowns], skipped: Counter[str]) -> pa.Table:
    limits = study.traffic
    with explaining_damage(part.name):
        rows, others = read_reply(
            part, breakdowns(), max_speed_kph=limits.max_speed_kph, missing_values=limits.missing_values
        )
    skipped.update(others)
    return rows


def _raise(error: DamagedError, _: Counter[str]) -> None:
    raise error


def _sites(part: Part, _: Counter[str]) -> pa.Table:
    if not len(rows := read_sites(part)):
        raise InputError(f"{part.name}: it lists no sites or locations. `traffic.links` is the feed's table of them.")
    return rows
