"""A finished run's work files are discarded, yet an operator may clear any one of its tasks."""

import logging
from collections.abc import Callable, Iterator
from functools import partial

from ttp_pipeline import pipeline
from ttp_pipeline.pipeline.steps import Sliced

log = logging.getLogger(__name__)


def restore_work_files(run: pipeline.Run, *, before: str) -> None:
    """Repeat those of the steps before the named one whose files are gone."""
    if next(_missing(run, before), None) is None:
        return
    # Cleared batches start together, and the first restores for all of them.
    with run.store.exclusive():
        for name, repeat in _missing(run, before):
            log.info("%s: repeating %s, whose work files are gone.", run.month, name)
            repeat()


def batches_of(run: pipeline.Run) -> list[pipeline.Batch]:
    """As the latest `slice` dealt them."""
    return run.recall("slice", Sliced).batches


def _missing(run: pipeline.Run, before: str) -> Iterator[tuple[str, Callable[[], object]]]:
    """Lazy, since the batches are known only once `slice` is restored."""
    for name, step in pipeline.steps_before(before).items():
        if name == "solve":
            for batch in batches_of(run):
                if not run.has_output("measure", batch.index):
                    yield f"the solve of {batch.label}", partial(pipeline.solve_batch, run, batch.index)
        elif not run.has_output(name):
            yield name, partial(step, run)
