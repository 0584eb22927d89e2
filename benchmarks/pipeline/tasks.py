"""Time each of the DAG's tasks as the pairs grow. Run `python -m benchmarks.pipeline.tasks`.

Each task runs in a new process, as Airflow runs it. Airflow's own time to schedule and start a task is left out.
"""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

from benchmarks.pipeline.cases import REAL_DATA, cases, write_study
from benchmarks.pipeline.feed import MONTH
from ttp_pipeline import pipeline
from ttp_pipeline.pipeline.steps import Sliced
from ttp_pipeline.study import load_study


def main(arguments: list[str] | None = None) -> None:
    """Print the benchmark's table in Markdown."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pipeline.tasks", description=__doc__)
    parser.add_argument("--work", type=Path, help="keep the generated inputs here for the next run")
    parser.add_argument("--small", action="store_true", help="tiny inputs, to check that it runs")
    options, england = parser.parse_args(arguments), REAL_DATA / "england"
    known = cases(small=options.small, real_map=england if england.is_dir() and not options.small else None)
    print("| Pairs | Workers | Batches | slice | Longest solve | All solves | measure | publish |\n" + "|--:" * 8 + "|")
    with tempfile.TemporaryDirectory(prefix="ttp-benchmark-") as folder:
        solving_s = []
        for name, workers in (("fewer-places", 2), ("places", 1), ("places", 2)):
            study_file = write_study(name, known[name], options.work or Path(folder))
            run = pipeline.Run(load_study(study_file, warehouse=Path(folder, "warehouse"), workers=2), MONTH, "tasks")
            solving_s.append(_run_tasks(run, workers))
            pipeline.discard(run)
    print(f"\nTwo workers take {solving_s[2] / solving_s[1]:.2f} of one's time for the solves.")


def _run_tasks(run: pipeline.Run, workers: int) -> float:
    """Print a row, and return the time from the first solve's start to the last one's end."""
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        seconds = {name: pool.submit(_task, run, name).result() for name in pipeline.steps_before("solve")}
        batches, started = run.recall("slice", Sliced).batches, time.perf_counter()
        longest_s = max(pool.map(_task, repeat(run), repeat("solve"), range(len(batches))))
        solving_s = time.perf_counter() - started
        last_s = [pool.submit(_task, run, name).result() for name in ("measure", "publish")]
    cells = " | ".join(f"{each:.1f} s" for each in (seconds["slice"], longest_s, solving_s, *last_s))
    print(f"| {batches[-1].stop:,} | {workers} | {len(batches)} | {cells} |", flush=True)
    return solving_s


def _task(run: pipeline.Run, name: str, batch: int | None = None) -> float:
    started = time.perf_counter()
    if batch is None:
        pipeline.STEPS[name](run)
    else:
        pipeline.solve_batch(run, batch)
    return time.perf_counter() - started


if __name__ == "__main__":
    main()
