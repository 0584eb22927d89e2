import numpy as np
import pytest

from tests.support import oracle
from tests.support.solver_parts import trip_of
from ttp_pipeline.solver import TrafficGraph, solve
from ttp_pipeline.solver.yen import loop_free_paths


def paths_of(graph, target, k, method):
    return [path.tolist() for path in solve(graph, 0, target, k, method).paths]


def test_yen_lists_every_loop_free_path_once_in_order_of_mean_time():
    for case in [*map(oracle.random_case, range(150)), oracle.grid_case(0, side=4, instant_count=2)]:
        trip = trip_of(case)
        listed = [trip.roads.edges_of(path).tolist() for path in loop_free_paths(trip)]
        assert sorted(listed) == sorted(oracle.all_paths(case))
        means = oracle.path_times(case.times, listed).mean(axis=1)
        assert means == pytest.approx(np.sort(means))


@pytest.mark.parametrize("method", ["mean_fastest", "k_variance", "y_moderate", "penalty"])
def test_the_first_path_is_the_fastest_on_mean_times(method):
    case = oracle.grid_case(1, side=5, instant_count=7)
    paths = paths_of(TrafficGraph(*case[:3]), case.target, 4, method)
    assert len(paths) == (1 if method == "mean_fastest" else 4)
    assert oracle.error_of(case._replace(times=case.times.mean(axis=1, keepdims=True)), paths[:1]) < 1e-9


def test_y_moderate_passes_over_a_near_copy_unless_slots_are_left():
    graph = TrafficGraph([0, 1, 1, 0], [1, 2, 2, 2], [[100], [1], [2], [150]])
    assert paths_of(graph, 2, 2, "y_moderate") == [[0, 1], [3]]
    assert paths_of(graph, 2, 3, "y_moderate") == [[0, 1], [0, 2], [3]]


@pytest.mark.parametrize(("bypass_s", "second"), [(119, [3]), (121, [0, 2])])
def test_penalty_slows_each_path_by_a_fifth(bypass_s, second):
    graph = TrafficGraph([0, 1, 1, 0], [1, 2, 2, 2], [[90], [10], [11.9], [bypass_s]])
    assert paths_of(graph, 2, 2, "penalty") == [[0, 1], second]


def test_k_variance_follows_the_variance_and_repeats():
    assert paths_of(TrafficGraph([0, 0], [1, 1], [[10, 10], [11, 11]]), 1, 2, "k_variance") == [[0]]
    assert paths_of(TrafficGraph([0] * 3, [1] * 3, [[10, 10], [11, 11], [4, 20]]), 1, 3, "k_variance") == [[0], [2]]
    case = oracle.grid_case(0, side=6, instant_count=9)
    first, again = (paths_of(TrafficGraph(*case[:3]), 35, 5, "k_variance") for _ in range(2))
    assert first == again
