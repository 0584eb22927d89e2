import numpy as np
import pytest

from tests.support import oracle
from tests.support.solver_parts import trip_of
from ttp_pipeline.solver import TrafficGraph, solve
from ttp_pipeline.solver.answer import Work
from ttp_pipeline.solver.paper import (
    best_combination,
    generate_candidates,
    pruning_set,
    rule_1_path_dominance,
    rule_2_prefix_path_pruning,
    rule_3_partial_combination_pruning,
)

TABLE_1 = {
    (1, 2, 3, 7): [19, 20, 14, 15, 16],
    (1, 4, 3, 7): [18, 20, 17, 14, 12],
    (1, 4, 7): [16, 10, 6, 16, 14],
    (1, 5, 6, 7): [19, 16, 20, 21, 8],
    (1, 5, 4, 3, 7): [17, 30, 23, 21, 9],
    (1, 5, 4, 7): [15, 20, 12, 23, 11],
}
TIMES = np.array(list(TABLE_1.values()), float)
# Our own weights for Figure 1, chosen to add up to Table 1.
FIGURE_1 = {
    (1, 2): [9, 6, 1, 7, 7],
    (2, 3): [9, 6, 1, 7, 7],
    (3, 7): [1, 8, 12, 1, 2],
    (1, 4): [6, 5, 3, 10, 6],
    (4, 3): [11, 7, 2, 3, 4],
    (4, 7): [10, 5, 3, 6, 8],
    (1, 5): [2, 8, 4, 8, 1],
    (5, 4): [3, 7, 5, 9, 2],
    (5, 6): [8, 4, 8, 6, 3],
    (6, 7): [9, 4, 8, 7, 4],
}
EXAMPLE = oracle.Case(*np.array(list(FIGURE_1)).T, np.array(list(FIGURE_1.values())), 1, 7)
OPTIMA = {1: (62, {3}), 2: (56, {3, 4}), 3: (54, {2, 3, 4}), 4: (53, {2, 3, 4, 6})}


def number_of(path):
    return 1 + list(TABLE_1).index((1, *EXAMPLE.heads[path]))


def test_our_figure_1_gives_table_1():
    paths = sorted(oracle.all_paths(EXAMPLE), key=number_of)
    assert oracle.path_times(EXAMPLE.times, paths).tolist() == TIMES.tolist()


@pytest.mark.parametrize("method", ["paper_exact", "exact", "top_picker"])
@pytest.mark.parametrize("k", OPTIMA)
def test_the_running_example(method, k):
    result = solve(TrafficGraph(*EXAMPLE[:3]), 1, 7, k, method)
    total, numbers = OPTIMA[k]
    assert oracle.path_times(EXAMPLE.times, result.paths).min(axis=0).sum() == total
    assert {number_of(path) for path in result.paths} == numbers
    assert result.error_s == pytest.approx((total - 53) / 5)


def test_rule_1_drops_dominated_paths_and_keeps_one_of_equals():
    assert sorted(rule_1_path_dominance(TIMES, Work(10**6))) == list(range(6))
    times = np.array([[3.0, 3], [1, 4], [2, 3], [1, 4], [4, 1], [5, 1]])
    assert sorted(rule_1_path_dominance(times, Work(10**6))) == [1, 2, 4]


@pytest.mark.parametrize(("lower_bound", "is_pruned"), [([2, 5], True), ([5, 3], True), ([4, 4], False)])
def test_rule_2_needs_one_path_that_is_nowhere_slower(lower_bound, is_pruned):
    assert rule_2_prefix_path_pruning(np.array([[2.0, 5], [5, 2]]), np.array(lower_bound, float)) == is_pruned


def test_rule_3_on_the_papers_example_whose_bound_is_65():
    partial, remaining = TIMES[:2].min(axis=0), TIMES[3:].min(axis=0)
    assert rule_3_partial_combination_pruning(partial, remaining, 58.0)
    assert rule_3_partial_combination_pruning(partial, remaining, 65.0)
    assert not rule_3_partial_combination_pruning(partial, remaining, 65.5)


@pytest.mark.parametrize("seed", range(3))
def test_phase_one_prunes_but_keeps_every_undominated_path(seed):
    case = oracle.grid_case(seed, side=4, instant_count=4)
    trip = trip_of(case)
    candidates, is_complete = generate_candidates(trip, pruning_set(trip, 2), Work(10**9))
    paths = oracle.all_paths(case)
    table = oracle.path_times(case.times, paths)
    undominated = {tuple(path) for path, row in zip(paths, table, strict=True) if (table <= row).all(axis=1).sum() == 1}
    assert is_complete
    assert undominated <= {tuple(trip.roads.edges_of(path)) for path in candidates}
    assert len(candidates) < len(paths) / 2


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_phase_two_finds_the_best_combination(k):
    times = np.random.default_rng(k).integers(1, 30, (14, 9)).astype(float)
    rows, is_complete = best_combination(times, k, Work(10**9))
    assert is_complete
    assert times[rows].min(axis=0).sum() == oracle.least_total(times, k)


def test_the_papers_method_stops_at_its_work_limit_on_a_city_grid():
    case = oracle.grid_case(0, side=14, instant_count=60)
    graph = TrafficGraph(*case[:3])
    result = solve(graph, case.source, case.target, 5, "paper_exact", work_limit=10**6)
    oracle.assert_valid(case, result.paths, 5)
    assert not result.is_optimal
    assert result.error_s < 0.8 * solve(graph, case.source, case.target, 5, "mean_fastest").error_s
