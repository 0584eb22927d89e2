"""The labels kept at each node, and the test by which one of them makes a new label needless.

An optimal answer needs only paths that are the fastest over the set of instants that they serve. Over that set, such a
path's prefix has no less surplus than any rival prefix to the same node. So for any tilt t >= 0, the positive parts of
surplus + t * (surplus - the rival's) add up to at least the path's gain. If that sum is too small, the label can go.
Plain dominance is the limit of an infinite tilt.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.process.compiled import inner_summing_subroutine

SKETCHES_PER_LABEL = 3
_MAX_TILT = 1e3
_TILTS_TRIED = 6
_SKETCH_ROUNDING = 1e-6


class Rivals(NamedTuple):
    """Each node has a shelf of `room[node]` places from `start[node]` on, of which `used[node]` hold a label.

    A shelf's sketches are its labels' surpluses in single precision, one instant after another, so that a label meets
    many rivals at once in vector lanes. They only suggest which rivals to try.
    """

    start: Indices
    room: Indices
    used: Indices
    labels: Indices
    sketches: NDArray[np.float32]
    scratch: NDArray[np.float32]
    places_used: Indices
    sketch_scale: float
    rounding_s: float


def no_rivals(node_count: int, capacity: int, prices_s: Floats, deficit_s: float, rounding_s: float) -> Rivals:
    """Empty shelves for about `capacity` labels. Surpluses within `rounding_s` of each other count as equal."""
    places = SKETCHES_PER_LABEL * capacity
    start, room, used = np.zeros((3, node_count), np.int32)
    sketches, scratch = np.empty(places * len(prices_s), np.float32), np.empty((2, capacity), np.float32)
    scale = 1 / (float(prices_s.max()) + deficit_s + rounding_s)
    return Rivals(
        start, room, used, np.empty(places, np.int32), sketches, scratch, np.zeros(1, np.int32), scale, rounding_s
    )


@inner_summing_subroutine
def shelve(rivals: Rivals, node: int, label: int, surplus_s: Floats) -> bool:
    """Keep a label as a rival of those to come. False when memory is used up."""
    instant_count, count = surplus_s.shape[1], rivals.used[node]
    if count == rivals.room[node]:
        old, start, room = rivals.start[node], rivals.places_used[0], max(2 * count, 2)
        if start + room > len(rivals.labels):
            return False
        for place in range(count):
            rivals.labels[start + place] = rivals.labels[old + place]
        for instant in range(instant_count):
            origin, goal = old * instant_count + instant * count, start * instant_count + instant * room
            for place in range(count):
                rivals.sketches[np.uint64(goal + place)] = rivals.sketches[np.uint64(origin + place)]
        rivals.start[node], rivals.room[node], rivals.places_used[0] = start, room, start + room
    start, room = rivals.start[node], rivals.room[node]
    rivals.labels[start + count], rivals.used[node] = label, count + 1
    for instant in range(instant_count):
        rivals.sketches[start * instant_count + instant * room + count] = (
            surplus_s[label, instant] * rivals.sketch_scale
        )
    return True


@inner_summing_subroutine
def is_needless(
    rivals: Rivals, node: int, label: int, surplus_s: Floats, floor_s: float, least_gain_s: float
) -> tuple[bool, int]:
    """Whether a rival shows that no needed path has this prefix, and the work that it took to find out."""
    instant_count, count = surplus_s.shape[1], rivals.used[node]
    start, room, scratch = rivals.start[node], rivals.room[node], rivals.scratch
    if count == 0:
        return False, 0
    for place in range(count):
        scratch[0, place] = scratch[1, place] = 0
    work = 0
    for instant in range(instant_count):
        if surplus_s[label, instant] > floor_s:
            own, row = (
                np.float32(surplus_s[label, instant] * rivals.sketch_scale),
                start * instant_count + instant * room,
            )
            work += count // 4 + 16
            for place in range(count):
                lead = own - rivals.sketches[np.uint64(row + place)]
                scratch[0, place] += max(lead, np.float32(0))
                scratch[1, place] -= lead
    # A promising rival is far ahead in all, and little behind anywhere.
    promising, best = -1, np.float32(0)
    for place in range(count):
        if scratch[0, place] <= _SKETCH_ROUNDING:
            work += 8 * instant_count
            if _beats(surplus_s, rivals.labels[start + place], label, least_gain_s, rivals.rounding_s):
                return True, work
        elif scratch[1, place] > best * scratch[0, place]:
            promising, best = rivals.labels[start + place], scratch[1, place] / scratch[0, place]
    work += 8 * instant_count + 4 * count
    return promising >= 0 and _beats(surplus_s, promising, label, least_gain_s, rivals.rounding_s), work


@inner_summing_subroutine
def _beats(surplus_s: Floats, rival: int, label: int, least_gain_s: float, rounding_s: float) -> bool:
    """Whether the rival dominates the label, or some tilt takes its gain down to `least_gain_s`."""
    tilt = 0.0
    for _ in range(_TILTS_TRIED):
        gain_s = slope_s = 0.0
        is_ahead = False
        for instant in range(surplus_s.shape[1]):
            lead_s = surplus_s[label, instant] - surplus_s[rival, instant]
            tilted_s = surplus_s[label, instant] + tilt * lead_s
            gain_s += max(tilted_s, 0.0)
            slope_s += lead_s if tilted_s > 0 else 0.0
            is_ahead |= lead_s > rounding_s
        if not is_ahead or gain_s <= least_gain_s:
            return True
        if slope_s >= 0:
            break
        # The gain is convex in the tilt, so Newton's step falls short of the mark. Go a little further.
        tilt = min(tilt + 1.05 * (least_gain_s - gain_s) / slope_s, _MAX_TILT)
    return False
