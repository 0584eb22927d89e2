"""One hour's stored paths, as legs over the rows of the month's times."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ttp_pipeline.analysis.live.outlook import Fading, fit_fading
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.traffic import MonthTimes, Paths


@dataclass(frozen=True)
class StoredPaths:
    """Paths are numbered from 0, by pair and rank."""

    pair_rows: dict[str, int]
    slots: NDArray[np.intp]
    """Pairs x the most paths that any has: each pair's paths by rank, padded with the number of paths."""
    legs: Paths
    uses: csr_array
    """Paths x rows. Its product with the rows' times is the paths' times."""
    first_edge: NDArray[np.int64]
    edge_ids: NDArray[np.int32]
    mean_time_s: Floats
    history_s: Floats
    """Per row, what stands in for a live time: its mean over the hour's training instants."""
    fading: Fading

    @classmethod
    def of(cls, paths: pa.Table, times: MonthTimes, training_columns: NDArray[np.int64]) -> Self:
        """From rows of `paths`, in order of pair and rank."""
        listed = paths["edge_ids"].combine_chunks()
        first_edge, edge_ids = listed.offsets.to_numpy().astype(np.int64), listed.flatten().to_numpy()
        legs = times.paths(first_edge, edge_ids)
        pairs, ranks = pc.dictionary_encode(paths["pair_id"].combine_chunks()), paths["rank"].to_numpy()
        slots = np.full((len(pairs.dictionary), ranks.max(initial=1)), len(paths))
        slots[pairs.indices.to_numpy(), ranks - 1] = np.arange(len(paths))
        return cls(
            pair_rows={pair_id: row for row, pair_id in enumerate(pairs.dictionary.to_pylist())},
            slots=slots,
            legs=legs,
            uses=legs.matrix(len(times.times_s)),
            first_edge=first_edge,
            edge_ids=edge_ids,
            mean_time_s=paths["mean_time_s"].to_numpy(),
            history_s=times.times_s.take(training_columns, axis=1).mean(axis=1),
            fading=fit_fading(times, legs.take(slots[:, 0])),
        )

    def paths_of(self, pair_id: str) -> NDArray[np.intp]:
        """The numbers of a pair's paths, by rank."""
        slots: NDArray[np.intp] = self.slots[self.pair_rows[pair_id]]
        return slots[slots < len(self.mean_time_s)]

    def edges_of(self, path: int) -> list[int]:
        """A path's edge ids, in order."""
        return list(self.edge_ids[self.first_edge[path] : self.first_edge[path + 1]].tolist())
