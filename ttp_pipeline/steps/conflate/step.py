"""The conflation as a step: a map and links in, a cached folder of tables out."""

import json
import shutil
from pathlib import Path

from ttp_pipeline.months import Month
from ttp_pipeline.storage.cache import cached_folder, code_fingerprint, file_sha256
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.step_tables import ConflationTables, CorridorTables, RoadTables
from ttp_pipeline.study import Study


def conflate(
    study: Study, map_file: SourceFile, links: Path, overrides: SourceFile | None, month: Month | None = None
) -> ConflationTables:
    """Match the cleaned `links` to the map.

    No month's readings affect it. Months share one result, unless the map has a temporary rule for one of them.
    """
    changed = _dated_changes(study, map_file, month)

    def build(out: Path) -> None:
        # Numba and OSMnx take seconds to import, which a cached run should not pay.
        from ttp_pipeline.steps.conflate.build import build_conflation
        from ttp_pipeline.steps.conflate.overrides import read_overrides

        changes = read_overrides(overrides)
        roads = _roads(study, map_file, month, changed)
        build_conflation(study, map_file.name, roads, links, changes, ConflationTables(out))
        shutil.copy(roads.backdrop, out)

    key = [
        _roads_key(study, map_file),
        changed,
        file_sha256(links),
        overrides and overrides.sha256,
        study.network.roads,
        study.network.turns,
        study.conflate.model_dump(exclude={"overrides"}),
        code_fingerprint("steps/conflate"),
    ]
    return ConflationTables(cached_folder(study.cache_folder / "conflation", key, build))


def match_corridors(
    study: Study,
    corridors_file: SourceFile,
    map_file: SourceFile,
    conflation: ConflationTables,
    month: Month | None = None,
) -> CorridorTables:
    """Match the corridors to the map of a `conflation`.

    It has its own cache, so that editing a corridor does not match the links again.
    """

    def build(out: Path) -> None:
        from ttp_pipeline.steps.conflate.corridors.build import build_corridors

        roads = _roads(study, map_file, month, _dated_changes(study, map_file, month))
        build_corridors(study, corridors_file, roads, conflation, CorridorTables(out))

    # The conflation's name is the hash of all that it was made from, the code included.
    key = [conflation.folder.name, corridors_file.sha256]
    return CorridorTables(cached_folder(study.cache_folder / "corridors", key, build))


def _dated_changes(study: Study, map_file: SourceFile, month: Month | None) -> list[str]:
    """The map's dated conditions that hold differently in the month than on the lasting network."""
    rules = json.loads((_roads(study, map_file, None, []).folder / "dated_rules.json").read_text(encoding="utf-8"))
    if not rules:
        return []
    from ttp_pipeline.sources.roads.conditions import Conditions

    conditions = Conditions(month)
    return [dates for dates, is_lasting in rules.items() if conditions.is_in_force(dates) != is_lasting]


def _roads(study: Study, map_file: SourceFile, month: Month | None, changed: list[str]) -> RoadTables:
    """The map's roads have their own cache, so that editing the overrides does not read the map again."""

    def build(out: Path) -> None:
        from ttp_pipeline.sources.roads import read_backdrop, read_roads

        read_roads(map_file, out, highways=study.network.highways, month=month)
        read_backdrop(map_file, out)

    return RoadTables(cached_folder(study.cache_folder / "roads", [*_roads_key(study, map_file), changed], build))


def _roads_key(study: Study, map_file: SourceFile) -> tuple[str, list[str], str]:
    return map_file.sha256, sorted(study.network.highways), code_fingerprint("sources/roads")
