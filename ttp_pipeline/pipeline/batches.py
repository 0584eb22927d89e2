"""Deal the pairs into batches, and hand each to the solver. That changes how the work is spread, never a result."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ttp_pipeline.network.windows import Windows
from ttp_pipeline.solver import warm_up
from ttp_pipeline.steps.solve import Pair, month_solver, solve_pairs
from ttp_pipeline.storage.locks import locked
from ttp_pipeline.storage.mapped import shared_value
from ttp_pipeline.storage.step_tables import SliceTables, read_table
from ttp_pipeline.study import Study
from ttp_pipeline.study.resources import ResourceSettings

MAX_BATCHES = 256
"""Well under Airflow's limit of 1,024 mapped tasks, each of which costs about a second to start."""
_USUAL_PAIRS = 25
_PAIRS_PER_ROOT = 5
_MOST_PAIRS = 250


@dataclass(frozen=True)
class Batch:
    index: int
    label: str
    start: int
    stop: int
    """Its pairs are `[start:stop]` of the solvable ones, in the order of their ids."""


def plan_batches(pairs: int, resources: ResourceSettings) -> list[Batch]:
    """Split the pairs evenly. No pairs make one empty batch, so that the later steps still run."""
    if pairs == 0:
        return [Batch(0, "no pairs", 0, 0)]
    if resources.batch_pairs:
        count = math.ceil(pairs / resources.batch_pairs)
    else:
        # The pairs of a batch share their work on each window, so small batches grow with the pairs.
        size = min(max(_USUAL_PAIRS, _PAIRS_PER_ROOT * math.sqrt(pairs)), _MOST_PAIRS)
        count = resources.worker_count * math.ceil(pairs / (size * resources.worker_count))
    count = min(count, pairs, MAX_BATCHES)
    bounds = [(index * pairs // count, (index + 1) * pairs // count) for index in range(count)]
    return [
        Batch(index, f"pairs {start + 1}-{stop} of {pairs}", start, stop) for index, (start, stop) in enumerate(bounds)
    ]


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
    # The file is this machine's own, and goes with its copy of the slice.
    shared = partial(shared_value, sliced.folder / "solver.mapped", build)
    own = pairs[batch.start : batch.stop]
    solve_pairs(windows, study.solve, build if len(own) == len(pairs) else shared, own, out, advance)
