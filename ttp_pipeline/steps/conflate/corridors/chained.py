"""A corridor that is given as link ids. Links seldom meet exactly: they overlap, overshoot, or stop at a junction."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ttp_pipeline.steps.conflate.corridors.course import SAME_PLACE_M, Course, RoadPart, UndrivableError, spelled
from ttp_pipeline.steps.conflate.graph import RoadMap

_OVERSHOOT_M = 100.0
"""How much of two links may be left out so that they meet."""
_GAP_M = 250.0
"""How much road may lie between them."""
_JUNCTION_M = 1_000.0
"""Links that end that close together may have been matched onto a junction's slip roads, for up to this far each."""


class LinkChainer:
    """`routes` has each matched link's edges as parts of roads, and `reasons` why each other link has none."""

    def __init__(self, road_map: RoadMap, routes: Mapping[str, list[RoadPart]], reasons: Mapping[str, str]) -> None:
        self._map, self._routes, self._reasons = road_map, routes, reasons
        self.link_ids = {*routes, *reasons}

    def course(self, link_ids: Sequence[str]) -> Course:
        """The links' routes end to end. Raises UndrivableError."""
        if not link_ids:
            raise UndrivableError("bad_route", "its link_ids names no link")
        for link_id in link_ids:
            if link_id in self._reasons:
                raise UndrivableError("unmatched_link", f"link {link_id!r} matches no road ({self._reasons[link_id]})")
            if link_id not in self._routes:
                raise UndrivableError("unknown_link", f"the feed has no link {link_id!r}")
        done: list[RoadPart] = []
        last = self._routes[link_ids[0]]
        for before, link_id in pairwise(link_ids):
            onward = self._routes[link_id]
            if (meeting := self._meeting(last, onward)) is not None:
                done, last = done + last[: meeting[0] + 1], onward[meeting[1] :]
            elif (bridge := self._bridge(last[-1], onward[0], _GAP_M)) is not None:
                done, last = done + last + bridge, onward
            elif (through := self._through_junction(last, onward)) is not None:
                done, last = done + through[0], through[1]
            else:
                end, start = Course(last).lon_lat(self._map)[-1], Course(onward).lon_lat(self._map)[0]
                raise UndrivableError(
                    "gap",
                    f"link {before!r} ends at {spelled(end)}, and the next, {link_id!r}, starts at {spelled(start)}, "
                    f"which is over {_GAP_M:.0f} m on by road. List the links in driving order",
                )
        return Course.of(done + last)

    def own_roads(self, link_ids: Sequence[str]) -> list[list[int]]:
        """Each link's roads, whose turns the feed shows to be driven."""
        return [Course.of(self._routes[link_id]).roads.tolist() for link_id in link_ids]

    def _meeting(self, first: list[RoadPart], second: list[RoadPart]) -> tuple[int, int] | None:
        """The last edge to drive of one link and the first of the next, such that least of either is left out."""
        starts = {self._point(part.road, part.from_m): at for at, part in reversed(list(enumerate(second)))}
        choices = []
        for leave, part in enumerate(first):
            if (join := starts.get(self._point(part.road, part.to_m))) is not None:
                left_out = {*first[leave + 1 :], *second[:join]} - {*first[: leave + 1], *second[join:]}
                choices.append((sum(each.to_m - each.from_m for each in left_out), -leave, join))
        left_out_m, back, join = min(choices, default=(np.inf, 0, 0))
        return (-back, join) if left_out_m <= _OVERSHOOT_M else None

    def _through_junction(
        self, first: list[RoadPart], second: list[RoadPart]
    ) -> tuple[list[RoadPart], list[RoadPart]] | None:
        """One link up to where it is best left, with the way on from there, and the rest of the next."""
        ends = np.array([Course(first).lon_lat(self._map)[-1], Course(second).lon_lat(self._map)[0]])
        if math.dist(*self._map.plane.metres(ends)) > _GAP_M:
            return None
        leaves = {at: Course(first[at + 1 :]).length_m for at in range(len(first))}
        joins = {at: Course(second[:at]).length_m for at in range(len(second))}
        choices = [
            (leaves[leave] + joins[join] + Course(bridge).length_m, leave, join, bridge)
            for leave in leaves
            for join in joins
            if max(leaves[leave], joins[join]) <= _JUNCTION_M
            and (bridge := self._bridge(first[leave], second[join], 2 * _JUNCTION_M)) is not None
        ]
        if not choices:
            return None
        _, leave, join, bridge = min(choices)
        return first[: leave + 1] + bridge, second[join:]

    def _point(self, road: int, offset_m: float) -> tuple[int, float]:
        """A place on the map, which is the same from every road that has it."""
        graph = self._map.graph
        if min(offset_m, graph.length_m[road] - offset_m) <= SAME_PLACE_M:
            return -1, int(graph.tail[road] if offset_m <= SAME_PLACE_M else graph.head[road])
        if 0 <= graph.twin[road] < road:
            road, offset_m = int(graph.twin[road]), float(graph.length_m[road] - offset_m)
        return road, round(offset_m, 2)

    def _bridge(self, end: RoadPart, start: RoadPart, most_m: float) -> list[RoadPart] | None:
        """The shortest way from the end of one part to the start of another, if it is short enough."""
        graph = self._map.graph
        if end.road == start.road and end.to_m <= start.from_m:
            parts = [RoadPart(end.road, end.to_m, start.from_m)]
        else:
            node, source = graph.tail[start.road], graph.head[end.road]
            far_m, before = dijkstra(self._junctions, indices=source, limit=most_m, return_predecessors=True)
            if np.isinf(far_m[node]):
                return None
            parts = [RoadPart(start.road, 0.0, start.from_m)]
            while node != source:
                roads = graph.arriving[graph.first_arriving[node] : graph.first_arriving[node + 1]]
                road = int(min(roads[graph.tail[roads] == before[node]], key=graph.length_m.__getitem__))
                parts, node = [RoadPart(road, 0.0, float(graph.length_m[road])), *parts], before[node]
            parts.insert(0, RoadPart(end.road, end.to_m, float(graph.length_m[end.road])))
        return parts if Course(parts).length_m <= most_m else None

    @cached_property
    def _junctions(self) -> csr_array:
        graph = self._map.graph
        arrays = graph.length_m[graph.leaving], graph.head[graph.leaving].astype(np.int32), graph.first.astype(np.int32)
        return csr_array(arrays, shape=(len(graph.first) - 1,) * 2)
