"""Keep the archive's table of links up to date."""

import hashlib
import json
import logging
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.archive.records import FeedState
from ttp_pipeline.sources.archive.site_tables import (
    TableFacts,
    add_version,
    latest_facts,
    links_are_collected,
    links_are_in_replies,
)
from ttp_pipeline.sources.archive.store import Archive
from ttp_pipeline.sources.collect.fetching import Fetcher, packed
from ttp_pipeline.sources.collect.secrets import Secrets
from ttp_pipeline.sources.download import open_downloader
from ttp_pipeline.sources.feeds import link_locations
from ttp_pipeline.sources.feeds.datex2.lanes import Breakdowns
from ttp_pipeline.sources.feeds.datex2.readings import table_edition
from ttp_pipeline.sources.feeds.datex2.tables import breakdowns_in
from ttp_pipeline.sources.feeds.rows import link_tables
from ttp_pipeline.sources.locations import pull_location
from ttp_pipeline.sources.tables.containers import unpack
from ttp_pipeline.sources.tables.damage import explaining_damage
from ttp_pipeline.storage.cache import cached_folder, code_fingerprint, file_sha256
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study
from ttp_pipeline.study.collect import shown_address

log = logging.getLogger(__name__)

TABLE_BYTES_PER_S = 10_000
"""A table that had to be sent in full is not asked for again sooner than keeps to this rate."""


@dataclass
class LinkKeeper:
    """For one poll. A table that cannot be had is a warning, and never costs the poll."""

    archive: Archive
    secrets: Secrets
    state: FeedState
    """Its entries on the table change as the table does."""
    _new: tuple[Path, TableFacts] | None = None

    def refresh(self, fetcher: Fetcher, reply: SourceFile, now: datetime) -> None:
        """Ask for a table that has an address of its own. Raises InputError if the reply is no DATEX II."""
        study, state, urls = self.archive.study, self.state, self.secrets.table_urls
        if not urls or links_are_in_replies(study):
            return
        edition = _edition(reply) if study.traffic.format == "datex2" else None
        if edition == state.table_edition and state.table_not_before and now < state.table_not_before:
            return
        folder = reply.path.with_name("table")
        folder.mkdir()
        known = state.table_validators if len(urls) == 1 else None
        parts = [fetcher.get(url, folder / f"table-{number}", known) for number, url in enumerate(urls, 1)]
        size = sum(part.path.stat().st_size for part in parts if part.path.exists())
        wait = timedelta(seconds=max(size / TABLE_BYTES_PER_S, *(part.retry_after_s for part in parts)))
        self._note(table_edition=edition, table_not_before=now + wait)
        if problem := next(filter(None, (part.problem for part in parts)), None):
            self._warn(problem)
        elif not parts[0].is_unchanged:
            sha256 = "".join(file_sha256(part.path) for part in parts)
            if sha256 == state.table_sha256 or self._consider([part.path for part in parts], shown_address(urls[0])):
                self._note(table_validators=parts[0].validators, table_sha256=sha256)

    def breakdowns(self) -> Breakdowns:
        """What the newest table says of its sites' indexes."""
        study = self.archive.study
        if study.traffic.format != "datex2":
            return {}
        if links_are_collected(study):
            return (self._new[1] if self._new else latest_facts(self.archive)).breakdowns
        try:
            return _local_breakdowns(study)
        except InputError as error:
            self._warn(str(error))
            return {}

    def store(self, pages: list[Path], valid_from: datetime | None) -> None:
        """Add a version if there is a new one. `pages` are the replies, if those brought new readings."""
        if pages and links_are_in_replies(self.archive.study):
            self._consider(pages, shown_address(self.secrets.url))
        if self._new:
            add_version(self.archive, *self._new, valid_from)

    def _consider(self, files: list[Path], name: str) -> bool:
        """Note a table whose links differ from the latest version's, and return whether it could be read."""
        study, sources = self.archive.study, tuple(SourceFile(path, name, file_sha256(path)) for path in files)
        try:
            hashes = {each for source in sources for each in _row_hashes(study, source)}
            breakdowns = breakdowns_in(sources) if study.traffic.format == "datex2" else {}
        except InputError as error:
            hint = " If the links are listed elsewhere, set `traffic.links`." * (not study.traffic.links)
            self._warn(f"{error}{hint}")
            return False
        latest = latest_facts(self.archive)
        if links_are_in_replies(study):
            hashes.update(latest.row_hashes)
        if hashes and (facts := TableFacts(sorted(hashes), breakdowns)) != latest:
            self._new = packed(files, self.secrets), facts
        return True

    def _note(self, **changes: object) -> None:
        self.state = self.state.model_copy(update=changes)

    def _warn(self, problem: str) -> None:
        log.warning("The table of links is not updated. %s", self.secrets.hide(problem))


def _edition(reply: SourceFile) -> str | None:
    with explaining_damage(reply.name):
        return next(map(table_edition, unpack(reply.path, reply.name)), None)


def _row_hashes(study: Study, source: SourceFile) -> set[str]:
    """Of the rows as read, since a table's own date changes at every request."""
    rows = (row for table in link_tables(study, source) for batch in table.batches() for row in batch.to_pylist())
    cells = ([(name, cell) for name, cell in row.items() if cell is not None] for row in rows)
    return {hashlib.sha256(repr(each).encode()).hexdigest()[:12] for each in cells}


def _local_breakdowns(study: Study) -> Breakdowns:
    with open_downloader(study) as downloader:
        tables = tuple(file for each in link_locations(study) for file in pull_location(study, downloader, each))

    def write(folder: Path) -> None:
        (folder / "breakdowns.json").write_text(json.dumps(breakdowns_in(tables)))

    key = [code_fingerprint("sources/feeds"), [table.sha256 for table in tables]]
    found: Breakdowns = json.loads(
        (cached_folder(study.cache_folder / "collected", key, write) / "breakdowns.json").read_text()
    )
    return found
