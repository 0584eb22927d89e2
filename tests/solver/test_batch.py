import numpy as np
import pytest

from tests.support import oracle
from ttp_pipeline.solver import BatchSolver, HourTimes, RoadGraph
from ttp_pipeline.solver.methods import METHODS


def solver_for(tails, heads, times, **roads):
    times = np.array(times, float)
    graph = RoadGraph(np.array(tails), np.array(heads), np.ones(len(times), bool), np.zeros(len(times)), **roads)
    return BatchSolver(graph, {8: HourTimes(times[:, ::2]), 9: HourTimes(times[:, 1::2])})


def paths_of(solved):
    return {key: [path.tolist() for path in solution.paths] for key, solution in solved.solutions.items()}


@pytest.mark.parametrize("closed_edges", [(), (3, 40, 41)])
def test_a_pair_gets_the_same_answer_alone_and_among_many(closed_edges):
    arrays = oracle.grid_case(0, side=6, instant_count=8)[:3]
    pairs, options = [(source, 35 - source) for source in range(9)], {"work_limit": 10**7, "closed_edges": closed_edges}
    for together in solver_for(*arrays).solve(pairs, [8], METHODS, [6], **options):
        (alone,) = solver_for(*arrays).solve([pairs[together.pair]], [8], METHODS, [6], **options)
        assert (paths_of(alone), alone.fastest_s.tolist()) == (paths_of(together), together.fastest_s.tolist())
        assert not {edge for paths in paths_of(alone).values() for path in paths for edge in path} & {*closed_edges}


def test_only_closing_a_fastest_edge_costs_time():
    case = oracle.grid_case(0, side=4, instant_count=6)
    solver = solver_for(*case[:3])
    open_s = solver.fastest_times_s([(0, 15)], 8)
    costly = [edge for edge in range(48) if (solver.fastest_times_s([(0, 15)], 8, closed_edges=[edge]) > open_s).any()]
    assert solver.fastest_edges([(0, 15)], 8)[0].tolist() == costly


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("is_turn_allowed", [True, False])
def test_a_path_goes_round_the_block_only_where_it_must(method, is_turn_allowed):
    # Edge 0 reaches junction 1, edges 1 and 2 go round a block, and 3 leaves. Edge 4 is a long way round.
    # Junction 1 is node 1 after edge 0, and node 4 after edge 2.
    arcs = [(0, 1, 0), (1, 2, 1), (2, 4, 2), (4, 3, 3), (0, 3, 4), *[(1, 3, 3)] * is_turn_allowed]
    tails, heads, edges = np.array(arcs).T
    times = [[10, 10], [1, 1], [1, 1], [10, 10], [50, 50]]
    solver = solver_for(tails, heads, times, edge_of_arc=edges, junction_of_node=np.array([0, 1, 2, 3, 1]))
    (paths,) = paths_of(next(solver.solve([(0, 3)], [8], [method], [3]))).values()
    expected = [[0, 3] if is_turn_allowed else [0, 1, 2, 3], [4]]
    assert paths == expected[: 2 if method in ("exact", "y_moderate", "penalty") else len(paths)]


def test_no_spare_slot_goes_to_a_near_copy():
    # Roads 0 and 1 lie side by side, and so do 2 and 3.
    def is_near_copy(path, others):
        return any(path[0] // 2 == other[0] // 2 for other in others)

    roads = [0] * 5, [1] * 5, [[10, 90], [11, 11], [20, 20], [21, 21], [99, 99]]
    assert paths_of(next(solver_for(*roads).solve([(0, 1)], [8], ks=[2]))) == {("exact", 2): [[0], [1]]}
    solved = next(solver_for(*roads, is_near_copy=is_near_copy).solve([(0, 1)], [8], ks=[2, 5]))
    assert paths_of(solved) == {("exact", 2): [[0], [2]], ("exact", 5): [[0], [2], [4]]}
