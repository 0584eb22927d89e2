"""Match each corridor, check its turns, and cut it where the network's edges end."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from ttp_pipeline.network.far_from_map import explain_misplaced
from ttp_pipeline.sources.corridors import ListedCorridor, read_corridors
from ttp_pipeline.steps.conflate.corridors.chained import LinkChainer
from ttp_pipeline.steps.conflate.corridors.course import SAME_PLACE_M, Course, RoadPart, UndrivableError, spelled
from ttp_pipeline.steps.conflate.corridors.drawn import PointMatcher
from ttp_pipeline.steps.conflate.graph import RoadMap, load_road_map
from ttp_pipeline.storage.database import Connection, connect, execute, view_parquet, view_tables, write_parquet
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.quality import write_quality
from ttp_pipeline.storage.step_tables import ConflationTables, CorridorTables, RoadTables
from ttp_pipeline.study import Study

_TEXT = ("corridor_id", "name", "status", "reason", "problem")
_CORRIDORS = pa.schema(
    dict.fromkeys(_TEXT, pa.string()) | {"length_m": pa.float64(), "offset_m": pa.float64(), "wkb": pa.binary()}
)
_PIECES = pa.schema(
    {"corridor_id": pa.string(), "seq": pa.int32(), "road": pa.int64(), "uncut_edge_id": pa.int32()}
    | dict.fromkeys(("from_share", "to_share", "length_m"), pa.float64())
)


def build_corridors(
    study: Study, source: SourceFile, roads: RoadTables, conflation: ConflationTables, out: CorridorTables
) -> None:
    """Write the corridors' tables."""
    corridors, repeats = read_corridors(source)
    forbidden_roads = roads.forbidden_roads if study.network.turns == "obey" else None
    with connect(study, spatial=True, spill_folder=out.folder) as connection:
        view_parquet(connection, "map_roads", roads.roads)
        view_tables(connection, conflation.edge_roads, conflation.link_edges, conflation.link_matches)
        road_map = load_road_map(connection, forbidden_roads)
        router = _CorridorRouter(connection, road_map, forbidden_roads)
        rows: list[dict[str, Any]] = []
        courses = {}
        drawn = {each.corridor_id: (each.lon_lat, each.kind) for each in corridors if len(each.lon_lat) > 1}
        routes = dict(zip(drawn, router.points.routes(list(drawn.values())), strict=True))
        for corridor in corridors:
            rows.append({"corridor_id": corridor.corridor_id, "name": corridor.name})
            try:
                courses[corridor.corridor_id] = course = router.course(corridor, routes.get(corridor.corridor_id))
            except UndrivableError as error:
                rows[-1] |= {"status": "skipped", "reason": error.reason, "problem": str(error)}
                continue
            line = shapely.linestrings(course.lon_lat(road_map))
            rows[-1] |= {"status": "solved", "length_m": course.length_m, "wkb": line.wkb}
            if corridor.kind == "line":
                rows[-1]["offset_m"] = router.points.offset_m(corridor.lon_lat, course)
        pq.write_table(pa.Table.from_pylist(rows, _CORRIDORS), out.matched_corridors)
        connection.register("cut_courses", _pieces(connection, courses))
        write_parquet(connection, out.corridor_pieces, "corridors/pieces")
    outcomes = Counter(row.get("reason", "kept") for row in rows)
    write_quality(out.quality, {"corridors": {**outcomes, "repeated_row": repeats}})


class _CorridorRouter:
    def __init__(self, connection: Connection, road_map: RoadMap, forbidden_roads: Path | None) -> None:
        self._map, self.points = road_map, PointMatcher(connection, road_map)
        routes, reasons = {}, {}
        for link_id, reason, parts in execute(connection, "corridors/link_routes").fetchall():
            if parts:
                routes[link_id] = [RoadPart(**part) for part in parts]
            else:
                reasons[link_id] = reason
        self._links = LinkChainer(road_map, routes, reasons)
        self._rules_from: dict[int, list[tuple[list[int], int]]] = defaultdict(list)
        for rule in pq.ParquetFile(forbidden_roads).read().to_pylist() if forbidden_roads else ():
            self._rules_from[rule["roads"][0]].append((rule["roads"], rule["osm_relation_id"]))

    def course(self, corridor: ListedCorridor, route: Course | None) -> Course:
        if corridor.kind == "unreadable":
            raise UndrivableError("bad_route", corridor.text)
        driven: list[list[int]] = []
        if corridor.kind == "links":
            link_ids = corridor.link_ids(self._links.link_ids)
            course, driven = self._links.course(link_ids), self._links.own_roads(link_ids)
        else:
            try:
                course = self.points.checked(corridor.lon_lat, corridor.kind, route)
            except UndrivableError as error:
                if error.reason == "off_map" and (cause := explain_misplaced(corridor.lon_lat, self._map.lon_lat)):
                    raise UndrivableError(error.reason, f"{error}. {cause}") from None
                raise
        self._require_legal(course, driven)
        return course

    def _require_legal(self, course: Course, driven: list[list[int]]) -> None:
        roads = course.roads.tolist()
        for at, road in enumerate(roads):
            for run, relation_id in self._rules_from.get(road, ()):
                if roads[at : at + len(run)] == run and not any(_holds(own, run) for own in driven):
                    place = spelled(Course(course.parts[: at + 1]).lon_lat(self._map)[-1])
                    raise UndrivableError(
                        "forbidden_turn", f"the map forbids its turn at {place} (OpenStreetMap relation {relation_id})"
                    )


def _holds(roads: list[int], run: list[int]) -> bool:
    return any(roads[at : at + len(run)] == run for at in range(len(roads)))


def _pieces(connection: Connection, courses: Mapping[str, Course]) -> pa.Table:
    """Each part of a road, cut into what lies on each edge of the network and what lies on none."""
    driven = {part.road for course in courses.values() for part in course.parts}
    connection.register("driven_roads", pa.table({"road": np.array(sorted(driven), np.int64)}))
    edges_on = dict(execute(connection, "corridors/edges_on_roads").fetchall())
    rows = []
    for corridor_id, course in courses.items():
        pieces = [piece for part in course.parts for piece in _cut(part, edges_on.get(part.road, []))]
        rows += [{"corridor_id": corridor_id, "seq": seq, **piece} for seq, piece in enumerate(pieces)]
    return pa.Table.from_pylist(rows, _PIECES)


def _cut(part: RoadPart, edges: list[dict[str, Any]]) -> list[dict[str, Any]]:
    ends_m = {edge[end] for edge in edges for end in ("from_m", "to_m")}
    inside_m = sorted(at_m for at_m in ends_m if part.from_m + SAME_PLACE_M < at_m < part.to_m - SAME_PLACE_M)
    pieces = []
    for from_m, to_m in pairwise([part.from_m, *inside_m, part.to_m]):
        pieces.append({"road": part.road, "length_m": to_m - from_m})
        for edge in edges:
            if edge["from_m"] <= (from_m + to_m) / 2 < edge["to_m"]:
                from_share, to_share = np.interp([from_m, to_m], [edge["from_m"], edge["to_m"]], [0, 1]).tolist()
                pieces[-1] |= {"uncut_edge_id": edge["edge_id"], "from_share": from_share, "to_share": to_share}
    return pieces
