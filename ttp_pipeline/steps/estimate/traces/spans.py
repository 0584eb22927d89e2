"""Timed spans of matched routes: a step from one fix to the next, or a whole journey."""

from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from ttp_pipeline.network.arrays import group_starts, ranges
from ttp_pipeline.network.fixes import Fixes
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.steps.estimate.traces.matching import Tracks
from ttp_pipeline.steps.estimate.traces.roadway import Numbers


class Spans(NamedTuple):
    """Span `s` goes from `from_m[s]` on its first edge to `to_m[s]` on its last."""

    first: Ints
    edges: Numbers
    """Those of span `s` are `edges[first[s] : first[s + 1]]`."""
    from_m: Floats
    to_m: Floats
    start_s: Floats
    """Since the start of the month."""
    duration_s: Floats
    vehicle: Ints

    @classmethod
    def between(cls, fixes: Fixes, tracks: Tracks, earlier: Ints, later: Ints) -> Self:
        """From each fix in `earlier` to the one in `later`, which must lie on the same route."""
        at, span = ranges(tracks.at[earlier], tracks.at[later] + 1)
        return cls(
            group_starts(span, len(earlier)),
            tracks.edges[at],
            tracks.offset_m[earlier],
            tracks.offset_m[later],
            fixes.time_s[earlier],
            fixes.time_s[later] - fixes.time_s[earlier],
            fixes.vehicle[earlier],
        )

    def take(self, chosen: Flags | Ints) -> Self:
        """Some of the spans."""
        at, span = ranges(self.first[:-1][chosen], self.first[1:][chosen])
        per_span: list[Any] = [values[chosen] for values in self[2:]]
        return type(self)(group_starts(span, len(per_span[0])), self.edges[at], *per_span)

    def shares(self, length_m: Floats) -> Floats:
        """Beside `edges`: how much of each is driven. `length_m` is per edge of the network."""
        opening, closing = self.first[:-1], self.first[1:] - 1
        shares = np.ones(len(self.edges))
        shares[closing] = self.to_m / length_m[self.edges[closing]]
        shares[opening] -= self.from_m / length_m[self.edges[opening]]
        return shares.clip(0, 1)

    def totals(self, values: Floats, length_m: Floats) -> Floats:
        """Per span, the sum of a value per edge of the network, such as its length, over what is driven."""
        return np.add.reduceat(values[self.edges] * self.shares(length_m), self.first[:-1])

    def save(self, path: Path) -> None:
        with path.open("wb") as stream:
            for values in self:
                np.save(stream, values)

    @classmethod
    def load(cls, path: Path) -> Self:
        with path.open("rb") as stream:
            return cls(*(np.load(stream) for _ in cls._fields))
