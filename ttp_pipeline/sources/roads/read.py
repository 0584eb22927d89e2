"""The steps from a map file to its roads and their turn restrictions."""

import json
from collections.abc import Collection
from pathlib import Path

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.sources.roads.conditions import Conditions
from ttp_pipeline.sources.roads.graph import simplified_roads
from ttp_pipeline.sources.roads.osm_file import open_map
from ttp_pipeline.sources.roads.relations import read_restrictions
from ttp_pipeline.sources.roads.restrictions import ForbiddenRuns
from ttp_pipeline.sources.roads.segments import cut_into_segments
from ttp_pipeline.sources.roads.table import write_roads
from ttp_pipeline.sources.roads.ways import read_ways, refuse_oversized, too_large
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.quality import write_quality
from ttp_pipeline.storage.step_tables import RoadTables
from ttp_pipeline.study.network import PUBLIC_ROADS

MAX_SEGMENTS = 5_000_000


def read_roads(
    map_file: SourceFile, out: Path, *, highways: Collection[str] = PUBLIC_ROADS, month: Month | None = None
) -> None:
    """Write `roads.parquet`, `forbidden_roads.parquet` and `quality.parquet` into the folder `out`.

    A road runs in one direction, from a junction or a change of tags to the next. Disconnected roads and closed loops
    stay. `quality` counts every way that is tagged `highway`, and every turn restriction.

    Temporary rules apply if their dates touch `month`. `dated_rules.json` says which dates were taken as in force.
    """
    conditions = Conditions(month)
    out.mkdir(parents=True, exist_ok=True)
    with progress_bar("Reading the map"), open_map(map_file, out) as file:
        refuse_oversized(file, map_file.name, highways)
        restrictions, unusable = read_restrictions(file, conditions)
        ways = read_ways(file, frozenset(highways), {way for each in restrictions for way in each.way_ids}, conditions)
    ways, segments = cut_into_segments(ways)
    if len(segments.way) > MAX_SEGMENTS:
        raise too_large(map_file.name, f"{MAX_SEGMENTS:,} stretches between junctions")
    outcomes = ways.left_out + segments.outcomes
    if not outcomes["kept"]:
        causes = ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in outcomes.most_common())
        raise InputError(
            f"{map_file.name}: the map has no road that a car may use "
            f"({f'ways left out: {causes}' if causes else 'no way is tagged highway'})."
        )
    forbidden = ForbiddenRuns(ways, segments, restrictions)
    roads = simplified_roads(ways, segments, forbidden.via_node_ids)
    tables = RoadTables(out)
    write_roads(tables.roads, ways, segments, roads)
    forbidden.write(tables.forbidden_roads, roads)
    (out / "dated_rules.json").write_text(json.dumps(conditions.dated, sort_keys=True), encoding="utf-8")
    write_quality(tables.quality, {"map": outcomes, "restrictions": unusable + forbidden.outcomes})
