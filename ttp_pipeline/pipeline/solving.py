"""Hand a batch of pairs to the solver."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ttp_pipeline.network.windows import Windows
from ttp_pipeline.pipeline.batches import Batch
from ttp_pipeline.steps.solve import MonthSolver, Output, Pair, month_solver, warm_up
from ttp_pipeline.storage.locks import locked
from ttp_pipeline.storage.mapped import shared_value
from ttp_pipeline.storage.step_tables import SliceTables, read_table
from ttp_pipeline.study import Study


def solvable_pairs(sliced: SliceTables) -> list[Pair]:
    """The pairs that were placed on the network, in the order of their ids."""
    rows = read_table(sliced.pairs, "pair_id", "source_node", "target_node", "status").sort_by("pair_id").to_pylist()
    return [Pair(row["pair_id"], row["source_node"], row["target_node"]) for row in rows if row["status"] == "solved"]


def load_kernels(folder: Path) -> None:
    """Of the processes that name one folder, one compiles while the rest wait: Numba's cache takes one writer."""
    with locked(folder / "kernels.compiling"):
        warm_up(only_usual=True)


def solve_part(
    study: Study, sliced: SliceTables, batch: Batch, out: Path, advance: Callable[[float], None] | None
) -> None:
    """Solve one batch into `out`."""
    load_kernels(study.work_folder)
    pairs, windows = solvable_pairs(sliced), Windows(sliced.folder)
    build = partial(month_solver, windows, study.solve, len(pairs))
    if not pairs:
        Output().write(out)
        return
    # The file is this machine's own, and goes with its copy of the slice.
    solver = build() if batch.stop - batch.start == len(pairs) else shared_value(sliced.folder / "solver.mapped", build)
    MonthSolver(windows, study.solve, solver).solve_pairs(pairs[batch.start : batch.stop], out, advance)
