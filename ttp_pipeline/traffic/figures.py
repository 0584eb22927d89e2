"""What paths' times say: which of a set is fastest, and how reliable a journey is. The last axis is the instants."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.traffic.clock import QUARTERS_PER_DAY

TIE_S = 1e-6
"""Sums of the same times in another order differ by less than this."""


class Choice(NamedTuple):
    """The best of a set of paths at each instant."""

    best_s: Floats
    winner: NDArray[np.int64]
    """The first of the paths that are as fast as any."""

    def win_shares(self, paths: int) -> Floats:
        """Per path, the share of the instants that it wins."""
        return np.asarray((self.winner[..., np.newaxis, :] == np.arange(paths)[:, np.newaxis]).mean(axis=-1))

    def errors_s(self, fastest_s: Floats) -> Floats:
        """The terms of the paper's Equation 1: how far the best of the set trails the fastest path."""
        behind_s = self.best_s - fastest_s
        return np.where(behind_s > TIE_S, behind_s, 0.0)


def choose(times_s: Floats) -> Choice:
    """From paths x instants, or sets x paths x instants. A set with fewer paths is padded with infinite times."""
    best_s = times_s.min(axis=-2)
    return Choice(best_s, (times_s <= best_s[..., np.newaxis, :] + TIE_S).argmax(axis=-2))


def rank_order(win_shares: Floats, is_spare: Flags) -> NDArray[np.int64]:
    """The places of a set's paths by rank: spare paths last, then by training instants won, then as they are given."""
    return np.lexsort((-win_shares, is_spare))


def usual_times_s(times_s: Floats, usual_columns: NDArray[np.int64], is_training: Flags) -> Floats:
    """Rows x 192 medians, from rows x instants and each instant's `Clock.usual_column`. Other columns are NaN.

    Each is over the training instants at that time of day on days of that kind, or else on days of either kind.
    """
    usual_s = np.full((len(times_s), 2 * QUARTERS_PER_DAY), np.nan)
    training = np.flatnonzero(is_training)
    quarters = usual_columns[training] % QUARTERS_PER_DAY
    for column in np.unique(usual_columns):
        like = training[usual_columns[training] == column]
        if not len(like):
            # The nearest time of day stands in for one that is never trained on, such as an hour that the clocks skip.
            apart = np.abs(quarters - column % QUARTERS_PER_DAY)
            like = training[apart == apart.min()]
        usual_s[:, column] = percentiles(times_s.take(like, axis=1), 0.5)[0]
    return usual_s


def percentiles(values: Floats, *shares: float) -> list[Floats]:
    """Interpolated, as `numpy.quantile` and DuckDB's `quantile_cont`. Sorting short rows is several times faster."""
    ordered, last = np.sort(values), values.shape[-1] - 1
    places = [(int(share * last), share * last % 1) for share in shares]
    return [ordered[..., at] + part * (ordered[..., min(at + 1, last)] - ordered[..., at]) for at, part in places]


def free_flow_s(off_peak_s: Floats) -> Floats:
    """FHWA's free flow is the 85th percentile of speed, so the percentile is taken of 1 / time."""
    return 1 / percentiles(1 / off_peak_s, 0.85)[0]


def reliability(times_s: Floats, free_flow_time_s: Floats) -> dict[str, Floats]:
    """FHWA's measures of whole journeys, named as in the table `reliability`."""
    mean_s = np.ascontiguousarray(times_s).mean(axis=-1)
    p50_s, p80_s, p95_s = percentiles(times_s, 0.5, 0.8, 0.95)
    return {
        "mean_s": mean_s,
        "p50_s": p50_s,
        "p80_s": p80_s,
        "p95_s": p95_s,
        "free_flow_s": free_flow_time_s,
        "buffer_index": (p95_s - mean_s) / mean_s,
        "planning_time_index": p95_s / free_flow_time_s,
        "travel_time_index": mean_s / free_flow_time_s,
    }
