"""Find the best k paths and prove it."""

import numpy as np

from ttp_pipeline.solver.answer import Answer, Work
from ttp_pipeline.solver.exact.pricing import EVERY_LABEL, Search, find_paths
from ttp_pipeline.solver.k_median import choose_by_swaps, choose_exactly, raise_bound, without_idle_rows
from ttp_pipeline.solver.pool import Pool
from ttp_pipeline.solver.trip import Trip

LOG = False


def best_paths(trip: Trip, k: int, work: Work) -> Answer:
    if k == 1:
        return Answer([trip.mean_fastest_path], is_proved=True)
    pool = Pool(trip.regrets_s, trip.window.instant_count)
    pool.add([trip.mean_fastest_path, *trip.fastest.paths])
    best = choose_by_swaps(pool.table, k)
    tol = trip.tolerance_s
    prices_s = pool.table[best.rows].min(axis=0)
    bound_s, is_proved = 0.0, best.total_s <= tol
    width = 2
    while not is_proved and not work.is_spent:
        bound = raise_bound(pool.table, k, best.total_s, prices_s, work, 200)
        prices_s = bound.prices_s
        order = np.argsort(-bound.gains_s, kind="stable")[:k].astype(np.int32)
        leaders = bound.gains_s[order]
        other = choose_by_swaps(pool.table, k, order)
        if other.total_s < best.total_s:
            best = other
        known = len(pool.paths)
        w0 = work.left
        if width <= 32:
            pool.add(find_paths(trip, prices_s, Search(leaders[-1] + tol, 30, width), work).paths)
            if LOG:
                print(width, known, len(pool.paths), best.total_s, bound.total_s, leaders.round(), w0 - work.left)
            if len(pool.paths) == known:
                width *= 4
            best = choose_by_swaps(pool.table, k, best.rows)
            continue
        best, _ = choose_exactly(pool.table, k, best, prices_s, tol, work)
        gap_s = max(best.total_s - bound.total_s, 0.0)
        w1 = work.left
        found = find_paths(trip, prices_s, Search(leaders[-1] - gap_s, 100000, EVERY_LABEL, gap_s), work)
        pool.add(found.paths)
        gains_s = np.sort(np.maximum(prices_s - pool.table, 0).sum(axis=1))[::-1][:k]
        total = prices_s.sum() - np.maximum(gains_s, found.unseen_gain_s).sum()
        bound_s = max(bound_s, total)
        w2 = work.left
        best = choose_by_swaps(pool.table, k, best.rows)
        if found.unseen_gain_s > leaders[-1] - gap_s:
            break
        if prices_s.sum() - gains_s[:-1].sum() - found.unseen_gain_s >= best.total_s - tol:
            best, is_proved = choose_exactly(pool.table, k, best, prices_s, tol, work)
        if LOG:
            print(
                "full",
                known,
                len(pool.paths),
                best.total_s,
                bound.total_s,
                total,
                leaders.round(),
                w0 - w1,
                w1 - w2,
                w2 - work.left,
            )
    return Answer(pool.at(without_idle_rows(pool.table, best.rows)), bound_s, is_proved)
