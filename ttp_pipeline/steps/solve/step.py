"""Solve each pair on the training windows, and find its fastest times on both splits."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ttp_pipeline.network.solver_setup import solver_on
from ttp_pipeline.network.windows import Windows
from ttp_pipeline.solver import BatchSolver, Solved
from ttp_pipeline.steps.solve.output import Output
from ttp_pipeline.study.solve import SolveSettings

_SHARE_OF_TIME_SOLVING = 0.875


class Pair(NamedTuple):
    """Two different nodes of `edges`, with a path from the first to the second."""

    pair_id: str
    source_node: int
    target_node: int


def month_solver(windows: Windows, settings: SolveSettings, pair_count: int) -> BatchSolver:
    """All that a month's batches have in common. Only `exact` has spare paths, which need the unsolved hours too."""
    hours = windows.training_hours if "exact" in settings.methods else windows.solved_hours
    edges = windows.shapes(), windows.is_measured, windows.speed_limit_time_s
    solver = solver_on(windows.turns, *edges, windows.hour_times(hours, "train"))
    solver.prepare(pair_count, settings.methods)
    return solver


class MonthSolver:
    """Solves any number of batches."""

    def __init__(self, windows: Windows, settings: SolveSettings, solver: BatchSolver) -> None:
        self._windows, self._settings, self._solver = windows, settings, solver

    def solve_pairs(self, pairs: Sequence[Pair], out: Path, advance: Callable[[float], None] | None = None) -> None:
        """Write solutions, routes and fastest into the folder `out`, on one thread.

        A pair's rows depend on no other pair. `advance` is called with shares that add up to the number of pairs.
        """
        advance = advance or (lambda share: None)
        output, windows, settings, hours = Output(), self._windows, self._settings, self._windows.solved_hours
        if pairs and hours:
            ends = windows.turns.ends((pair.source_node, pair.target_node) for pair in pairs)
            # First, so that the month's times have left memory before the training windows enter it.
            for hour, times in windows.hour_times(hours, "test"):
                test_s = self._solver.fastest_times_s(ends, times)
                rows = [(pair.pair_id, hour, "test", row_s) for pair, row_s in zip(pairs, test_s, strict=True)]
                output.rows["fastest"] += rows if test_s.size else []
            route_ids: dict[int, dict[bytes, int]] = defaultdict(dict)
            for solved in self._solver.solve(ends, hours, settings.methods, settings.k, work_limit=settings.work_limit):
                self._record(solved, pairs[solved.pair].pair_id, route_ids[solved.pair], output)
                advance(_SHARE_OF_TIME_SOLVING / len(hours))
        output.write(out)
        advance(len(pairs) * (1 - _SHARE_OF_TIME_SOLVING if hours else 1))

    def _record(self, solved: Solved, pair_id: str, route_ids: dict[bytes, int], output: Output) -> None:
        """A pair's distinct paths are numbered in the order in which they are first chosen."""
        output.rows["fastest"].append((pair_id, solved.hour, "train", solved.fastest_s))
        for (method, k), solution in solved.solutions.items():
            ids = []
            for path in solution.paths:
                known = len(route_ids)
                ids.append(route_ids.setdefault(path.tobytes(), known))
                if ids[-1] == known:
                    output.rows["routes"].append((pair_id, known, self._windows.edge_ids[path]))
            proof, solve_ms = (solution.lower_bound_s, solution.is_optimal), solved.solve_ms[method, k]
            output.rows["solutions"].append((pair_id, solved.hour, method, k, *proof, solve_ms, ids, solution.is_spare))
