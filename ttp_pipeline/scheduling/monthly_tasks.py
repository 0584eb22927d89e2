"""What each task of the monthly DAG does around its step.

The pipeline is imported inside each function, so that parsing the DAGs loads no heavy library.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Literal, TypedDict

from airflow.sdk import get_current_context

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.scheduling import which_month
from ttp_pipeline.scheduling.assets import late_events, table_assets
from ttp_pipeline.scheduling.failures import plain_failures
from ttp_pipeline.scheduling.messages import tell_operator
from ttp_pipeline.study import Study

if TYPE_CHECKING:
    from ttp_pipeline.pipeline import Run

log = logging.getLogger(__name__)

_LAST_ANSWER = "last_answer"
_STILL_FOR_S = 15


class BatchTicket(TypedDict):
    """What `slice` passes to `solve` through XCom."""

    index: int
    label: str


def pull(study: Study) -> bool:
    """False means that it is to be tried again later."""
    return _run_unless_late(study, "pull")


def clean(study: Study) -> bool:
    """False means that it is to be tried again later."""
    return _run_unless_late(study, "clean")


def conflate(study: Study) -> None:
    from ttp_pipeline import pipeline

    with _ready_for(study, "conflate") as run:
        pipeline.conflate(run)


def estimate(study: Study) -> None:
    from ttp_pipeline import pipeline

    with _ready_for(study, "estimate") as run:
        pipeline.estimate(run)


def slice_windows(study: Study) -> list[BatchTicket]:
    from ttp_pipeline import pipeline

    with _ready_for(study, "slice") as run:
        return [BatchTicket(index=batch.index, label=batch.label) for batch in pipeline.slice_windows(run)]


def solve(study: Study, batch: BatchTicket) -> None:
    from ttp_pipeline import pipeline
    from ttp_pipeline.scheduling.work_files import batches_of

    with _ready_for(study, "solve") as run:
        # A restored run may have fewer batches than it has tasks. If it has more, `measure` solves the rest.
        for planned in batches_of(run):
            if planned.index == batch["index"]:
                log.info("%s: solving %s", run.month, planned.label)
                pipeline.solve_batch(run, planned.index)


def measure(study: Study) -> None:
    from ttp_pipeline import pipeline

    with _ready_for(study, "measure") as run:
        pipeline.measure(run)


def publish(study: Study) -> str:
    """Returns the month, as the proof that `confirm` asks for."""
    from ttp_pipeline import pipeline
    from ttp_pipeline.pipeline.summary import summarise
    from ttp_pipeline.scheduling.outcome import publishing_alone
    from ttp_pipeline.scheduling.waiting import require_no_loss, shortfall_of

    with _ready_for(study, "publish") as run:
        summary, shortfall = summarise(run), shortfall_of(run)
        with publishing_alone(run):
            # `clean` has checked, but a cleared task may since have repeated it on other files.
            if not _accepts_partial():
                require_no_loss(run, shortfall)
            _require_not_called_off()
            pipeline.publish(run)
        _require_not_called_off()
        tell_operator(f"Warning: {shortfall.message}\n\n{summary}" if shortfall else str(summary))
    # A triggered run has no partition key of its own, and DAGs downstream should not have to care how a month came.
    events = get_current_context()["outlet_events"]
    for asset in table_assets(study):
        events[asset].add_partitions(str(run.month))
    return str(run.month)


def confirm(study: Study) -> None:
    """Airflow skips the remaining tasks of a run that is marked as failed, and then counts it as a success."""
    context = get_current_context()
    is_announced = _is_in_state("publish", "success") and context["ti"].xcom_pull(task_ids="publish")
    if is_announced and _is_in_state("report", "success"):
        return
    from ttp_pipeline.analysis.report import write_report
    from ttp_pipeline.scheduling.outcome import require_published

    with plain_failures():
        run = _current_run(study)
        if not is_announced:
            require_published(run, since=context["dag_run"].start_date or datetime.now(UTC))
        written = write_report(study, run.month)
    lead = "" if is_announced else f"`publish` was stopped too late: {run.month} is published. "
    tell_operator(f"{lead}The report is {written}")
    for asset in () if is_announced else table_assets(study):
        context["outlet_events"][late_events(study)].add(asset)


def discard(study: Study) -> None:
    from ttp_pipeline import pipeline
    from ttp_pipeline.scheduling.outcome import publishing_alone

    try:
        run = _current_run(study)
    except InputError:
        return  # `pull` has said so already, and has made no files.
    with plain_failures(), publishing_alone(run):
        pipeline.discard(run)


def report(study: Study) -> None:
    from ttp_pipeline.analysis.report import write_report

    with plain_failures():
        tell_operator(f"The report is {write_report(study, _current_month())}")


def _is_in_state(task_id: str, state: str) -> bool:
    task = get_current_context()["ti"]
    return bool(task.get_ti_count(task.dag_id, task_ids=[task_id], run_ids=[task.run_id], states=[state]))


def _require_not_called_off() -> None:
    """Airflow lets a task go on for some seconds after it is marked by hand."""
    if not _is_in_state("publish", "running"):
        raise InputError("The run was called off.")


def _accepts_partial() -> bool:
    return bool(get_current_context()["params"].get("accept_partial"))


def _current_month() -> Month:
    context = get_current_context()
    return which_month.month_of_run(context["params"]["month"], context["dag_run"].partition_key)


def _current_run(study: Study) -> "Run":
    from ttp_pipeline.pipeline import Run

    return Run(study, _current_month(), get_current_context()["run_id"])


@contextmanager
def _ready_for(study: Study, step: str) -> Iterator["Run"]:
    from ttp_pipeline.scheduling.work_files import restore_work_files

    with plain_failures():
        run = _current_run(study)
        restore_work_files(run, before=step)
        yield run


def _run_unless_late(study: Study, step: Literal["pull", "clean"]) -> bool:
    from ttp_pipeline.scheduling.waiting import Poll, run_unless_late

    context = get_current_context()
    memory = context["task_state_store"]
    last_answer = memory.get(_LAST_ANSWER)
    poll = Poll(
        now=datetime.now(UTC),
        is_scheduled=context["dag_run"].run_type == "scheduled",
        accepts_partial=_accepts_partial(),
        last_answer=datetime.fromisoformat(last_answer) if isinstance(last_answer, str) else None,
        still_for_s=_STILL_FOR_S,
    )
    with plain_failures():
        wait = run_unless_late(_current_run(study), step, poll)
    if wait:
        tell_operator(wait.reason, "waiting")
        if wait.feed_answered:
            memory.set(_LAST_ANSWER, poll.now.isoformat())
    return wait is None
