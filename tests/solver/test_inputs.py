import numpy as np
import pytest

from tests.support import oracle
from ttp_pipeline.solver import TrafficGraph, UnreachableTargetError, solve
from ttp_pipeline.solver.methods import METHODS

TAILS, HEADS, TIMES = [0, 0, 1, 4], [1, 1, 2, 0], [[1, 5], [4, 2], [3, 3], [1, 1]]
GRAPH = TrafficGraph(TAILS, HEADS, TIMES)


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf, -np.inf, 1e300, None])
def test_a_time_that_is_not_finite_and_positive_is_named(bad):
    times = [[1, 5], [4, 2], [3, bad], [1, 1]]
    with pytest.raises(ValueError, match=r"^times must be finite and positive.*edge 2 .* instant 1"):
        TrafficGraph(TAILS, HEADS, times)
    with pytest.raises(ValueError, match=r"^spare_times must be finite"):
        TrafficGraph(TAILS, HEADS, TIMES, times)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"heads": [1, 1, 2]}, "4 edges but heads has 3"),
        ({"tails": [0, 0, -1, 4]}, "edge 2 has -1"),
        ({"tails": [0, 0.5, 1, 4]}, "edge 1 has 0.5"),
        ({"tails": list("abcd")}, "must hold numbers"),
        ({"tails": [], "heads": [], "times": []}, "at least one edge"),
        ({"times": [1, 2, 3, 4]}, "edges x instants"),
        ({"times": np.transpose(TIMES)}, "with 4 rows"),
        ({"times": np.empty((4, 0))}, "at least one instant"),
        ({"times": [[1], [1, 2], [1], [1]]}, "rectangular"),
        ({"times": np.ma.masked_equal(TIMES, 5)}, "masked"),
        ({"spare_times": [[1.0]]}, "spare_times must be edges x instants"),
    ],
)
def test_a_malformed_graph_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        TrafficGraph(**{"tails": TAILS, "heads": HEADS, "times": TIMES} | change)


@pytest.mark.parametrize(
    "change",
    [
        {"k": 0},
        {"k": 2.5},
        {"k": True},
        {"source": -1},
        {"target": 5},
        {"target": 1.5},
        {"method": "x"},
        {"work_limit": -1},
    ],
)
def test_a_bad_argument_is_named(change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))} must be") as raised:
        solve(GRAPH, **{"source": 0, "target": 2} | change)
    assert not isinstance(raised.value, UnreachableTargetError)


@pytest.mark.parametrize(("source", "target"), [(2, 0), (0, 3), (3, 0)])
def test_an_unreachable_target_has_its_own_error(source, target):
    with pytest.raises(UnreachableTargetError, match=f"from node {source} to node {target}"):
        solve(GRAPH, source, target)


def test_a_graph_of_only_self_loops_joins_nothing():
    with pytest.raises(UnreachableTargetError):
        solve(TrafficGraph([0, 1], [0, 1], [[1], [1]]), 0, 1)


@pytest.mark.parametrize("method", METHODS)
def test_a_trip_to_the_same_node_is_one_empty_path(method):
    result = solve(GRAPH, 1, 1, method=method)
    assert ([list(path) for path in result.paths], result.error_s, result.is_optimal) == ([[]], 0, True)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "mean_fastest"])
def test_k_above_the_number_of_paths(method):
    result = solve(GRAPH, np.int64(4), np.uint8(2), np.int32(10**9), method)
    assert sorted(path.tolist() for path in result.paths) == [[3, 0, 2], [3, 1, 2]]
    assert (result.error_s, result.lower_bound_s, result.is_optimal) == (0, 0, True)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "recast",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        read_only,
        lambda array: np.repeat(array, 2, axis=0)[::2],
        *(lambda array, kind=kind: array.astype(kind) for kind in ("u1", ">i4", "f2", "f4", "u8", object)),
    ],
)
def test_the_form_of_the_arrays_changes_nothing(recast):
    case = oracle.grid_case(0, side=4, instant_count=9)
    arrays = [case.tails, case.heads, case.times.round(), case.times[::-1].round()]
    plain, other = (solve(TrafficGraph(*map(form, arrays)), 0, 15, 8) for form in (np.asarray, recast))
    assert [path.tolist() for path in plain.paths] == [path.tolist() for path in other.paths]
    assert plain.error_s == other.error_s


def test_node_indices_may_be_huge_and_far_apart():
    assert solve(TrafficGraph([7, 10**15], [10**15, 3], [[1], [1]]), 7, 3).paths[0].tolist() == [0, 1]


def test_the_graph_keeps_its_own_copy():
    times = np.array(TIMES, float)
    graph = TrafficGraph(TAILS, HEADS, times)
    times[:] = 1
    assert solve(graph, 0, 2, 1).error_s == 1.5


@pytest.mark.parametrize("method", METHODS)
def test_times_too_small_to_change_a_sum_make_no_loop(method):
    grid = oracle.grid_case(0, side=4, instant_count=6)
    case = grid._replace(times=grid.times * np.where(grid.heads == grid.target, 1e7, 1e-12)[:, np.newaxis])
    result = solve(TrafficGraph(*case[:3]), case.source, case.target, 3, method)
    oracle.assert_valid(case, result.paths, 3)
    assert result.error_s == pytest.approx(oracle.error_of(case, result.paths), abs=1e-6)
