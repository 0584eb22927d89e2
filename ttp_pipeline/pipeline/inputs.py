"""The inputs that no month changes, and their conflation."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ttp_pipeline.months import Month
from ttp_pipeline.process.failures import machine_failures
from ttp_pipeline.steps.clean import TableNote, clean_links
from ttp_pipeline.steps.clean.fixes import write_no_links
from ttp_pipeline.steps.conflate import conflate
from ttp_pipeline.steps.conflate.stretches import with_stretches
from ttp_pipeline.steps.pull import pull_file, pull_links, pull_map
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.step_tables import ConflationTables, LinkTables
from ttp_pipeline.study import Study


@dataclass(frozen=True)
class CleanedLinks:
    notes: list[TableNote]
    tables: LinkTables


@dataclass(frozen=True)
class NetworkInputs:
    links: Path
    """The cleaned links."""
    map_file: SourceFile
    overrides: SourceFile | None
    month: Month | None = None
    """Whose temporary closures and turn bans apply."""

    def conflated(self, study: Study) -> ConflationTables:
        """From the cache if it is there."""
        conflation = conflate(study, self.map_file, self.links, self.overrides, self.month)
        return with_stretches(study, conflation) if study.traffic.format == "traces" else conflation


def pull_network(
    study: Study,
    link_files: list[SourceFile],
    out: Path,
    month: Month | None = None,
    *,
    refresh: bool = False,
    on_links: Callable[[CleanedLinks], None] = lambda _: None,
) -> NetworkInputs:
    """Clean the links into `out`, then pull the map, whose extent may depend on them."""
    overrides = pull_file(study, study.conflate.overrides) if study.conflate.overrides else None
    tables = LinkTables(out)
    if study.traffic.format == "traces":
        write_no_links(study, tables)
    else:
        on_links(CleanedLinks(clean_links(study, link_files, out, month), tables))
    return NetworkInputs(tables.links, pull_map(study, tables.links, refresh=refresh), overrides, month)


def conflate_study(study: Study, *, refresh: bool = False) -> Path:
    """Conflate without any readings, and return the conflation's folder. `refresh` downloads the map again."""
    with machine_failures(study), tempfile.TemporaryDirectory(prefix="ttp-links-") as scratch:
        return pull_network(study, pull_links(study), Path(scratch), refresh=refresh).conflated(study).folder


def refresh_network(study: Study) -> Path:
    """Bring the map and the conflation up to date for later runs. Published months keep their own network."""
    return conflate_study(study, refresh=True)
