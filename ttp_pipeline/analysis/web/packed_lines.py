"""Lines as the map takes them: in whole hundred-thousandths of a degree, each point a step from the one before."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

Shapes = NDArray[np.object_]

_UNITS_PER_DEGREE = 100_000


def from_wkb(wkb: Sequence[bytes | None]) -> Shapes:
    shapes: Shapes = shapely.from_wkb(np.array(wkb, object))
    return shapes


def packed(lines: Shapes, most_points: int) -> list[list[int]]:
    """Each line as `[lon, lat, dlon, dlat, ...]`, simplified as little as `most_points` in all allows.

    A missing line gives `[]`.
    """
    for tolerance in 2.0 ** np.arange(1, 12) / _UNITS_PER_DEGREE:
        simple = shapely.simplify(lines, tolerance, preserve_topology=False)
        counts = shapely.get_num_coordinates(simple)
        if counts.sum() <= max(most_points, 3 * len(lines)):
            break
    points = (shapely.get_coordinates(simple) * _UNITS_PER_DEGREE).round().astype(np.int64)
    steps = np.diff(points, axis=0, prepend=[[0, 0]])
    firsts = np.cumsum(counts) - counts
    steps[firsts[counts > 0]] = points[firsts[counts > 0]]
    return [steps[first : first + count].ravel().tolist() for first, count in zip(firsts, counts, strict=True)]
