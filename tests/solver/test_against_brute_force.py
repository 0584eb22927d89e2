import numpy as np
import pytest

from tests.support import oracle
from ttp_pipeline.solver import TrafficGraph, solve
from ttp_pipeline.solver.methods import METHODS


def close_to(value, case):
    return pytest.approx(value, abs=1e-10 * oracle.path_times(case.times, oracle.all_paths(case)).min(axis=0).mean())


@pytest.mark.parametrize("first_seed", range(0, 600, 100))
def test_both_exact_methods_find_and_prove_the_optimum(first_seed):
    for seed in range(first_seed, first_seed + 100):
        case, k = oracle.random_case(seed), 1 + seed % 4
        graph = TrafficGraph(*case[:3], spare_times=case.times[::-1] if seed % 3 else None)
        table = oracle.path_times(case.times, oracle.all_paths(case))
        optimum = close_to(oracle.best_error(case, k), case)
        for method in ("exact", "paper_exact"):
            result = solve(graph, case.source, case.target, k, method)
            oracle.assert_valid(case, result.paths, k)
            error = (oracle.path_times(case.times, result.paths).min(axis=0) - table.min(axis=0)).mean()
            assert (error, result.error_s, result.lower_bound_s) == (optimum,) * 3, (seed, method)
            assert result.is_optimal, (seed, method)


@pytest.mark.parametrize("seed", range(12))
def test_exact_on_grids_whose_bound_leaves_a_gap(seed):
    case, k = oracle.grid_case(seed, side=4 + seed % 2, instant_count=24, two_way=seed % 2 == 0), 2 + seed % 3
    result = solve(TrafficGraph(*case[:3]), case.source, case.target, k)
    assert result.is_optimal
    assert result.error_s == pytest.approx(oracle.best_error(case, k))


@pytest.mark.parametrize("method", METHODS)
def test_every_claim_is_true_at_any_work_limit(method):
    cases = [oracle.random_case(seed) for seed in range(1000, 1040)]
    cases += [oracle.grid_case(seed, side=4, instant_count=20, two_way=False) for seed in range(8)]
    for number, case in enumerate(cases):
        k = 1 + number % 3
        graph, optimum = TrafficGraph(*case[:3]), oracle.best_error(case, k)
        error_of = {}
        for work_limit in (0, 1, 1_000, 100_000, 400_000, 1_000_000, 10**9):
            result = solve(graph, case.source, case.target, k, method, work_limit=work_limit)
            oracle.assert_valid(case, result.paths, k)
            error_of[result.error_s] = result.paths
            assert 0 <= result.lower_bound_s <= result.error_s
            assert result.lower_bound_s <= optimum + 1e-9 * max(optimum, 1)
            assert not result.is_optimal or result.error_s == pytest.approx(optimum, abs=1e-7)
        for error_s, paths in error_of.items():
            assert error_s == pytest.approx(oracle.error_of(case, paths), abs=1e-7)


@pytest.mark.parametrize(("seed", "k"), [(0, 2), (1, 3), (2, 5), (3, 7)])
def test_top_picker_takes_the_best_of_the_fastest_paths(seed, k):
    case = oracle.grid_case(seed, side=6, instant_count=30, two_way=False)
    table = oracle.path_times(case.times, oracle.all_paths(case))
    candidates = table[np.unique(table.argmin(axis=0))] - table.min(axis=0)
    result = solve(TrafficGraph(*case[:3]), case.source, case.target, k, "top_picker")
    assert result.error_s == pytest.approx(oracle.least_total(candidates, k) / 30)
    assert not result.is_optimal
