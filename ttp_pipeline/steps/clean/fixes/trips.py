"""Decide what becomes of each fix, and cut those that are kept into trips."""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.network.fixes import LONGEST_STEP_S
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.process.compiled import inner_subroutine, kernel

OUTCOMES = ("kept", "repeat", "jump", "out_of_service", "parked", "at_rank", "at_depot", "thinned", "lone_fix")
KEPT, REPEAT, JUMP, OUT_OF_SERVICE, PARKED, AT_RANK, AT_DEPOT, THINNED, LONE_FIX = range(len(OUTCOMES))

SHORTEST_STAY_S = 120.0
_STAY_RADIUS_M = 50.0
_POSITION_ERROR_M = 60.0
# Over a shorter step, the error in the positions is as large as the distance driven.
_SHORTEST_STEP_S = 10.0


class Stays(NamedTuple):
    """Spells in which a vehicle kept to one place. Stay `s` is the fixes `first[s]` up to `stop[s]`."""

    first: Ints
    stop: Ints
    duration_s: Floats
    xyz: Floats


@kernel
def find_errors(starts_log: Flags, time_s: Floats, xyz: Floats, max_speed_mps: float) -> Ints:
    """The outcome of each fix: `REPEAT`, `JUMP` or `KEPT`. A log is one vehicle's fixes, or one stated trip's.

    Of two fixes that are too far apart, the second is the jump, unless the first starts its log or follows a gap and
    the third sides with the second.
    """
    outcome = np.zeros(len(time_s), np.int64)
    last, is_confirmed = 0, False
    for fix in range(len(time_s)):
        if starts_log[fix] or time_s[fix] - time_s[last] > LONGEST_STEP_S:
            last, is_confirmed = fix, False
        elif time_s[fix] == time_s[last] or (time_s[fix] == time_s[fix - 1] and _gap_m(xyz, fix, fix - 1) == 0):
            outcome[fix] = REPEAT
        elif _is_within_reach(time_s, xyz, last, fix, max_speed_mps):
            last, is_confirmed = fix, True
        elif (
            not is_confirmed
            and fix + 1 < len(time_s)
            and not starts_log[fix + 1]
            and not _is_within_reach(time_s, xyz, last, fix + 1, max_speed_mps)
        ):
            outcome[last], last = JUMP, fix
        else:
            outcome[fix] = JUMP
    return outcome


@inner_subroutine
def _gap_m(xyz: Floats, one: int, other: int) -> float:
    x, y, z = xyz[one, 0] - xyz[other, 0], xyz[one, 1] - xyz[other, 1], xyz[one, 2] - xyz[other, 2]
    return float(np.sqrt(x * x + y * y + z * z))


@inner_subroutine
def _is_within_reach(time_s: Floats, xyz: Floats, earlier: int, later: int, max_speed_mps: float) -> bool:
    return bool(_gap_m(xyz, earlier, later) <= max_speed_mps * (time_s[later] - time_s[earlier]) + _POSITION_ERROR_M)


def find_stays(log: Ints, time_s: Floats, xyz: Floats) -> Stays:
    """The stays of at least `SHORTEST_STAY_S`. They include a spell in which the receiver was off."""
    first = np.flatnonzero(_moves_on(log, xyz))
    stop = np.append(first[1:], len(log))
    centres = np.add.reduceat(xyz, first) / (stop - first)[:, np.newaxis]
    duration_s = time_s[stop - 1] - time_s[first]
    is_stay = duration_s >= SHORTEST_STAY_S
    return Stays(first[is_stay], stop[is_stay], duration_s[is_stay], centres[is_stay])


@kernel
def _moves_on(log: Ints, xyz: Floats) -> Flags:
    """Whether each fix is away from the middle of those since the last that was."""
    has_moved = np.zeros(len(log), np.bool_)
    x, y, z, count = 0.0, 0.0, 0.0, 0
    for fix in range(len(log)):
        dx, dy, dz = xyz[fix, 0] - x, xyz[fix, 1] - y, xyz[fix, 2] - z
        if fix == 0 or log[fix] != log[fix - 1] or dx * dx + dy * dy + dz * dz > _STAY_RADIUS_M**2:
            has_moved[fix], count = True, 0
        count += 1
        x, y, z = x + dx / count, y + dy / count, z + dz / count
    return has_moved


@kernel
def cut_trips(log: Ints, time_s: Floats, outcome: Ints) -> Flags:
    """Whether each fix starts a trip. Marks those that are `THINNED` or a `LONE_FIX` in `outcome`.

    A trip ends with its log, at a gap, and at any fix that is not `KEPT`.
    """
    starts_trip = np.zeros(len(log), np.bool_)
    last = 0
    for fix in range(len(log)):
        if outcome[fix] != KEPT:
            continue
        ends_trip = (
            fix + 1 == len(log)
            or log[fix + 1] != log[fix]
            or outcome[fix + 1] != KEPT
            or time_s[fix + 1] - time_s[fix] > LONGEST_STEP_S
        )
        if last == 0:
            starts_trip[fix] = not ends_trip
            outcome[fix] = LONE_FIX if ends_trip else KEPT
        elif not ends_trip and time_s[fix] - time_s[last - 1] < _SHORTEST_STEP_S:
            outcome[fix] = THINNED
            continue
        last = 0 if ends_trip else fix + 1
    return starts_trip
