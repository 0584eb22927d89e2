"""Name each path after the road that sets it apart from the others of its set."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ttp_pipeline.months import Month
from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.traffic.paths import packed

_LEAST_M = 1.0
_WEIGHT_OF_THE_MEAN = 0.1


class RoadNames:
    """The road of each edge. `edge_ids` is in order, and a road without a name is None."""

    def __init__(self, edge_ids: Indices, roads: Sequence[str | None], length_m: Floats) -> None:
        encoded = pa.array(roads, pa.string()).dictionary_encode()
        self._names = np.array([*encoded.dictionary.to_pylist(), None], object)
        self._roads = encoded.indices.fill_null(len(self._names) - 1).to_numpy()
        self._edge_ids = edge_ids
        self._named_m = np.where(self._roads < len(self._names) - 1, length_m, 0)

    @classmethod
    def load(cls, connection: Connection, month: Month) -> Self:
        """From the view `edges`."""
        edges = execute(connection, "traffic/road_names", month=str(month)).to_arrow_table()
        return cls(edges["edge_id"].to_numpy(), edges["road"].to_pylist(), edges["length_m"].to_numpy())

    def name(self, edge_id: int) -> str | None:
        """One edge's road."""
        road: str | None = self._names[self._roads[np.searchsorted(self._edge_ids, edge_id)]]
        return road

    def label(self, paths: Sequence[Any]) -> list[str | None]:
        """The label of each of one set's paths, which are lists of edge ids in order of rank."""
        return list(self.label_sets(*packed(paths), np.arange(len(paths))[np.newaxis])[0]) if len(paths) else []

    def label_sets(self, first: NDArray[np.int64], edge_ids: Indices, sets: NDArray[np.int64]) -> NDArray[np.object_]:
        """Label many sets of the same `packed` paths. `sets` is sets x ranks of path numbers, padded with -1.

        A path takes the road on which it runs furthest beyond any other path, and failing that beyond their mean. If a
        better-ranked path has that label, the next road is added. None means that no named road sets it apart.
        """
        edges = np.searchsorted(self._edge_ids, edge_ids)
        roads, columns = np.unique(np.append(self._roads[edges], len(self._names) - 1), return_inverse=True)
        cells = np.repeat(np.arange(len(first) - 1), np.diff(first)) * len(roads) + columns[:-1]
        # The row after the last path is all zeros, for the padding.
        on_road_m = np.bincount(cells, self._named_m[edges], len(first) * len(roads)).reshape(-1, len(roads))[sets]
        merits_m = _merits_m(on_road_m, (sets >= 0).sum(axis=1))
        best = np.argsort(-merits_m, axis=2, kind="stable")[..., :3]
        is_telling = np.take_along_axis(merits_m, best, axis=2) >= _LEAST_M
        names = np.where(is_telling, self._names[roads[best]], self._names[-1:])
        return np.array([_distinct(choices) for choices in names.tolist()], object)


def _merits_m(on_road_m: Any, path_counts: NDArray[np.int64]) -> Floats:
    """Sets x paths x roads."""
    ordered_m = np.sort(on_road_m, axis=1)
    second_m = ordered_m[:, -2:-1] if on_road_m.shape[1] > 1 else 0
    others = np.maximum(path_counts - 1, 1)[:, np.newaxis, np.newaxis]
    others_mean_m = (on_road_m.sum(axis=1, keepdims=True) - on_road_m) / others
    merits_m = np.maximum(on_road_m - second_m, 0) + _WEIGHT_OF_THE_MEAN * (on_road_m - others_mean_m)
    return np.asarray(merits_m.round(3))


def _distinct(choices: list[list[str | None]]) -> list[str | None]:
    labels: list[str | None] = []
    for road, *others in choices:
        label = road
        if road is not None and road in labels:
            longer = (f"{road} and {other}" for other in others if other is not None)
            label = next((each for each in longer if each not in labels), None)
        labels.append(label)
    return labels
