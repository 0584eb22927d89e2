"""Solve: choose each pair's paths on the training windows, and find its fastest times on both splits."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.network.solver_setup import solver_on
from ttp_pipeline.network.windows import Windows
from ttp_pipeline.process.arrays import Indices
from ttp_pipeline.solver import BatchSolver, Solved
from ttp_pipeline.storage.files import written_whole
from ttp_pipeline.storage.step_tables import table_file
from ttp_pipeline.study.solve import SolveSettings

_Rows = dict[str, list[tuple[Any, ...]]]
"""By table, each a tuple in the order of its columns."""

_SHARE_OF_TIME_SOLVING = 0.875
_PAIR, _HOUR, _SPLIT = ("pair_id", pa.string()), ("hour", pa.int8()), ("split", pa.string())
_ROUTE, _TIMES = ("route_id", pa.int32()), ("times_s", pa.list_(pa.float64()))
_SCHEMAS = {
    "solutions": pa.schema(
        [
            _PAIR,
            _HOUR,
            ("method", pa.string()),
            ("k", pa.int16()),
            ("lower_bound_s", pa.float64()),
            ("is_optimal", pa.bool_()),
            ("solve_ms", pa.float64()),
            ("route_ids", pa.list_(pa.int32())),
            ("is_spare", pa.list_(pa.bool_())),
        ]
    ),
    "routes": pa.schema([_PAIR, _ROUTE, ("edge_ids", pa.list_(pa.int32()))]),
    "fastest": pa.schema([_PAIR, _HOUR, _SPLIT, _TIMES]),
}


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


def solve_pairs(
    windows: Windows,
    settings: SolveSettings,
    solver: Callable[[], BatchSolver],
    pairs: Sequence[Pair],
    out: Path,
    advance: Callable[[float], None] | None = None,
) -> None:
    """Write the `SolveTables` into the folder `out`, on one thread. `solver` is called only if there is work.

    A pair's rows depend on no other pair. `advance` is called with shares that add up to the number of pairs.
    """
    advance, hours = advance or (lambda share: None), windows.solved_hours
    rows: _Rows = {name: [] for name in _SCHEMAS}
    if pairs and hours:
        searches, ends = solver(), windows.turns.ends((pair.source_node, pair.target_node) for pair in pairs)
        # First, so that the month's times have left memory before the training windows enter it.
        for hour, times in windows.hour_times(hours, "test"):
            if (test_s := searches.fastest_times_s(ends, times)).size:
                rows["fastest"] += [(pair.pair_id, hour, "test", row) for pair, row in zip(pairs, test_s, strict=True)]
        route_ids: dict[int, dict[bytes, int]] = defaultdict(dict)
        for solved in searches.solve(ends, hours, settings.methods, settings.k, work_limit=settings.work_limit):
            _record(solved, pairs[solved.pair].pair_id, route_ids[solved.pair], windows.edge_ids, rows)
            advance(_SHARE_OF_TIME_SOLVING / len(hours))
    for name, schema in _SCHEMAS.items():
        columns = [[row[place] for row in rows[name]] for place in range(len(schema))]
        with written_whole(table_file(out, name)) as path:
            pq.write_table(pa.table(columns, schema=schema), path, use_dictionary=["pair_id", "method", "split"])
    advance(len(pairs) * (1 - _SHARE_OF_TIME_SOLVING if hours else 1))


def _record(solved: Solved, pair_id: str, route_ids: dict[bytes, int], edge_ids: Indices, rows: _Rows) -> None:
    """A pair's distinct paths are numbered in the order in which they are first chosen."""
    rows["fastest"].append((pair_id, solved.hour, "train", solved.fastest_s))
    for (method, k), solution in solved.solutions.items():
        ids = []
        for path in solution.paths:
            known = len(route_ids)
            ids.append(route_ids.setdefault(path.tobytes(), known))
            if ids[-1] == known:
                rows["routes"].append((pair_id, known, edge_ids[path]))
        proof, solve_ms = (solution.lower_bound_s, solution.is_optimal), solved.solve_ms[method, k]
        rows["solutions"].append((pair_id, solved.hour, method, k, *proof, solve_ms, ids, solution.is_spare))
