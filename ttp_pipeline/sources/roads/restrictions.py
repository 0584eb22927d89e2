"""Lay turn restrictions on the map, as runs of roads that no path may follow."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.sources.roads.graph import Road
from ttp_pipeline.sources.roads.relations import Restriction
from ttp_pipeline.sources.roads.segments import Segments
from ttp_pipeline.sources.roads.ways import NO_ROAD, Ways

Run = tuple[int, ...]
"""Directed segments in driving order, numbered as in `Road`."""

_SCHEMA = pa.schema({"osm_relation_id": pa.int64(), "roads": pa.list_(pa.int32())})


class ForbiddenRuns:
    """What a map's restrictions forbid. `outcomes` counts each restriction once."""

    def __init__(self, ways: Ways, segments: Segments, restrictions: Sequence[Restriction]) -> None:
        self._ways, self._way_of_segment = ways, segments.way
        self._tail = ways.node_ids[np.column_stack([segments.first_point, segments.last_point])].ravel()
        self._is_drivable = ways.tag_indices[segments.way].ravel() != NO_ROAD
        self._by_tail = np.argsort(self._tail, kind="stable")
        self._sorted_tails = self._tail[self._by_tail]
        self._runs: list[tuple[int, Run]] = []
        named = [self._turns_of(restriction) for restriction in restrictions]
        # Two `only_` rules for one approach hold at different hours. Both at once would leave no way on.
        self._allowed: dict[int, list[Run]] = defaultdict(list)
        for restriction, (runs, _) in zip(restrictions, named, strict=True):
            for run in runs if restriction.is_only else ():
                self._allowed[run[0]].append(run)
        self.outcomes = Counter(self._add(each, *turns) for each, turns in zip(restrictions, named, strict=True))

    @property
    def via_node_ids(self) -> list[int]:
        """Where a road must end, so that each run starts and finishes on whole roads."""
        return [int(self._tail[segment]) for _, run in self._runs for segment in (run[1], run[-1])]

    def write(self, path: Path, roads: Sequence[Road]) -> None:
        """Write a row for each run, with the roads' numbers."""
        wanted = {segment for _, run in self._runs for segment in run}
        road_of = {segment: number for number, road in enumerate(roads) for segment in road if segment in wanted}
        rows = {
            (relation_id, (road_of[run[0]], *(road_of[each] for each in run[1:] if roads[road_of[each]][0] == each)))
            for relation_id, run in self._runs
        }
        with path.open("wb") as stream:
            pq.write_table(pa.table(list(zip(*sorted(rows), strict=True)) or [(), ()], schema=_SCHEMA), stream)

    def _turns_of(self, restriction: Restriction) -> tuple[list[Run], str]:
        """The runs that it names, and its outcome if it then forbids nothing."""
        named: list[Run] = []
        outcomes = set()
        for from_way in restriction.from_ways:
            for to_way in restriction.to_ways:
                found = self._named_turns(restriction, from_way, to_way)
                if isinstance(found, str):
                    outcomes.add(found)
                else:
                    named += found
        return named, min(outcomes, default="no_effect")

    def _add(self, restriction: Restriction, named: list[Run], otherwise: str) -> str:
        if restriction.is_only:
            runs = [other for run in named for other in self._other_turns(run, self._allowed[run[0]])]
        else:
            runs = [run for run in named if not (restriction.is_timed and run in self._allowed[run[0]])]
        # Going straight back is forbidden everywhere, so it is not listed.
        runs = [run for run in runs if run[-1] != run[-2] ^ 1]
        self._runs += [(restriction.relation_id, run) for run in runs]
        return "kept" if runs else otherwise

    def _named_turns(self, restriction: Restriction, from_way: int, to_way: int) -> list[Run] | str:
        """The runs from one way to another, or why there is none. A turn off the roads that were read ends on -1."""
        way_ids = [from_way, *restriction.via_ways, to_way]
        if any(not self._segments_of(way) and way not in self._ways.left_out_members for way in way_ids):
            return "outside_the_extract"
        leads_off = restriction.is_only and self._ways.left_out_members.get(to_way)
        if any(not self._segments_of(way) for way in (way_ids[:-1] if leads_off else way_ids)):
            return "no_effect"
        approaches = [
            run
            for segment in self._segments_of(from_way)
            if not restriction.via_nodes or self._head(segment) in restriction.via_nodes
            for run in self._through((segment,), restriction.via_ways)
        ]
        if leads_off:
            joined = [(*run, -1) for run in approaches if self._head(run[-1]) in leads_off]
        else:
            exits = self._segments_of(to_way)
            joined = [(*run, to) for run in approaches for to in exits if self._tail[to] == self._head(run[-1])]
        if from_way == to_way and not restriction.via_ways:
            joined = [run for run in joined if run[1] == run[0] ^ 1]
        if not joined:
            return "outside_the_extract" if any(map(self._ways.is_clipped, way_ids)) else "broken"
        drivable = [run for run in joined if all(each < 0 or self._is_drivable[each] for each in run)]
        # A two-way road that runs on through the junction does not say which of its sides is meant.
        return (drivable or "no_effect") if len(drivable) < 2 or self._end_at_via(drivable) else "broken"

    def _end_at_via(self, runs: list[Run]) -> bool:
        """Whether the first and last ways of these runs end where they are joined, as both ends of a loop do."""
        ends = [each for run in runs for each in (run[0] ^ 1, run[-1]) if each >= 0]
        spans = [self._segments_at(self._way_of_segment[each // 2]) for each in ends]
        return all(each in (span[0], span[-1]) for each, span in zip(ends, spans, strict=True))

    def _through(self, run: Run, via_ways: Sequence[int]) -> Iterator[Run]:
        """Continue a run along the whole of each via way, in whichever order they join."""
        if not via_ways:
            yield run
        for way in via_ways:
            both = self._segments_of(way)
            for along in (both[::2], both[::-2]):
                if all(self._tail[b] == self._head(a) for a, b in zip((run[-1], *along), along, strict=False)):
                    yield from self._through((*run, *along), [other for other in via_ways if other != way])
                    return

    def _other_turns(self, run: Run, allowed: list[Run]) -> Iterator[Run]:
        for length in range(1, len(run)):
            node = self._head(run[length - 1])
            first, stop = np.searchsorted(self._sorted_tails, [node, node + 1])
            for segment in self._by_tail[first:stop].tolist():
                turn = (*run[:length], segment)
                if self._is_drivable[segment] and all(each[: length + 1] != turn for each in allowed):
                    yield turn

    def _head(self, segment: int) -> int:
        return int(self._tail[segment ^ 1])

    def _segments_of(self, way_id: int) -> range:
        """A way's segments in order, each forward and then backward."""
        way = self._ways.index_of(way_id)
        return range(0) if way is None else self._segments_at(way)

    def _segments_at(self, way: int) -> range:
        first, stop = np.searchsorted(self._way_of_segment, np.array([way, way + 1], self._way_of_segment.dtype))
        return range(2 * first, 2 * stop)
