import numpy as np
import pyarrow.parquet as pq
import pytest
import shapely

from tests.support import oracle
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.shapes import Shapes
from ttp_pipeline.network.turns import Topology, turn_graph
from ttp_pipeline.network.windows import GRAPH_FILE, SHAPES_FILE, TURNS_FILE, Windows
from ttp_pipeline.solver import HourTimes
from ttp_pipeline.solver.methods import METHODS
from ttp_pipeline.steps.solve import Pair, month_solver, solve_pairs
from ttp_pipeline.storage.mapped import save_mapped
from ttp_pipeline.study.solve import SolveSettings

FILES = ("solutions", "routes", "fastest")
PAIRS = [Pair("across", 1000, 1024), Pair("back", 1023, 1001), Pair("next door", 1006, 1007)]
SETTINGS = SolveSettings(k=(1, 3, 6), methods=METHODS)


def write_windows(folder, solved_hours=(7, 8), test_seed=0, test_instants=5):
    """A 5 x 5 grid, a third of it unmeasured, whose ids differ from the solver's numbers."""
    folder.mkdir()
    grid, random = oracle.grid_case(0, side=5, instant_count=1), np.random.default_rng(1)
    edge_count = len(grid.tails)
    is_measured, free_s = random.random(edge_count) < 0.67, random.uniform(20, 60, edge_count)
    np.savez(
        folder / GRAPH_FILE,
        edge_ids=np.arange(edge_count, dtype=np.int32) * 2 + 10,
        is_measured=is_measured,
        late_edges=np.array([], int),
        speed_limit_time_s=free_s,
        slowdown_by_hour=np.linspace(1, 2, 24),
        solved_hours=np.array(solved_hours, int),
        training_hours=[6, 7, 8, 17],
    )
    nodes, reverse = np.arange(25) + 1000, np.full(edge_count, -1)
    turn_graph(Topology(grid.tails, grid.heads, reverse, nodes), Runs.of([]), nodes, nodes).save(folder / TURNS_FILE)
    lines = shapely.linestrings(np.stack(np.divmod(np.column_stack([grid.tails, grid.heads]), 5), axis=-1) / 100)
    save_mapped(folder / SHAPES_FILE, Shapes.from_wkb(shapely.to_wkb(lines)))

    class Generated(Windows):
        def measured_times_s(self, hour, split):
            width, seed = (8, [hour]) if split == "train" else (test_instants, [hour, 1, test_seed])
            slowdown = np.random.default_rng(seed).lognormal(0.3, 0.25, (is_measured.sum(), width))
            return free_s[is_measured, None] * slowdown

        def hour_times(self, hours, split):
            return (
                (hour, HourTimes(self.measured_times_s(hour, split), self.slowdown_by_hour[hour])) for hour in hours
            )

    return Generated(folder)


def run(windows, out, pairs=PAIRS, settings=SETTINGS, advance=None):
    solve_pairs(windows, settings, lambda: month_solver(windows, settings, len(pairs)), pairs, out, advance)
    return {name: pq.read_table(out / f"{name}.parquet").to_pylist() for name in FILES}


def answers(files):
    """Each solution with its routes spelt out, and no timing."""
    edges = {(row["pair_id"], row["route_id"]): row["edge_ids"] for row in files["routes"]}
    return {
        (row["pair_id"], row["hour"], row["method"], row["k"]): (
            [edges[row["pair_id"], route] for route in row["route_ids"]],
            row["is_spare"],
            row["lower_bound_s"],
            row["is_optimal"],
        )
        for row in files["solutions"]
    }


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    return write_windows(tmp_path_factory.mktemp("month") / "windows")


@pytest.fixture(scope="module")
def files(windows, tmp_path_factory):
    return run(windows, tmp_path_factory.mktemp("solved"))


def case_of(windows, pair_id, hour, split):
    pair = next(pair for pair in PAIRS if pair.pair_id == pair_id)
    ends = pair.source_node - 1000, pair.target_node - 1000
    measured_s = windows.measured_times_s(hour, split)
    times_s = np.outer(windows.speed_limit_time_s * windows.slowdown_by_hour[hour], np.ones(measured_s.shape[1]))
    times_s[windows.is_measured] = measured_s
    return oracle.Case(*oracle.grid_case(0, side=5, instant_count=1)[:2], times_s, *ends)


def test_fastest_times_agree_with_scipy_on_both_splits(windows, files):
    assert len(files["fastest"]) == len(PAIRS) * 2 * 2
    for row in files["fastest"]:
        case = case_of(windows, row["pair_id"], row["hour"], row["split"])
        assert row["times_s"] == pytest.approx(oracle.fastest_times(case))


def test_paths_join_their_pair_and_no_method_beats_a_bound(windows, files):
    solved = answers(files)
    assert len(solved) == len(PAIRS) * 2 * len(METHODS) * 3
    for (pair_id, hour, _, k), (routes, is_spare, bound_s, is_optimal) in solved.items():
        case, paths = case_of(windows, pair_id, hour, "train"), [(np.array(route) - 10) // 2 for route in routes]
        oracle.assert_valid(case, paths, k)
        optimum_s = solved[pair_id, hour, "paper_exact", k][2]
        error_s = oracle.error_of(case, paths)
        assert bound_s - 1e-9 <= optimum_s <= error_s + 1e-9
        assert not is_optimal or error_s == pytest.approx(optimum_s, abs=1e-9)
        assert is_spare == sorted(is_spare)
    assert all(answer[3] for key, answer in solved.items() if key[2] in ("exact", "paper_exact"))
    assert solved["next door", 8, "exact", 6][1][-1]


def test_a_result_does_not_depend_on_what_else_is_solved(files, tmp_path):
    alone = write_windows(tmp_path / "windows", solved_hours=(8,))
    for pair in PAIRS:
        for method in METHODS:
            found = answers(run(alone, tmp_path / "out", [pair], SolveSettings(k=(6,), methods=(method,))))
            assert found == {(key := (pair.pair_id, 8, method, 6)): answers(files)[key]}


def test_test_days_change_no_path(files, tmp_path):
    other = run(write_windows(tmp_path / "windows", test_seed=5), tmp_path / "out")
    assert answers(other) == answers(files)
    assert other["fastest"] != files["fastest"]


def test_a_test_window_with_no_instants_gives_no_rows(tmp_path):
    files = run(write_windows(tmp_path / "windows", test_instants=0), tmp_path / "out")
    assert {row["split"] for row in files["fastest"]} == {"train"}


def test_an_empty_batch_writes_empty_files(windows, tmp_path):
    assert run(windows, tmp_path / "out", []) == {name: [] for name in FILES}


def test_progress_adds_up_to_the_pairs(windows, tmp_path):
    shares = []
    run(windows, tmp_path / "out", settings=SolveSettings(methods=("penalty",)), advance=shares.append)
    assert sum(shares) == pytest.approx(len(PAIRS))
