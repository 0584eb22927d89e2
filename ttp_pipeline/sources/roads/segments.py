"""Cut ways into segments: the stretches from one junction, or end of a way, to the next."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.sources.roads.access import Passage
from ttp_pipeline.sources.roads.ways import Ways

_FAR_SIDE_IDS = 2**50
"""The far side of a barrier is a node of its own: minus this, less the barrier's id. Editors' ids do not reach it."""


@dataclass(frozen=True)
class Segments:
    """Each segment is a run of the points of `Ways`, both ends included."""

    first_point: NDArray[np.int64]
    last_point: NDArray[np.int64]
    way: NDArray[np.int32]
    is_gated: NDArray[np.bool_]
    """Whether it passes a gate that is shut at some hours, or to through traffic."""
    outcomes: Counter[str]
    """What became of the ways."""


def cut_into_segments(ways: Ways) -> tuple[Ways, Segments]:
    """A way is also cut at a closed barrier, and where the extract lacks a node: no line is drawn across the gap.

    The ways come back with a point for each side of such a barrier.
    """
    ways, is_step = _parted_at_barriers(ways)
    moves = _moves(ways)
    node_of_point = np.unique(ways.node_ids, return_inverse=True)[1]
    degrees = _degrees(node_of_point, is_step)[node_of_point]
    steps = np.flatnonzero(is_step)
    way_of_step = ways.way_of_point[steps]
    starts = np.ones(len(steps), bool)
    starts[1:] = (
        (way_of_step[1:] != way_of_step[:-1])
        | (node_of_point[steps[1:]] != node_of_point[steps[:-1] + 1])
        | (degrees[steps[1:]] != 2)
        | (np.diff(np.cumsum(moves)[steps]) > 1)
    )
    with_length, kept = (len(np.unique(ways.way_of_point[:-1][mask])) for mask in (moves, is_step))
    outcomes = {
        "kept": kept,
        "outside_the_extract": with_length - kept,
        "single_point": len(ways.way_ids) - with_length,
    }
    first, last = steps[starts], steps[np.roll(starts, -1)] + 1
    gates = np.concatenate([[0], np.cumsum(ways.has_barrier(Passage.RESTRICTED) & (degrees == 2))])
    return ways, Segments(first, last, way_of_step[starts], gates[last + 1] > gates[first], Counter(outcomes))


def _moves(ways: Ways) -> NDArray[np.bool_]:
    """Step i leads from point i to point i + 1. It is a move if that is another node of the same way."""
    moves: NDArray[np.bool_] = ways.way_of_point[:-1] == ways.way_of_point[1:]
    return moves & np.not_equal(ways.node_ids[:-1], ways.node_ids[1:])


def _moves_on_map(ways: Ways) -> NDArray[np.bool_]:
    is_located: NDArray[np.bool_] = ~np.isnan(ways.lon_lat[:, 0])
    return _moves(ways) & is_located[:-1] & is_located[1:]


def _parted_at_barriers(ways: Ways) -> tuple[Ways, NDArray[np.bool_]]:
    """Returns the ways, and which of their steps can be driven."""
    node_of_point = np.unique(ways.node_ids, return_inverse=True)[1]
    # A barrier on a junction is a mapping slip: it is meant for one arm, and would close them all.
    is_blocked = ways.has_barrier(Passage.CLOSED) & (_degrees(node_of_point, _moves_on_map(ways)) == 2)[node_of_point]
    points = np.repeat(np.arange(len(is_blocked)), 1 + is_blocked)
    ways = replace(
        ways, way_of_point=ways.way_of_point[points], node_ids=ways.node_ids[points], lon_lat=ways.lon_lat[points]
    )
    is_step = _moves_on_map(ways)
    steps = np.flatnonzero(is_step)
    sides = np.union1d(steps, steps + 1)
    sides = sides[is_blocked[points[sides]]]
    far_sides = sides[np.argsort(ways.node_ids[sides], kind="stable")][1::2]
    ways.node_ids[far_sides] = -_FAR_SIDE_IDS - ways.node_ids[far_sides]
    return ways, is_step


def _degrees(node_of_point: NDArray[np.int64], is_step: NDArray[np.bool_]) -> NDArray[np.int64]:
    ends = np.concatenate([node_of_point[:-1][is_step], node_of_point[1:][is_step]])
    return np.bincount(ends, minlength=node_of_point.max(initial=-1) + 1)
