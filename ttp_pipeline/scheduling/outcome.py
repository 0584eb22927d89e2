"""A run that is marked as failed stops some seconds later, perhaps after it has published. The warehouse decides."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from ttp_pipeline.errors import InputError
from ttp_pipeline.pipeline import Run
from ttp_pipeline.process.failures import machine_failures
from ttp_pipeline.warehouse.kinds import warehouse_at


@contextmanager
def publishing_alone(run: Run) -> Iterator[None]:
    """Keeps the tasks that end a run from looking at the month, or removing its files, while `publish` is at work."""
    with machine_failures(run.study), run.store.exclusive():
        yield


def require_published(run: Run, since: datetime) -> None:
    """Raise unless the month holds what this run published after `since`, and then finish what it left undone."""
    warehouse = warehouse_at(run.study.warehouse)
    with publishing_alone(run):
        warehouse.finish_interrupted()
        published = warehouse.run(run.month) if run.month in warehouse.months() else None
    way_on = "To go on, clear its first unfinished task with Downstream."
    if published is None or published["run_id"] != run.run_id:
        raise InputError(f"This run published nothing. {way_on}")
    if published["published_at"] < since:
        raise InputError(
            f"Since it was cleared, this run has published nothing. {run.month} keeps what it published at "
            f"{published['published_at']:%Y-%m-%d %H:%M} UTC. {way_on}"
        )
    warehouse.update_catalog()
