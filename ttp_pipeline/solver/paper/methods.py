"""The exact method of Section 2, and Top-Picker of Section 3."""

from math import comb

from ttp_pipeline.solver.answer import Answer, Work
from ttp_pipeline.solver.k_median import choose_by_swaps, choose_exactly, without_idle_rows
from ttp_pipeline.solver.paper.phase_one import generate_candidates, pruning_set, rule_1_path_dominance
from ttp_pipeline.solver.paper.phase_two import best_combination
from ttp_pipeline.solver.trip import TripSearch

_MAX_COMBINATIONS_TO_LIST = 2_000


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
