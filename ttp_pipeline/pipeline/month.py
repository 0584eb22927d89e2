"""A whole month on this machine."""

import logging
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import steps
from ttp_pipeline.pipeline.batches import load_kernels
from ttp_pipeline.pipeline.run import Run, owned
from ttp_pipeline.pipeline.summary import Summary, summarise
from ttp_pipeline.process.failures import machine_failures
from ttp_pipeline.process.memory import release_memory
from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.process.workers import BatchRunner, started_workers
from ttp_pipeline.steps.completeness import find_shortfall
from ttp_pipeline.study import Study

log = logging.getLogger(__name__)

_DOING = {"pull": "Pulling", "clean": "Cleaning", "conflate": "Conflating", "estimate": "Estimating"}
"""The steps that show no progress of their own."""


def run_month(study: Study, month: Month | str) -> Summary:
    """Run every step for one month, and publish it.

    The solves run in new processes, so a script must call this under `if __name__ == "__main__":`.

    Args:
        study: From `load_study`.
        month: Such as `2014-03`. If it is already published, its rows are replaced.

    Returns:
        What the run found.
    """
    run_id = f"cli__{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}_{uuid.uuid4().hex[:8]}"
    run = Run(study, Month.parse(month) if isinstance(month, str) else month, run_id, is_on_one_machine=True)
    with machine_failures(study), _no_trace_of_failure(study), owned(run):
        with ExitStack() as workers:
            for name, step in steps.steps_before("publish").items():
                if name == "conflate":
                    # Conflation leaves the other cores idle, so this is the cheapest time to start the workers.
                    job, cores = partial(steps.solve_batch, run), study.resources.worker_count
                    prepare = partial(load_kernels, run.folder)
                    run_batches = workers.enter_context(started_workers(job, cores, steps.most_batches(run), prepare))
                if name == "solve":
                    _solve(run, run_batches)
                    workers.close()
                    continue
                with progress_bar(f"{_DOING[name]} {run.month}") if name in _DOING else nullcontext():
                    step(run)
                release_memory()
        if shortfall := find_shortfall(study, run.month, steps.cleaned_tables(run).readings):
            log.warning("%s It is published as it is.", shortfall.message)
        summary = summarise(run)
        steps.publish(run)
    return summary


def _solve(run: Run, run_batches: BatchRunner) -> None:
    batches, started = run.recall("slice", steps.Sliced).batches, time.perf_counter()
    with progress_bar(f"Solving {batches[-1].stop} pairs", batches[-1].stop) as advance:
        run_batches(len(batches), advance)
    log.info("%s: solve took %.1f s, with the scoring of its batches", run.month, time.perf_counter() - started)


@contextmanager
def _no_trace_of_failure(study: Study) -> Iterator[None]:
    """If the run fails, remove the folders that it made and left empty."""

    def folders() -> list[Path]:
        # Deepest first, and never another run's unfinished cache entry.
        shelves = [*study.cache_folder.glob("downloads/*/"), *study.cache_folder.glob("*/")]
        return [*shelves, study.cache_folder, study.work_folder, study.local_folder, *study.local_folder.parents]

    existed = {folder for folder in folders() if folder.exists()}
    try:
        yield
    except BaseException:
        for folder in folders():
            if folder not in existed:
                with suppress(OSError):
                    folder.rmdir()
        raise
