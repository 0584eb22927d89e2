"""What a task tells the operator: in its log, and on the run's Result tab."""

import logging

from airflow.sdk import get_current_context

from ttp_pipeline.scheduling.result_tab.status import MESSAGE_KEY, Ending

log = logging.getLogger(__name__)


def tell_operator(text: str, ending: Ending = "done") -> None:
    """Say how this attempt of a task ends. The tab shows it for as long as the task's state agrees."""
    log.log(logging.ERROR if ending == "error" else logging.INFO, "%s", text)
    get_current_context()["ti"].xcom_push(MESSAGE_KEY, {"text": text, "ending": ending})
