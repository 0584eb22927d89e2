"""The instants that train and test the paths, which are also the departures of the journeys."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.traffic import Clock


@dataclass(frozen=True)
class Departures:
    """The rows of `instants`, by local hour and then by time."""

    clock: Clock
    columns: NDArray[np.int64]
    is_test: NDArray[np.bool_]

    @classmethod
    def load(cls, connection: Connection, clock: Clock) -> Self:
        rows = execute(connection, "measure/instants").fetchnumpy()
        return cls(clock, clock.columns(np.asarray(rows["instant"])), np.asarray(rows["is_test"], np.bool_))

    def __len__(self) -> int:
        return len(self.columns)

    def by_hour(self) -> Iterator[tuple[int, slice]]:
        """Each solved hour, and where its departures are."""
        hours, starts, counts = np.unique(self.clock.hour[self.columns], return_index=True, return_counts=True)
        for hour, start, count in zip(hours.tolist(), starts, counts, strict=True):
            yield hour, slice(start, start + count)
