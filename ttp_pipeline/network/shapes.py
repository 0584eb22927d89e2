"""The edges' lines, and whether one path ever strays from another."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ttp_pipeline.network.arrays import group_starts
from ttp_pipeline.network.projection import earth_centred
from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import inner_kernel, inner_subroutine

NEAR_COPY_M = 50.0
"""A path that stays this close to another is no alternative to it."""
_STEP_M = 10.0


@dataclass(frozen=True, eq=False)
class Shapes:
    """Edge `e` is the vertices `first[e]` up to `first[e + 1]`."""

    first: Ints
    lon_lat: Floats

    @classmethod
    def from_wkb(cls, wkb: NDArray[np.object_]) -> Self:
        lon_lat, owner = shapely.get_coordinates(shapely.from_wkb(wkb), return_index=True)
        return cls(group_starts(owner, len(wkb)), lon_lat)

    def to_wkb(self) -> NDArray[np.object_]:
        """None for an edge with no vertices."""
        if len(self.lon_lat) == 0:
            return np.full(len(self.first) - 1, None)
        lines = shapely.from_ragged_array(shapely.GeometryType.LINESTRING, self.lon_lat, (self.first,))
        return np.asarray(shapely.to_wkb(lines))

    @cached_property
    def xyz(self) -> Floats:
        return earth_centred(self.lon_lat)

    @property
    def is_near_copy(self) -> "NearCopyTest":
        return NearCopyTest(self.first, self.xyz)


@dataclass(frozen=True, eq=False)
class NearCopyTest:
    """A class and not a method, so that a solver which holds it can be saved as data."""

    first: Ints
    xyz: Floats

    def __call__(self, path: ArrayLike, others: Iterable[ArrayLike]) -> bool:
        """Whether a path of edges stays within `NEAR_COPY_M` of one of the others all the way."""
        edges = np.array(path, np.int64)
        return any(stays_near(self.first, self.xyz, edges, np.array(other, np.int64)) for other in others)


def between(start: Floats, end: Floats, share: Floats) -> Floats:
    """Points part of the way from some points to others, in degrees, the short way round the globe."""
    step = (end - start + 180) % 360 - 180
    # Rounded so that both directions of a road arrive at the same point.
    return np.asarray(np.round((start + share[..., None] * step + 180) % 360 - 180, 8))


@inner_kernel
def stays_near(first: Ints, xyz: Floats, path: Ints, other: Ints) -> bool:
    """Whether every point of a path is within `NEAR_COPY_M` of the other."""
    # The other path is searched from where it was last near, which is nearly always where it is near again.
    near = 0
    for edge in path:
        is_shared = False
        for turn in range(len(other)):
            if other[(near + turn) % len(other)] == edge:
                near, is_shared = (near + turn) % len(other), True
                break
        if is_shared:
            continue
        for vertex in range(first[edge], first[edge + 1] - 1):
            x, y, z = xyz[vertex, 0], xyz[vertex, 1], xyz[vertex, 2]
            dx, dy, dz = xyz[vertex + 1, 0] - x, xyz[vertex + 1, 1] - y, xyz[vertex + 1, 2] - z
            steps = 1 + int(math.sqrt(dx * dx + dy * dy + dz * dz) / _STEP_M)
            for step in range(1, steps + 1):
                share, tried = step / steps, 0
                while not _is_near(first, xyz, other[near], x + share * dx, y + share * dy, z + share * dz):
                    near, tried = (near + 1) % len(other), tried + 1
                    if tried == len(other):
                        return False
    return True


@inner_subroutine
def _is_near(first: Ints, xyz: Floats, edge: int, x: float, y: float, z: float) -> bool:
    for at in range(first[edge], first[edge + 1] - 1):
        px, py, pz = x - xyz[at, 0], y - xyz[at, 1], z - xyz[at, 2]
        dx, dy, dz = xyz[at + 1, 0] - xyz[at, 0], xyz[at + 1, 1] - xyz[at, 1], xyz[at + 1, 2] - xyz[at, 2]
        share = min(max((px * dx + py * dy + pz * dz) / (dx * dx + dy * dy + dz * dz + 1e-12), 0.0), 1.0)
        px, py, pz = px - share * dx, py - share * dy, pz - share * dz
        if px * px + py * py + pz * pz <= NEAR_COPY_M * NEAR_COPY_M:
            return True
    return False
