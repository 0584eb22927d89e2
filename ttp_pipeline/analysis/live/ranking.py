"""Every pair's paths in order of their time, for one set of link times."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttp_pipeline.analysis.live.outlook import Outlook
from ttp_pipeline.analysis.live.stored import StoredPaths
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.traffic import QUARTER_HOUR_S, Paths, drive

_TIE_DECIMALS = 6
"""Equal times tie whatever the order of their sums, and the better rank wins."""


@dataclass(frozen=True)
class RankedPath:
    """A stored path under the current link times."""

    rank: int
    """Which path it is: its `rank` in `paths`, not its place in this ranking."""
    time_s: float
    """Its time with every edge as it is now."""
    live_share: float
    """The share of its length whose time was given. The rest takes its mean over the hour's training instants."""
    mean_time_s: float
    """Its time with no link times at all."""
    length_m: float
    edge_ids: tuple[int, ...]
    expected_s: float | None = None
    """Its time as driven through the usual times plus the present excess, fading. None if no departure was given."""
    age_s: float | None = None
    """How long before the departure its oldest link time was measured. None if none of them says."""


class LookAhead(NamedTuple):
    """What looking ahead needs."""

    at: datetime
    measured_s: Floats
    """Per row, in seconds since 1970, or NaN."""
    outlook: Outlook


class Ranking(Mapping[str, list[RankedPath]]):
    """What `Router.rank` returns: a mapping from each solved pair's id to its `RankedPath`s, by `time_s`."""

    @abstractmethod
    def fastest_ranks(self) -> dict[str, int]:
        """By pair id, the `rank` of the path with the least `time_s`."""

    @abstractmethod
    def expected_ranks(self) -> dict[str, int]:
        """By pair id, the `rank` of the path with the least `expected_s`."""


class HourRanking(Ranking):
    """All pairs are ranked at once. Looking one up only describes it."""

    def __init__(self, stored: StoredPaths, live_s: Floats, departure: LookAhead | None = None) -> None:
        self._stored, self._live_s, self._departure = stored, live_s, departure
        self._times_s = stored.uses @ np.where(np.isnan(live_s), stored.history_s, live_s)

    def fastest_ranks(self) -> dict[str, int]:
        return self._best_ranks(self._times_s)

    def expected_ranks(self) -> dict[str, int]:
        if self._departure is None:
            raise ValueError("Expected times need a departure. Pass `at` to `rank`.")
        return self._best_ranks(self._expected_s(self._stored.legs, self._departure))

    def __getitem__(self, pair_id: str) -> list[RankedPath]:
        stored, departure = self._stored, self._departure
        paths = stored.paths_of(pair_id)
        legs = stored.legs.take(paths)
        lengths_m = legs.total_lengths_m()
        live_m = legs.matrix(len(self._live_s), legs.lengths_m) @ ~np.isnan(self._live_s)
        expected_s = ages_s = np.full(len(paths), np.nan)
        if departure is not None:
            expected_s = self._expected_s(legs, departure)
            oldest_s = np.fmin.reduceat(departure.measured_s[legs.rows], legs.first[:-1])
            ages_s = np.maximum(departure.at.timestamp() - oldest_s, 0)
        return [
            RankedPath(
                rank=slot + 1,
                time_s=float(self._times_s[paths[slot]]),
                live_share=min(float(live_m[slot] / lengths_m[slot]), 1.0),
                mean_time_s=float(stored.mean_time_s[paths[slot]]),
                length_m=float(lengths_m[slot]),
                edge_ids=tuple(stored.edges_of(paths[slot])),
                expected_s=None if np.isnan(expected_s[slot]) else float(expected_s[slot]),
                age_s=None if np.isnan(ages_s[slot]) else float(ages_s[slot]),
            )
            for slot in self._times_s[paths].round(_TIE_DECIMALS).argsort(kind="stable").tolist()
        ]

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored.pair_rows)

    def __len__(self) -> int:
        return len(self._stored.pair_rows)

    def _best_ranks(self, times_s: Floats) -> dict[str, int]:
        slots = np.append(times_s.round(_TIE_DECIMALS), np.inf)[self._stored.slots].argmin(axis=1)
        return dict(zip(self._stored.pair_rows, (slots + 1).tolist(), strict=True))

    def _expected_s(self, legs: Paths, departure: LookAhead) -> Floats:
        return drive(legs, self._times_ahead_s, departure.at.timestamp() % QUARTER_HOUR_S)[0][:, 0]

    @cached_property
    def _times_ahead_s(self) -> Floats:
        assert self._departure is not None
        at, measured_s, outlook = self._departure
        measured_s = np.where(np.isnan(measured_s), at.timestamp() - QUARTER_HOUR_S, measured_s)
        return outlook.times_s(self._live_s, measured_s, at, self._stored.fading)
