"""Find the paths with the largest gains at given prices, among all paths of the corridor.

A label is a prefix with its surplus at each instant: the price less the regret so far. An arc's regret is its time plus
the time left from its far end, less the time left from its near end. That is never negative, so a prefix's gain only
falls as it grows, and labels taken in order of gain reach the end best first.
"""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.process.compiled import inner_summing_kernel, inner_summing_subroutine, kernel
from ttp_pipeline.process.heap import drop_first, push
from ttp_pipeline.solver.answer import Work
from ttp_pipeline.solver.distances import OUTSIDE
from ttp_pipeline.solver.exact.rivals import SKETCHES_PER_LABEL, Rivals, is_needless, no_rivals, shelve
from ttp_pipeline.solver.trip import Corridor, TripSearch
from ttp_pipeline.solver.window import ArcTimes

MAX_LABEL_BYTES = 350_000_000
_STEPS_PER_LABEL = 4
_WORK_PER_SEARCH = 200_000
_NONE = -1


class Search(NamedTuple):
    """What to look for."""

    prices_s: Floats
    least_gain_s: float
    """Only paths that gain more than this."""
    deficit_s: float
    """A path may serve an instant at which its regret exceeds the price by less than this."""
    width: int
    """The most labels kept at a node. A narrow search is a quick heuristic."""
    max_paths: int


class Found(NamedTuple):
    paths: list[Indices]
    unseen_gain_s: float
    """No needed path beyond these gains more. It is the least gain asked for when nothing was cut short."""
    memory_share: float
    """Of the most that a search may take; 1 if it ran out."""


class Prefixes(NamedTuple):
    surplus_s: Floats
    parent: Indices
    node: Indices
    arc: Indices


class _Queue(NamedTuple):
    """A heap of steps by falling gain. A step is a label and the position of an arc that leads on from it."""

    keys: Floats
    steps: Indices
    step_label: Indices
    step_position: Indices


def find_paths(trip: TripSearch, corridor: Corridor, times: ArcTimes, search: Search, work: Work) -> Found:
    """List paths in order of gain, from one end of the trip."""
    instant_count, node_count = len(search.prices_s), len(corridor.distances.remaining_s)
    most_labels = MAX_LABEL_BYTES // ((8 + 4 * SKETCHES_PER_LABEL) * instant_count + 32 * _STEPS_PER_LABEL)
    room_per_width = 2 * node_count + len(corridor.adjacency.arcs) // _STEPS_PER_LABEL + 1
    capacity = min(search.width * room_per_width + 2 * search.max_paths, max(most_labels, 2))
    labels = Prefixes(np.empty((capacity, instant_count)), *np.empty((3, capacity), np.int32))
    labels.surplus_s[0], labels.parent[0], labels.node[0] = search.prices_s, _NONE, corridor.start
    queue = _Queue(np.empty(_STEPS_PER_LABEL * capacity), *np.empty((3, _STEPS_PER_LABEL * capacity), np.int32))
    # A path can lose this much at each instant and node, and all of it together must be lost in the tolerance.
    rounding_s = trip.tolerance_s / (64 * instant_count * node_count)
    rivals = no_rivals(trip.network.node_count, capacity, search.prices_s, search.deficit_s, rounding_s)
    unseen_gain_s, work.left, is_full = _best_first(
        corridor, times, search, labels, queue, rivals, work.left - _WORK_PER_SEARCH
    )
    arrivals = rivals.labels[rivals.start[corridor.end] :][: rivals.used[corridor.end]]
    paths = [_path_of(labels.arc, labels.parent, label, corridor.is_forward) for label in arrivals.tolist()]
    return Found(paths, unseen_gain_s, 1.0 if is_full else int(rivals.used.sum()) / (most_labels + 1))


@inner_summing_kernel
def _best_first(
    corridor: Corridor, times: ArcTimes, search: Search, labels: Prefixes, queue: _Queue, rivals: Rivals, work_left: int
) -> tuple[float, int, bool]:
    """Each turn decides on one label, queues the steps that lead on from it, and makes the best step the next label."""
    first, arcs, ends = corridor.adjacency
    keys, steps, step_label, step_position = queue
    surplus_s, room = labels.surplus_s, len(keys)
    label = size = step_count = 0
    gain_s, unseen_gain_s = np.inf, search.least_gain_s
    while True:
        node = labels.node[label]
        is_dropped, spent = is_needless(rivals, node, label, surplus_s, -search.deficit_s, search.least_gain_s)
        work_left -= spent
        if not is_dropped and rivals.used[node] >= (search.max_paths if node == corridor.end else search.width):
            is_dropped, unseen_gain_s = True, max(unseen_gain_s, gain_s)
            if node == corridor.end:
                return unseen_gain_s, work_left, False
        if not is_dropped:
            is_full = label + 1 == len(surplus_s) or step_count + first[node + 1] - first[node] > room
            if is_full or work_left <= 0 or not shelve(rivals, node, label, surplus_s):
                return max(unseen_gain_s, gain_s), work_left, work_left > 0
            for position in range(first[node], first[node] if node == corridor.end else first[node + 1]):
                onward_s = extend_label(corridor, times, labels, label, position, -search.deficit_s, label + 1)
                work_left -= 10 * surplus_s.shape[1] + 500
                if onward_s > search.least_gain_s:
                    step_label[step_count], step_position[step_count] = label, position
                    size, step_count = push(keys, steps, size, -onward_s, step_count), step_count + 1
            label += 1
        # Once one label has been cut, lesser ones at full nodes can go unexamined.
        while size and -keys[0] <= unseen_gain_s and _is_crowded(rivals, corridor, search, step_position[steps[0]]):
            size = drop_first(keys, steps, size)
        if size == 0:
            return unseen_gain_s, work_left, False
        parent, position = step_label[steps[0]], step_position[steps[0]]
        size = drop_first(keys, steps, size)
        labels.parent[label], labels.node[label], labels.arc[label] = parent, ends[position], arcs[position]
        gain_s = extend_label(corridor, times, labels, parent, position, -search.deficit_s, label)


@inner_summing_subroutine
def _is_crowded(rivals: Rivals, corridor: Corridor, search: Search, position: int) -> bool:
    node = corridor.adjacency.ends[position]
    return bool(node != corridor.end and rivals.used[node] >= search.width)


@inner_summing_subroutine
def extend_label(
    corridor: Corridor, times: ArcTimes, labels: Prefixes, label: int, position: int, floor_s: float, into: int
) -> float:
    """Write the surplus of a label that is one arc longer, and return its gain."""
    slot_of_node, remaining_s = corridor.distances
    arc = corridor.adjacency.arcs[position]
    near, far = slot_of_node[labels.node[label]], slot_of_node[corridor.adjacency.ends[position]]
    steady, row, surplus_s = times.steady_s[arc], times.row_of_arc[arc], labels.surplus_s
    if far == OUTSIDE or steady == np.inf:
        return -np.inf
    gain_s = 0.0
    for instant in range(surplus_s.shape[1]):
        regret_s = max(
            steady + times.rows_s[row, instant] + remaining_s[far, instant] - remaining_s[near, instant], 0.0
        )
        left_s = max(surplus_s[label, instant] - regret_s, floor_s)
        surplus_s[into, instant] = left_s
        gain_s += max(left_s, 0.0)
    return gain_s


@kernel
def _path_of(arc_of: Indices, parent: Indices, last: int, backwards: bool) -> Indices:
    size, label = 0, last
    while parent[label] != _NONE:
        size, label = size + 1, parent[label]
    path, label = np.empty(size, np.int32), last
    for step in range(size):
        path[size - 1 - step if backwards else step], label = arc_of[label], parent[label]
    return path
