"""A growing list of distinct paths, with a row of numbers for each."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices


class Pool:
    def __init__(self, measure: Callable[[Sequence[Indices]], Floats], width: int) -> None:
        """`measure` gives paths x `width` numbers, and is asked about each path once."""
        self._measure = measure
        self._row_of_path: dict[bytes, int] = {}
        self._table = np.empty((64, width))
        self.paths: list[Indices] = []

    @property
    def table(self) -> Floats:
        return self._table[: len(self.paths)]

    def add(self, paths: Iterable[Indices]) -> Indices:
        """Take in those that are new, and return the row of each."""
        known, rows = len(self.paths), []
        for path in paths:
            rows.append(self._row_of_path.setdefault(path.tobytes(), len(self.paths)))
            if rows[-1] == len(self.paths):
                self.paths.append(path)
        if len(self.paths) > len(self._table):
            self._table = np.concatenate([self._table[:known], np.empty((len(self.paths), self._table.shape[1]))])
        if len(self.paths) > known:
            self._table[known : len(self.paths)] = self._measure(self.paths[known:])
        return np.array(rows, np.int32)

    def at(self, rows: Indices) -> list[Indices]:
        return [self.paths[row] for row in rows.tolist()]
