"""Depots and ranks: the places at which the fleet stands again and again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.steps.clean.fixes.trips import AT_DEPOT, AT_RANK, KEPT, PARKED, Stays

# Longer than a red light or a queue holds anyone within 50 m.
_PARKED_S = 300.0
_DEPOT_MEAN_STAY_S = 3600.0
_CELL_M = 60.0
_FEWEST_STAYS = 10
_LEAST_SHARE_OF_STAYS = 0.002


@dataclass(frozen=True)
class Stands:
    xyz: Floats
    outcome: Ints
    """`AT_DEPOT` or `AT_RANK`."""

    @classmethod
    def among(cls, stays: Sequence[Stays]) -> Self:
        """The places with many of these stays. The share keeps a large fleet from making a stand of every street."""
        duration_s = np.concatenate([np.empty(0), *(each.duration_s for each in stays)])
        xyz = np.concatenate([np.empty((0, 3)), *(each.xyz for each in stays)])
        xyz, duration_s = xyz[duration_s >= _PARKED_S], duration_s[duration_s >= _PARKED_S]
        _, cell, counts = np.unique(xyz // _CELL_M, axis=0, return_inverse=True, return_counts=True)
        means = np.column_stack([np.bincount(cell.ravel(), values) / counts for values in (*xyz.T, duration_s)])
        means = means[counts >= max(_FEWEST_STAYS, _LEAST_SHARE_OF_STAYS * len(xyz))]
        return cls(means[:, :3], np.where(means[:, 3] >= _DEPOT_MEAN_STAY_S, AT_DEPOT, AT_RANK))

    def judge(self, stays: Stays) -> Ints:
        """The outcome of each stay. Away from a stand, a short one is a wait in traffic and is `KEPT`."""
        _, nearest = KDTree(self.xyz).query(stays.xyz, distance_upper_bound=_CELL_M)
        at_stand = np.append(self.outcome, KEPT)[nearest]
        return np.where((at_stand == KEPT) & (stays.duration_s >= _PARKED_S), PARKED, at_stand)
