"""The collecting DAG's one task."""

import os

from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowNotFoundException

from ttp_pipeline.errors import DownloadError, InputError
from ttp_pipeline.scheduling.messages import tell_operator
from ttp_pipeline.sources.collect import collect_once, feed_trouble
from ttp_pipeline.sources.collect.secrets import secret_names
from ttp_pipeline.sources.collect.status import describe
from ttp_pipeline.study import Study


def poll_feed(study: Study) -> None:
    """Poll once. Raises if the feed has stopped or frozen."""
    for name in secret_names(study):
        if not os.environ.get(name):
            os.environ[name] = _password_of(name)
    record = collect_once(study)
    outcome = describe(record) if record else "not polled: the server has asked for a wait."
    if trouble := feed_trouble(study, record):
        raise DownloadError(f"{trouble} This poll: {outcome}")
    tell_operator(f"This poll: {outcome}")


def _password_of(name: str) -> str:
    """Airflow masks a connection's password in the task's log."""
    for connection_id in dict.fromkeys((name, name.lower())):
        try:
            if password := Connection.get(connection_id).password:
                return str(password)
        except AirflowNotFoundException:
            continue
    raise InputError(f"${{{name}}} is neither an environment variable nor an Airflow connection that has a password.")
