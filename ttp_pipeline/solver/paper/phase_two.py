"""Phase II (Section 2.2): find the best combination of k candidates by branch and bound, under pruning rule 3."""

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.process.compiled import inner_summing_subroutine, summing_kernel
from ttp_pipeline.solver.answer import Work


def best_combination(times_s: Floats, k: int, work: Work) -> tuple[Indices, bool]:
    """The k rows of candidates x instants that minimise Equation 2, and whether the search finished."""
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
