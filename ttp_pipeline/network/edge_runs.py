"""Runs of consecutive edges, as `forbidden_turns` lists them."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from ttp_pipeline.network.arrays import group_starts, ranges
from ttp_pipeline.process.arrays import Flags, Ints

NEAR_COPY = "near_copy"
"""The reason of a run that is forbidden only because another one beside it makes the same move."""
FORBIDDEN_SCHEMA = pa.schema({"edge_ids": pa.list_(pa.int32()), "reason": pa.string(), "osm_relation_id": pa.int64()})


class Runs(NamedTuple):
    """Run `r` is `edges[first[r] : first[r + 1]]`."""

    first: Ints
    edges: Ints

    @classmethod
    def of(cls, runs: Sequence[Sequence[int]]) -> Self:
        return cls(np.cumsum([0, *map(len, runs)]), np.fromiter(chain.from_iterable(runs), np.int64))

    @classmethod
    def grouped(cls, edges: Ints, group: Ints, count: int) -> Self:
        """A run for each of `count` groups, of the edges that belong to it."""
        return cls(group_starts(group, count), edges[np.argsort(group, kind="stable")])

    @classmethod
    def from_arrow(cls, lists: pa.ChunkedArray) -> Self:
        whole = lists.combine_chunks()
        first = np.concatenate([[0], np.cumsum(whole.value_lengths().to_numpy(), dtype=np.int64)])
        return cls(first, whole.flatten().to_numpy().astype(np.int64))

    def to_arrow(self) -> pa.ListArray:
        return pa.ListArray.from_arrays(self.first.astype(np.int32), self.edges.astype(np.int32))

    def table(self, reason: str, osm_relation_ids: Ints | None = None) -> pa.Table:
        """As rows of `forbidden_turns`."""
        count = len(self.first) - 1
        relations = pa.nulls(count) if osm_relation_ids is None else osm_relation_ids
        return pa.table([self.to_arrow(), [reason] * count, relations], schema=FORBIDDEN_SCHEMA)

    def run(self, number: int) -> Ints:
        return self.edges[self.first[number] : self.first[number + 1]]

    def as_tuples(self) -> list[tuple[int, ...]]:
        edges = self.edges.tolist()
        return [tuple(edges[start:stop]) for start, stop in pairwise(self.first.tolist())]

    @property
    def owners(self) -> Ints:
        """The run of each entry of `edges`."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def all_of(self, is_chosen: Flags) -> Flags:
        """Whether each run has none but chosen edges."""
        return ~np.bincount(self.owners[~is_chosen[self.edges]], minlength=len(self.first) - 1).astype(np.bool_)

    def in_pieces(self, pieces: "Runs", is_whole: Flags | None = None) -> "Runs":
        """The same runs after edge `e` has been cut into run `e` of `pieces`.

        A run needs only the last piece of its first edge and the first piece of its last edge, unless it `is_whole`.
        """
        starts, stops = pieces.first[self.edges], pieces.first[self.edges + 1]
        trimmed = np.s_[:] if is_whole is None else ~is_whole
        opening, closing = self.first[:-1][trimmed], self.first[1:][trimmed] - 1
        starts[opening], stops[closing] = stops[opening] - 1, starts[closing] + 1
        at, entry = ranges(starts, stops)
        return Runs(group_starts(self.owners[entry], len(self.first) - 1), pieces.edges[at])

    def take(self, numbers: Ints) -> "Runs":
        """The runs with these numbers."""
        at, owners = ranges(self.first[numbers], self.first[numbers + 1])
        return Runs(group_starts(owners, len(numbers)), self.edges[at])

    def found_in(self, routes: "Runs") -> tuple[Ints, Ints]:
        """Each route that follows a run, and beside it that run, in the order in which the routes meet them."""
        width = 1 + int(max(self.edges.max(initial=0), routes.edges.max(initial=0)))
        route_of_start, found = routes.owners, [np.empty((2, 0), np.int64)]
        # The runs and the routes' suffixes go down a tree of the runs' prefixes together, an edge at a time.
        runs, starts = np.arange(len(self.first) - 1), np.arange(len(routes.edges))
        run_prefix, start_prefix, depth = np.zeros_like(runs), np.zeros_like(starts), 0
        while len(runs) and len(starts):
            keys, run_prefix = np.unique(run_prefix * width + self.edges[self.first[runs] + depth], return_inverse=True)
            wanted = start_prefix * width + routes.edges[starts + depth]
            start_prefix, depth = np.searchsorted(keys, wanted).clip(max=len(keys) - 1), depth + 1
            is_alike, is_whole = keys[start_prefix] == wanted, self.first[runs] + depth == self.first[runs + 1]
            starts, start_prefix = starts[is_alike], start_prefix[is_alike]
            whole = Runs.grouped(runs[is_whole], run_prefix[is_whole], len(keys)).take(start_prefix)
            found.append(np.stack([starts[whole.owners], whole.edges]))
            goes_on = starts + depth < routes.first[route_of_start[starts] + 1]
            runs, run_prefix = runs[~is_whole], run_prefix[~is_whole]
            starts, start_prefix = starts[goes_on], start_prefix[goes_on]
        starts, runs = np.concatenate(found, axis=1)
        order = np.argsort(starts, kind="stable")
        return route_of_start[starts[order]], runs[order]
