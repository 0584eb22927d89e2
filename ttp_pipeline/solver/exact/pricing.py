"""Find the paths with the largest gains at given prices, among all paths of the corridor.

A label is a prefix, with its surplus at each instant: the price less the regret so far. An arc's regret is its time
plus the time to the target from its head, less that from its tail. That is never negative, so a prefix's gain only
falls as it grows, and labels taken in order of gain reach the target best first. A label is dropped when an earlier one
at the same node has no less surplus at any instant.
"""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.solver.adjacency import Adjacency
from ttp_pipeline.solver.answer import Work
from ttp_pipeline.solver.compiled import Floats, Indices, kernel, summing_kernel
from ttp_pipeline.solver.distances import OUTSIDE, Distances
from ttp_pipeline.solver.heap import drop_first, push
from ttp_pipeline.solver.trip import Trip
from ttp_pipeline.solver.window import ArcTimes

EVERY_LABEL = 2**30
_FIRST_CAPACITY = 1 << 12
_MAX_LABEL_BYTES = 300_000_000
_NONE = -1


class Search(NamedTuple):
    """What to look for."""

    least_gain_s: float
    """Only paths that gain more than this."""
    max_paths: int
    labels_per_node: int = EVERY_LABEL
    """A small number makes the search a quick heuristic."""
    deficit_s: float = 0.0
    """Labels are told apart by their surplus down to this far below zero."""


class Found(NamedTuple):
    paths: list[Indices]
    unseen_gain_s: float
    """With EVERY_LABEL: a path that no listed one dominates gains at most this."""


class _Labels(NamedTuple):
    surplus_s: Floats
    live_bits: "np.typing.NDArray[np.int64]"
    parent: Indices
    arc: Indices
    previous_at_node: Indices


def find_paths(trip: Trip, prices_s: Floats, search: Search, work: Work) -> Found:
    """List paths in order of gain until the search is done, or out of work or memory."""
    capacity = _MAX_LABEL_BYTES // (8 * len(prices_s) + 100)
    capacity = min(capacity, search.labels_per_node * len(trip.corridor.to_target_s) + search.max_paths)
    labels = _Labels(
        np.empty((capacity, len(prices_s))), np.empty(capacity, np.int64), *np.empty((3, capacity), np.int32)
    )
    labels.surplus_s[0] = prices_s
    rounding_s = trip.tolerance_s / trip.corridor.to_target_s.size
    arrivals, unseen_gain_s, work.left = _best_first(
        trip.network.outgoing,
        trip.times,
        trip.corridor,
        trip.source,
        trip.target,
        search,
        rounding_s,
        labels,
        work.left,
    )
    return Found([_path_of(labels.parent, labels.arc, label) for label in arrivals.tolist()], unseen_gain_s)


@summing_kernel
def _best_first(
    outgoing: Adjacency,
    times: ArcTimes,
    corridor: Distances,
    source: int,
    target: int,
    search: Search,
    rounding_s: float,
    labels: _Labels,
    work_left: int,
) -> tuple[Indices, float, int]:
    first, arcs, heads = outgoing
    steady_s, row_of_arc, rows_s = times
    slot_of_node, to_target_s = corridor
    surplus_s, live_bits, parent, arc_of, previous_at_node = labels
    capacity, instant_count = surplus_s.shape
    last_at_node, count_at_node = np.empty(len(first), np.int32), np.zeros(len(first), np.int32)
    last_at_node[:] = _NONE
    node_of = np.empty(capacity, np.int32)
    keys, steps = np.empty(4 * capacity), np.empty(4 * capacity, np.int32)
    step_label, step_position = np.empty(4 * capacity, np.int32), np.empty(4 * capacity, np.int32)
    arrivals = np.empty(min(search.max_paths, capacity), np.int32)
    label, node, size, step_count, arrival_count = 0, source, 0, 0, 0
    parent[0], gain_s, floor_s = _NONE, np.inf, -search.deficit_s
    while True:
        bits = 0
        for instant in range(instant_count):
            bits |= np.int64(surplus_s[label, instant] > floor_s + rounding_s) << (instant & 63)
        other, is_dominated = last_at_node[node], False
        while other != _NONE and not is_dominated:
            work_left -= 8
            if bits & ~live_bits[other] == 0:
                work_left -= instant_count
                is_better = False
                for instant in range(instant_count):
                    is_better |= surplus_s[label, instant] > surplus_s[other, instant] + rounding_s
                is_dominated = not is_better
            other = previous_at_node[other]
        if not is_dominated:
            live_bits[label], node_of[label], previous_at_node[label] = bits, node, last_at_node[node]
            last_at_node[node] = label
            if node == target:
                arrivals[arrival_count] = label
                arrival_count += 1
            else:
                count_at_node[node] += 1
                if step_count + first[node + 1] - first[node] > len(keys):
                    return arrivals[:arrival_count], gain_s, work_left
                for position in range(first[node], first[node + 1]):
                    head, steady, row = heads[position], steady_s[arcs[position]], row_of_arc[arcs[position]]
                    here, there = slot_of_node[node], slot_of_node[head]
                    if there == OUTSIDE or steady == np.inf or count_at_node[head] >= search.labels_per_node:
                        continue
                    work_left -= 4 * instant_count + 200
                    onward_s = 0.0
                    for instant in range(instant_count):
                        regret_s = (
                            steady + rows_s[row, instant] + to_target_s[there, instant] - to_target_s[here, instant]
                        )
                        onward_s += max(surplus_s[label, instant] - max(regret_s, 0.0), 0.0)
                    if onward_s > search.least_gain_s:
                        step_label[step_count], step_position[step_count] = label, position
                        size = push(keys, steps, size, -onward_s, step_count)
                        step_count += 1
            label += 1
        while size and count_at_node[heads[step_position[steps[0]]]] >= search.labels_per_node:
            size = drop_first(keys, steps, size)
        if size == 0:
            return arrivals[:arrival_count], search.least_gain_s, work_left
        gain_s, before, position = -keys[0], step_label[steps[0]], step_position[steps[0]]
        if work_left <= 0 or label == capacity or arrival_count == len(arrivals):
            return arrivals[:arrival_count], gain_s, work_left
        size = drop_first(keys, steps, size)
        node, steady, row = heads[position], steady_s[arcs[position]], row_of_arc[arcs[position]]
        here, there = slot_of_node[node_of[before]], slot_of_node[node]
        parent[label], arc_of[label] = before, arcs[position]
        for instant in range(instant_count):
            regret_s = steady + rows_s[row, instant] + to_target_s[there, instant] - to_target_s[here, instant]
            surplus_s[label, instant] = max(surplus_s[before, instant] - max(regret_s, 0.0), floor_s)


@kernel
def _path_of(parent: Indices, arc_of: Indices, last: int) -> Indices:
    size, label = 0, last
    while parent[label] != _NONE:
        size, label = size + 1, parent[label]
    path, label = np.empty(size, np.int32), last
    for step in range(size - 1, -1, -1):
        path[step], label = arc_of[label], parent[label]
    return path
