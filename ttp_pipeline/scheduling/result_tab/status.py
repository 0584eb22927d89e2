"""What the Result tab says of a run, from the states that Airflow has now. Nothing here imports Airflow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

MESSAGE_KEY = "message"
Ending = Literal["done", "waiting", "error"]

_ENDINGS: dict[str | None, tuple[Ending, str]] = {
    "success": ("done", "success"),
    "up_for_reschedule": ("waiting", "waiting"),
    "up_for_retry": ("error", "will be retried"),
    "failed": ("error", "failed"),
}
"""A task's state, the ending that leads to it, and its name on the tab."""


class TaskStatus(NamedTuple):
    task_id: str
    state: str | None
    text: str | None = None
    """Its last message, which outlasts clearing the task or marking it by hand."""
    ending: str | None = None


class Notice(NamedTuple):
    task_id: str
    label: str
    text: str


@dataclass(frozen=True)
class RunStatus:
    state: str
    tasks: Sequence[TaskStatus]
    is_dag_paused: bool = False
    backfill: Literal["running", "paused", "cancelled"] | None = None
    backfill_limit: int | None = None
    """Its Max Active Runs, if that many are running."""

    def has_done(self, task_id: str) -> bool:
        """Whether the task itself said that it succeeded, and has not been cleared since."""
        return any(notice[:2] == (task_id, "success") for notice in self.notices)

    @property
    def has_published(self) -> bool:
        # `confirm` speaks only if it had to finish the job.
        return self.has_done("publish") or self.has_done("confirm")

    @property
    def notices(self) -> list[Notice]:
        """What the tasks said that still holds."""
        notices = []
        for task in self.tasks:
            ending, label = _ENDINGS.get(task.state, (None, ""))
            if ending and task.text and task.ending in (ending, None):
                notices.append(Notice(task.task_id, label, task.text))
            elif ending == "error":
                notices.append(Notice(task.task_id, label, "It was stopped, or its log has the reason."))
        return list(dict.fromkeys(notices))

    @property
    def headline(self) -> str:
        if self.state == "queued":
            return f"The run is queued. {self._why_queued}".strip()
        if self.state == "running":
            doing = sorted({task.task_id for task in self.tasks if task.state == "running"})
            if self.is_dag_paused:
                return "The run stands still, because the DAG is paused."
            if any(task.state == "up_for_reschedule" for task in self.tasks):
                return "The run is waiting for its readings."
            return f"The run is under way{': ' if doing else ''}{', '.join(doing)}."
        if self.has_published:
            return "The run published its month." if self.state == "success" else "The run published, and then failed."
        if self.state == "success":
            return "The run was marked as a success by hand."
        if self.backfill == "cancelled" and not any(task.state for task in self.tasks):
            return "The run was cancelled with its backfill before it began."
        return "The run failed or was called off."

    @property
    def _why_queued(self) -> str:
        if self.backfill == "cancelled":
            return "Airflow never starts it, since its backfill was cancelled. Delete it, and backfill its month again."
        if self.is_dag_paused:
            return "Unpause the DAG to start it."
        if self.backfill == "paused":
            return "Unpause its backfill to start it."
        if self.backfill_limit:
            return (
                f"Its backfill's Max Active Runs is {self.backfill_limit}, and that many are active. "
                "A run that waits for its readings counts as active."
            )
        return ""
