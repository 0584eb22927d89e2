"""The paper's methods: the exact one of Section 2 with its two phases, and Top-Picker of Section 3."""

from math import comb

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.process.compiled import inner_subroutine, inner_summing_subroutine, kernel, summing_kernel
from ttp_pipeline.solver import dijkstra
from ttp_pipeline.solver.answer import Answer, Work
from ttp_pipeline.solver.distances import OUTSIDE
from ttp_pipeline.solver.k_median import choose_by_swaps, choose_exactly, without_idle_rows
from ttp_pipeline.solver.trip import Corridor, TripSearch
from ttp_pipeline.solver.window import ArcTimes

_MAX_COMBINATIONS_TO_LIST = 2_000
_MAX_PRUNING_PATHS = 100
_MAX_CANDIDATE_CELLS = 10_000_000
"""Arcs and times held for candidates. Phase II could not finish on more."""


def paper_exact(trip: TripSearch, k: int, work: Work) -> Answer:
    """Phase I, then Phase II. Out of work, it returns the best that swaps can make of the paths that it has."""
    candidates, has_every_candidate = generate_candidates(trip, pruning_set(trip, k), work)
    if not has_every_candidate:
        candidates += trip.fastest.paths
    times_s = trip.window.path_times_s(candidates)
    kept = rule_1_path_dominance(times_s, work)
    combination, is_best = best_combination(times_s[kept], k, work)
    rows = kept[combination]
    is_proved = has_every_candidate and is_best
    if not is_proved:
        rows = without_idle_rows(times_s, choose_by_swaps(times_s, k, rows).rows)
    return Answer([candidates[row] for row in rows], is_proved=is_proved)


def top_picker(trip: TripSearch, k: int, work: Work) -> Answer:
    """The best k of the paths that are fastest at some instant."""
    candidates = trip.fastest.paths
    if len(candidates) <= k:
        return Answer(candidates)
    if comb(len(candidates), k) <= _MAX_COMBINATIONS_TO_LIST:
        rows, _ = best_combination(trip.fastest.path_times_s, k, work)
    else:
        # Rule 3 prunes too little on a long list. Dual bounds reach the same optimum much sooner.
        regrets_s = trip.fastest.path_times_s - trip.fastest.times_s
        start = choose_by_swaps(regrets_s, k)
        rows = choose_exactly(regrets_s, k, start, regrets_s[start.rows].min(axis=0), trip.tolerance_s, work)[0].rows
    return Answer([candidates[row] for row in dict.fromkeys(rows.tolist())])


def pruning_set(trip: TripSearch, k: int) -> list[Indices]:
    """Section 2.1.1: the fastest path on mean times, then k on least times, each slowing its arcs to their worst."""
    paths = [trip.mean_fastest_path]
    times_s, most_s = trip.per_arc_s(trip.window.row_least_s), trip.per_arc_s(trip.window.rows_s.max(axis=1))
    guide_s = dijkstra.tree_to(trip.network, times_s, trip.target).time_s
    for _ in range(min(k, _MAX_PRUNING_PATHS)):
        paths.append(trip.fastest_path(times_s, guide_s))
        times_s[paths[-1]] = most_s[paths[-1]]
    return paths


def generate_candidates(trip: TripSearch, pruning_paths: list[Indices], work: Work) -> tuple[list[Indices], bool]:
    """Phase I (Section 2.1): every loop-free path that rule 2 leaves, and whether the search finished.

    Dominance allows equality, so a pruning path would prune itself: the pruning set opens the list.
    """
    pruning_s = trip.window.path_times_s(pruning_paths)
    found = np.empty(_MAX_CANDIDATE_CELLS, np.int32)
    size, work.left, is_complete = _extend_prefixes(trip.corridor, trip.times, pruning_s, work.left, found)
    paths, start = list(pruning_paths), 0
    while start < size:
        paths.append(found[start + 1 : start + 1 + found[start]].copy())
        start += 1 + len(paths[-1])
    return paths, is_complete


def rule_1_path_dominance(times_s: Floats, work: Work) -> Indices:
    """The rows that no other row dominates; of equal rows, the first. Rows that the work does not reach are kept."""
    order = np.argsort(times_s.sum(axis=1), kind="stable").astype(np.int32)
    is_kept = np.ones(len(order), np.bool_)
    work.left = _drop_dominated(times_s[order], is_kept, work.left)
    return order[is_kept]


@inner_subroutine
def rule_2_prefix_path_pruning(pruning_s: Floats, lower_bound_s: Floats) -> bool:
    """Whether some pruning path dominates a prefix's lower-bound cost vector."""
    return _is_dominated(pruning_s, len(pruning_s), lower_bound_s)


@inner_subroutine
def _is_dominated(by_s: Floats, row_count: int, times_s: Floats) -> bool:
    """Definition 1: whether one of the first rows is nowhere slower."""
    for row in range(row_count):
        is_slower_somewhere = False
        for instant in range(len(times_s)):
            is_slower_somewhere |= by_s[row, instant] > times_s[instant]
        if not is_slower_somewhere:
            return True
    return False


@kernel
def _drop_dominated(times_s: Floats, is_kept: Flags, work_left: int) -> int:
    kept = 0
    for row in range(len(times_s)):
        if work_left <= 0:
            break
        work_left -= kept * times_s.shape[1]
        is_kept[row] = not _is_dominated(times_s, kept, times_s[row])
        if is_kept[row]:
            for instant in range(times_s.shape[1]):
                times_s[kept, instant] = times_s[row, instant]
            kept += 1
    return work_left


@kernel
def _extend_prefixes(
    corridor: Corridor, times: ArcTimes, pruning_s: Floats, work_left: int, found: Indices
) -> tuple[int, int, bool]:
    """Depth-first search. Writes each path into `found` as its length and then its arcs."""
    first, arcs, heads = corridor.adjacency
    source, target = corridor.start, corridor.end
    steady_s, row_of_arc, rows_s = times
    slot_of_node, to_target_s = corridor.distances
    prefix_s, lower_bound_s = np.empty(to_target_s.shape), np.empty(rows_s.shape[1])
    nodes, positions = np.empty(len(first), np.int32), np.empty(len(first), np.int32)
    is_on_prefix = np.zeros(len(first), np.bool_)
    prefix_s[0, :], nodes[0], positions[0], is_on_prefix[source] = 0.0, source, first[source], True
    depth = size = cells = 0
    while depth >= 0:
        node, position = nodes[depth], positions[depth]
        if position == first[node + 1]:
            is_on_prefix[node], depth = False, depth - 1
            continue
        positions[depth] += 1
        head, steady, row = heads[position], steady_s[arcs[position]], row_of_arc[arcs[position]]
        if is_on_prefix[head] or slot_of_node[head] == OUTSIDE or steady == np.inf:
            continue
        work_left -= (len(pruning_s) + 2) * (len(lower_bound_s) + 16)
        if work_left <= 0 or cells + depth + 2 > len(found):
            return size, work_left, False
        slot = slot_of_node[head]
        for instant in range(len(lower_bound_s)):
            prefix_s[depth + 1, instant] = prefix_s[depth, instant] + (steady + rows_s[row, instant])
            lower_bound_s[instant] = prefix_s[depth + 1, instant] + to_target_s[slot, instant]
        if rule_2_prefix_path_pruning(pruning_s, lower_bound_s):
            continue
        if head == target:
            found[size] = depth + 1
            for step in range(depth + 1):
                found[size + 1 + step] = arcs[positions[step] - 1]
            size, cells = size + depth + 2, cells + depth + 64 + len(lower_bound_s)
        else:
            depth += 1
            nodes[depth], positions[depth], is_on_prefix[head] = head, first[head], True
    return size, work_left, True


def best_combination(times_s: Floats, k: int, work: Work) -> tuple[Indices, bool]:
    """Phase II (Section 2.2): the k rows of candidates x instants that minimise Equation 2, and whether it finished."""
    order = np.argsort(times_s.min(axis=1), kind="stable").astype(np.int32)
    if len(order) <= k:
        return order, True
    times_s = times_s[order]
    remaining_s = np.ascontiguousarray(np.minimum.accumulate(times_s[::-1])[::-1])
    best = np.arange(k, dtype=np.int32)
    work.left, is_complete = _branch_and_bound(times_s, remaining_s, best, work.left)
    return order[best], is_complete


@inner_summing_subroutine
def rule_3_partial_combination_pruning(partial_s: Floats, remaining_s: Floats, best_s: float) -> bool:
    """Whether a partial combination, helped by the best of all remaining candidates, still fails to beat the best."""
    lower_bound_s = 0.0
    for instant in range(len(partial_s)):
        lower_bound_s += min(partial_s[instant], remaining_s[instant])
    return lower_bound_s >= best_s


@summing_kernel
def _branch_and_bound(times_s: Floats, remaining_s: Floats, best: Indices, work_left: int) -> tuple[int, bool]:
    k, instant_count = len(best), times_s.shape[1]
    partial_s, rows = np.empty((k + 1, instant_count)), np.empty(k, np.int32)
    partial_s[0, :], rows[0] = np.inf, -1
    best_s, depth = np.inf, 0
    while depth >= 0:
        rows[depth] += 1
        row = rows[depth]
        if row > len(times_s) - (k - depth) or rule_3_partial_combination_pruning(
            partial_s[depth], remaining_s[row], best_s
        ):
            depth -= 1
            continue
        work_left -= 2 * (instant_count + 16)
        if work_left <= 0:
            return work_left, False
        total_s = 0.0
        for instant in range(instant_count):
            partial_s[depth + 1, instant] = min(partial_s[depth, instant], times_s[row, instant])
            total_s += partial_s[depth + 1, instant]
        if depth + 1 < k:
            depth += 1
            rows[depth] = row
        elif total_s < best_s:
            best_s = total_s
            for slot in range(k):
                best[slot] = rows[slot]
    return work_left, True
