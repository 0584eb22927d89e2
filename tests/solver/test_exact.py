import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support import oracle
from tests.support.solver_parts import trip_of
from ttp_pipeline.solver import TrafficGraph, solve
from ttp_pipeline.solver.answer import Work
from ttp_pipeline.solver.exact import group_bound, pricing, proof
from ttp_pipeline.solver.exact.subsets import Subsets
from ttp_pipeline.solver.k_median import ChosenRows, choose_exactly
from ttp_pipeline.solver.scenarios import history


@pytest.mark.parametrize("is_forward", [True, False])
@pytest.mark.parametrize("width", [1, 3, 10_000])
def test_a_search_from_either_end_bounds_the_largest_gain(is_forward, width):
    for seed in range(6):
        case = oracle.grid_case(seed, side=6, instant_count=70, two_way=False)
        table = oracle.path_times(case.times, oracle.all_paths(case))
        prices = np.random.default_rng(seed).uniform(0, 14, 70)
        largest = np.maximum(prices - (table - table.min(axis=0)), 0).sum(axis=1).max()
        trip = trip_of(case)
        search = pricing.Search(prices, 0.95 * largest, 0.0, width, 100)
        corridor = trip.corridor if is_forward else trip.reversed_corridor
        found = pricing.find_paths(trip, corridor, trip.times, search, Work(10**9))
        best = max((np.maximum(prices - trip.regrets_s([path]), 0).sum() for path in found.paths), default=0)
        assert max(best, found.unseen_gain_s) >= largest - 1e-9
        if width == 10_000:
            oracle.assert_valid(case, [trip.roads.edges_of(path) for path in found.paths], 100)
            assert (best, found.unseen_gain_s) == (pytest.approx(largest), search.least_gain_s)


@pytest.mark.parametrize("seed", range(10))
def test_branch_and_bound_solves_the_k_median_problem_from_a_bad_start(seed):
    table, k = np.random.default_rng(seed).integers(0, 50, (22, 25)).astype(float), 2 + seed % 3
    start = ChosenRows(np.arange(k, dtype=np.int32), table[:k].min(axis=0).sum())
    best, is_done = choose_exactly(table, k, start, np.zeros(25), 1e-9, Work(10**10))
    assert is_done
    assert best.total_s == table[best.rows].min(axis=0).sum() == oracle.least_total(table, k)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("plain_share", [0, 0.1])
def test_the_stages_for_large_corridors_keep_the_proof_sound(seed, plain_share, monkeypatch):
    monkeypatch.setattr(proof, "SHARE_FOR_A_PLAIN_TRY", plain_share)
    for name, value in {"COSTLY_LABELS": 0, "FIRST_WIDTH": 1, "NARROW": 1, "WIDTH_TO_PICK_AN_END": 1}.items():
        monkeypatch.setattr(proof, name, value)
    case, k = oracle.grid_case(seed, side=5, instant_count=30, two_way=False), 2 + seed % 2
    result = solve(TrafficGraph(*case[:3]), case.source, case.target, k)
    assert result.is_optimal
    assert result.error_s == pytest.approx(oracle.best_error(case, k))


@pytest.mark.parametrize("label_bytes", [1, 20_000, 40_000])
def test_out_of_memory_it_returns_paths_and_a_true_bound(label_bytes, monkeypatch):
    monkeypatch.setattr(pricing, "MAX_LABEL_BYTES", label_bytes)
    monkeypatch.setattr(group_bound, "MAX_GROUP_SIZE", 8)
    case = oracle.grid_case(0, side=6, instant_count=30, two_way=False)
    result = solve(TrafficGraph(*case[:3]), case.source, case.target, 2)
    oracle.assert_valid(case, result.paths, 2)
    assert not result.is_optimal
    assert result.lower_bound_s <= oracle.best_error(case, 2) <= result.error_s + 1e-9


def subsets_of(case):
    trip = trip_of(case)
    table = oracle.path_times(case.times, oracle.all_paths(case))
    return trip, Subsets(trip), trip.regrets_s([trip.mean_fastest_path]), table - table.min(axis=0)


def test_each_subset_of_instants_gets_its_least_regret_and_a_path_that_has_it():
    for case in [*map(oracle.random_case, range(60)), oracle.grid_case(0, side=4, instant_count=70)]:
        if len(np.unique([case.tails, case.heads])) <= max(case.tails.max(), case.heads.max()):
            continue
        trip, subsets, known, table = subsets_of(case)
        is_member = np.random.default_rng(0).random((40, table.shape[1])) < 0.3
        least = pytest.approx((table @ is_member.T).min(axis=0), abs=2 * trip.tolerance_s)
        assert subsets.least_regrets_s(is_member, known, Work(10**9)) == least
        paths = subsets.best_paths(is_member, known, Work(10**9))
        oracle.assert_valid(case, [trip.roads.edges_of(path) for path in paths], 40)
        assert (trip.regrets_s(paths) @ is_member.T).min(axis=0) == least


@pytest.mark.parametrize(("instant_count", "least_share"), [(9, 0.9), (27, 0.5)])
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_on_groups_is_true_at_any_work_limit_and_near_the_optimum(
    seed, instant_count, least_share, monkeypatch
):
    monkeypatch.setattr(group_bound, "MAX_GROUP_SIZE", 10)
    case, k = oracle.grid_case(seed, side=5, instant_count=instant_count, two_way=False), 2 + seed % 2
    _, subsets, known, table = subsets_of(case)
    bounds = [group_bound.group_bound_s(subsets, known, k, Work(limit)) for limit in (0, 1, 10**8, 10**10)]
    optimum = oracle.least_total(table, k)
    assert max(bounds) <= optimum + 1e-9
    assert bounds[-1] >= least_share * optimum


def test_six_hundred_instants():
    case = oracle.grid_case(0, side=4, instant_count=600, two_way=False)
    result = solve(TrafficGraph(*case[:3]), case.source, case.target, 3)
    assert result.is_optimal
    assert result.error_s == pytest.approx(oracle.best_error(case, 3))


def test_a_hundred_parallel_edges():
    times = np.random.default_rng(0).uniform(1, 9, (100, 12))
    case = oracle.Case(np.repeat([0, 1], [96, 4]), np.repeat([1, 2], [96, 4]), times, 0, 2)
    result = solve(TrafficGraph(*case[:3]), 0, 2, 2)
    assert result.is_optimal
    assert result.error_s == pytest.approx(oracle.best_error(case, 2))


def test_billions_of_tied_paths_do_not_stop_a_proof():
    grid = oracle.grid_case(0, side=20, instant_count=1)
    choices = np.random.default_rng(0).uniform(1, 9, (12, 10))
    times = np.vstack([np.full((len(grid.tails), 10), 0.1), choices])
    graph = TrafficGraph([*grid.tails, *[grid.target] * 12], [*grid.heads, *[400] * 12], times)
    result = solve(graph, 0, 400, 3, work_limit=10**8)
    assert result.is_optimal
    assert result.error_s == pytest.approx(oracle.least_total(choices - choices.min(axis=0), 3) / 10)


def test_results_repeat_when_out_of_work_and_across_threads():
    case = oracle.grid_case(0, side=12, instant_count=60)
    graph = TrafficGraph(*case[:3])
    with ThreadPoolExecutor(2) as threads:
        results = list(threads.map(lambda _: solve(graph, 0, 143, work_limit=2 * 10**7), range(3)))
    assert len({(r.error_s, r.lower_bound_s, *(path.tobytes() for path in r.paths)) for r in results}) == 1
    assert 0 < results[0].lower_bound_s < results[0].error_s <= solve(graph, 0, 143, 5, "top_picker").error_s


@pytest.mark.parametrize("is_large_map", [False, True])
def test_a_spare_slot_goes_to_the_road_that_helped_in_other_hours(is_large_map, monkeypatch):
    if is_large_map:
        monkeypatch.setattr(history, "MAX_ARC_INSTANTS", 1)
    roads = [0, 0, 0], [1, 1, 1], [[10, 10], [12, 12], [30, 30]]
    result = solve(TrafficGraph(*roads, spare_times=[[10, 900], [12, 900], [30, 30]]), 0, 1, 2)
    assert ([path.tolist() for path in result.paths], result.is_spare) == ([[0], [2]], [False, True])
    assert (result.error_s, result.is_optimal) == (0, True)
    assert [path.tolist() for path in solve(TrafficGraph(*roads), 0, 1, 2).paths] == [[0], [1]]


def test_every_slot_is_filled_while_paths_exist_and_only_spares_are_idle():
    for seed in range(60):
        case = oracle.random_case(seed)
        result = solve(TrafficGraph(*case[:3]), case.source, case.target, 6)
        needed = result.paths[: result.is_spare.count(False)]
        assert len(result.paths) == min(6, len(oracle.all_paths(case)))
        assert oracle.error_of(case, needed) == pytest.approx(result.error_s, abs=1e-7)


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "least_proved"), [("england_2013", 100), ("northwest_2014", 100), ("aarhus_2014", 100), ("manhattan", 50)]
)
def test_real_pairs_are_proved_and_match_the_best_known(real_data, name, least_proved):
    folder = real_data / "data" / "solver"
    with np.load(folder / f"{name}.npz") as arrays, (folder / f"{name}.csv").open() as listing:
        graph = TrafficGraph(arrays["tails"], arrays["heads"], arrays["train"], arrays.get("other_hours"))
        pairs = list(csv.DictReader(listing))
    results = [solve(graph, int(pair["source"]), int(pair["target"])) for pair in pairs]
    assert sum(result.is_optimal for result in results) >= least_proved
    for pair, result in zip(pairs, results, strict=True):
        assert result.error_s <= float(pair["best_known_error_s"]) + 0.001
        assert pair["is_proved"] == "False" or result.error_s >= float(pair["best_known_error_s"]) - 0.001
