import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support import oracle
from ttp_pipeline.solver import BatchSolver, HourTimes, RoadGraph
from ttp_pipeline.storage.mapped import load_mapped, save_mapped, shared_value


def test_arrays_of_every_kind_come_back_and_a_change_stays_with_its_reader(tmp_path):
    arrays = [np.arange(3, dtype=np.int8), np.eye(3)[:, 1:], np.empty((0, 2)), np.array(["a", None]), np.ones(5)]
    save_mapped(tmp_path / "value", [*arrays, np.array(["2024-03-01"], "datetime64[D]")])
    first, second = load_mapped(tmp_path / "value"), load_mapped(tmp_path / "value")
    assert not first[4].flags.owndata
    first[4][:] = 7
    for loaded, array in zip(second[:-1], arrays, strict=True):
        np.testing.assert_array_equal(loaded, array, strict=True)


def test_of_many_who_ask_at_once_one_builds(tmp_path):
    built = []
    with ThreadPoolExecutor(4) as threads:
        values = list(threads.map(lambda _: shared_value(tmp_path / "value", lambda: built.append(1) or 5), range(8)))
    assert (values, built, list(tmp_path.iterdir())) == ([5] * 8, [1], [tmp_path / "value"])


def test_a_file_that_names_a_function_is_refused(tmp_path):
    save_mapped(tmp_path / "value", os.getcwd)
    with pytest.raises(pickle.UnpicklingError, match="getcwd"):
        load_mapped(tmp_path / "value")


def test_a_saved_solver_and_its_hierarchy_give_the_same_paths(tmp_path):
    grid = oracle.grid_case(0, side=24, instant_count=3)
    graph = RoadGraph(grid.tails, grid.heads, np.ones(len(grid.tails), bool), grid.times[:, 0])
    solver, pairs = BatchSolver(graph, {8: HourTimes(grid.times)}), [(node, 575 - node) for node in range(0, 200, 10)]
    solver.prepare(len(pairs), ["exact"])
    save_mapped(tmp_path / "solver", solver)

    def paths(each):
        return [[path.tolist() for path in solved.solutions["exact", 5].paths] for solved in each.solve(pairs, [8])]

    assert paths(load_mapped(tmp_path / "solver")) == paths(solver)
