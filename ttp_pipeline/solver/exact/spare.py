"""Fill the slots that the optimum leaves empty."""

from collections.abc import Sequence

import numpy as np

from ttp_pipeline.solver.baselines import penalty
from ttp_pipeline.solver.compiled import Floats, Indices
from ttp_pipeline.solver.trip import Trip
from ttp_pipeline.solver.window import Window


class History:
    def __init__(self, windows: Sequence[Window], source: int, target: int) -> None:
        self.windows, self.source, self.target = windows, source, target

    def trip(self, window: Window) -> Trip:
        return Trip(window, self.source, self.target)


def spare_paths(trip: Trip, history: History, chosen: list[Indices], k: int) -> list[Indices]:
    keys = {path.tobytes() for path in chosen}
    return [path for path in penalty(trip, k) if path.tobytes() not in keys][: k - len(chosen)]
