"""Each version of the table that says where a feed's links are."""

import gzip
import json
import re
import tempfile
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.sources.archive.store import Archive
from ttp_pipeline.sources.download import is_url
from ttp_pipeline.sources.feeds import feed_format
from ttp_pipeline.storage.cache import cached_folder, file_sha256, fingerprint
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study

_NAME = re.compile(r"tables/(\d{8}T\d{6})-\w+")
_BEGINNING = datetime(2000, 1, 1, tzinfo=UTC)
"""The first version also stands for all earlier times."""


@dataclass(frozen=True)
class TableFacts:
    """What each poll needs of a version, kept beside it so that a large table is parsed once."""

    row_hashes: list[str] = field(default_factory=list)
    breakdowns: dict[str, list[str]] = field(default_factory=dict)


def links_are_in_replies(study: Study) -> bool:
    """Whether the study names no table of links, or names the feed itself."""
    if study.traffic.links:
        return study.traffic.links == (study.collect.url,)
    return not any(any(study.folder.glob(pattern)) for pattern in feed_format(study).default_links)


def links_are_collected(study: Study) -> bool:
    """Whether they come from the feed's server. Files of the user's own are read as they are."""
    links = study.traffic.links
    is_online = bool(links) and all(is_url(location) or location.startswith("${") for location in links)
    return bool(study.collect.url) and (is_online or links_are_in_replies(study))


def latest_facts(archive: Archive) -> TableFacts:
    """Empty if no version has been stored."""
    with tempfile.TemporaryDirectory(prefix="ttp-table-") as folder:
        for name in list(_versions(archive))[-1:]:
            if archive.get(f"{name}.json.gz", path := Path(folder, "facts")):
                return TableFacts(**json.loads(gzip.decompress(path.read_bytes())))
    return TableFacts()


def add_version(archive: Archive, table: Path, facts: TableFacts, valid_from: datetime | None) -> None:
    """Store a table as it was sent. `valid_from` is by the feed's own time."""
    earlier = _versions(archive).values()
    valid_from = max(max(earlier) + timedelta(seconds=1), valid_from or _BEGINNING) if earlier else _BEGINNING
    name = f"tables/{valid_from.astimezone(UTC):%Y%m%dT%H%M%S}-{fingerprint(asdict(facts))[:12]}"
    (path := table.with_name("facts")).write_bytes(gzip.compress(json.dumps(asdict(facts)).encode(), 6))
    archive.put(path, f"{name}.json.gz")
    archive.put(table, name)


def table_files(archive: Archive, month: Month | None) -> list[SourceFile]:
    """The versions that were in force during a month, or else the latest. Their names carry their dates."""
    study, versions = archive.study, _versions(archive)
    names = list(versions)
    if month is not None:
        names = [name for name in names if versions[name] < month.end(study.timezone)] or names[:1]
    # A reply describes only the links that it reports, so there the earlier versions still count.
    if not links_are_in_replies(study):
        begun = [name for name in names if month is None or versions[name] <= month.start(study.timezone)]
        names = names[max(len(begun) - 1, 0) :]
    files = []
    for name in names:
        folder = cached_folder(
            study.cache_folder / "collected", [str(archive.root), name], partial(_copy, archive, name)
        )
        files.append(SourceFile(folder / "table", f"archive/{name.partition('-')[0]}", file_sha256(folder / "table")))
    return files


def _copy(archive: Archive, name: str, folder: Path) -> None:
    if not archive.get(name, folder / "table"):
        raise InputError(f"{archive.root / name}: this version of the links has been removed.")


def _versions(archive: Archive) -> dict[str, datetime]:
    found = filter(None, map(_NAME.fullmatch, sorted(archive.sizes("tables"))))
    return {each[0]: datetime.fromisoformat(f"{each[1]}Z") for each in found}
