"""What the solves wrote, in groups of pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ttp_pipeline.storage.step_tables import SolveTables, read_table

_ORDER = {
    "solutions": ("pair_id", "hour", "method", "k"),
    "routes": ("pair_id", "route_id"),
    "fastest": ("pair_id",),
}


@dataclass(frozen=True)
class SolvedPairs:
    """A solution is the set of paths of one pair, hour, method and k. Routes are the pairs' distinct paths."""

    pair_ids: pa.Array
    solutions: pa.RecordBatch
    """In the order of pair, hour, method and k."""
    pair_of_solution: NDArray[np.int32]
    routes: NDArray[np.int64]
    """Solutions x places, in the solver's order but with spare paths last, padded with -1."""
    is_spare: NDArray[np.bool_]
    """Beside `routes`. The padding counts as spare."""
    edge_ids: pa.ListArray
    """Per route. Pair `p` has the routes `first_route[p]` up to `first_route[p + 1]`."""
    first_route: NDArray[np.int64]
    fastest: pa.RecordBatch

    @classmethod
    def of(cls, solutions: pa.RecordBatch, routes: pa.RecordBatch, fastest: pa.RecordBatch, places: int) -> Self:
        pair_ids = pc.unique(solutions["pair_id"])
        pairs, route_pairs = (pc.index_in(rows["pair_id"], pair_ids).to_numpy() for rows in (solutions, routes))
        counts = pc.list_value_length(solutions["route_ids"]).to_numpy()
        is_used = np.arange(places) < counts[:, np.newaxis]
        numbers, is_spare = np.full(is_used.shape, -1), np.ones(is_used.shape, np.bool_)
        keys = route_pairs.astype(np.int64) << 32 | routes["route_id"].to_numpy()
        wanted = np.repeat(pairs, counts).astype(np.int64) << 32 | solutions["route_ids"].flatten().to_numpy()
        numbers[is_used] = np.searchsorted(keys, wanted)
        is_spare[is_used] = solutions["is_spare"].flatten().to_numpy(zero_copy_only=False)
        order = np.argsort(is_spare, axis=1, kind="stable")
        numbers, is_spare = (np.take_along_axis(values, order, axis=1) for values in (numbers, is_spare))
        first_route = np.searchsorted(route_pairs, np.arange(len(pair_ids) + 1))
        return cls(pair_ids, solutions, pairs, numbers, is_spare, routes["edge_ids"], first_route, fastest)

    def packed_edges(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """Where each route's edges start, and all of them end to end."""
        offsets = self.edge_ids.offsets.to_numpy().astype(np.int64)
        return offsets - offsets[0], self.edge_ids.flatten().to_numpy()

    def fastest_s(self, hour: int, split: str) -> NDArray[np.float64]:
        """Pairs x instants."""
        rows = self.fastest.filter((pc.field("hour") == hour) & (pc.field("split") == split))
        return np.asarray(rows["times_s"].flatten().to_numpy().reshape(len(self.pair_ids), -1))


def read_solved(
    batch: SolveTables, pairs_before: int, group_size: int, places: int
) -> Iterator[tuple[int, SolvedPairs]]:
    """The batch's share of each group, with the group's number. Groups run on from one batch into the next."""
    tables = {path.stem: read_table(path) for path in (batch.solutions, batch.routes, batch.fastest)}
    pair_ids = pc.unique(tables["solutions"]["pair_id"]).sort().to_pylist()
    for group, places_and_ids in groupby(enumerate(pair_ids, pairs_before), lambda each: each[0] // group_size):
        is_taken = pc.field("pair_id").isin([pair_id for _, pair_id in places_and_ids])
        solutions, routes, fastest = (_sorted(rows.filter(is_taken), _ORDER[name]) for name, rows in tables.items())
        yield group, SolvedPairs.of(solutions, routes, fastest, places)


def _sorted(rows: pa.Table, keys: Sequence[str]) -> pa.RecordBatch:
    (batch,) = rows.sort_by([(key, "ascending") for key in keys]).combine_chunks().to_batches()
    return batch
