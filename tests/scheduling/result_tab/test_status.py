import pytest

from ttp_pipeline.scheduling.result_tab.status import RunStatus, TaskStatus

SUMMARY = ("Pairs solved", "done")


@pytest.mark.parametrize("state", [None, "scheduled", "running", "skipped", "upstream_failed", "failed"])
def test_a_summary_is_not_shown_once_its_task_is_cleared_or_marked(state):
    status = RunStatus("failed", [TaskStatus("publish", state, *SUMMARY)])
    assert not status.has_published
    assert "Pairs solved" not in str(status.notices)


@pytest.mark.parametrize(("state", "is_shown"), [("up_for_reschedule", True), ("success", False), ("failed", False)])
def test_a_reason_to_wait_is_shown_only_during_the_wait(state, is_shown):
    assert ("Late" in str(RunStatus("running", [TaskStatus("clean", state, "Late", "waiting")]).notices)) == is_shown


def test_a_message_of_the_last_release_is_shown():
    assert RunStatus("success", [TaskStatus("publish", "success", "Pairs solved")]).has_published


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (RunStatus("queued", [], backfill="running", backfill_limit=2), "Max Active Runs is 2"),
        (RunStatus("queued", [], backfill="paused"), "Unpause its backfill"),
        (RunStatus("running", [], is_dag_paused=True), "the DAG is paused"),
        (RunStatus("running", [TaskStatus("solve", "running")] * 2), "under way: solve."),
        (RunStatus("success", [TaskStatus("publish", "success")]), "by hand"),
        (RunStatus("failed", [TaskStatus("publish", "success", *SUMMARY)]), "published, and then failed"),
    ],
)
def test_the_headline_gives_the_runs_state_and_its_cause(status, words):
    assert words in status.headline
