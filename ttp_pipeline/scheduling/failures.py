"""How tasks fail: bad input at once, late readings after a wait, and anything else after some retries."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from airflow.sdk.exceptions import AirflowException, AirflowFailException

from ttp_pipeline.errors import InputError, TtpError
from ttp_pipeline.scheduling.connection import use_connection
from ttp_pipeline.scheduling.messages import tell_operator
from ttp_pipeline.study import Study

RETRIES = {
    "retries": 3,
    "retry_delay": timedelta(seconds=15),
    "retry_exponential_backoff": 2,
    "max_retry_delay": timedelta(hours=1),
}
# Enough to sit out a server that is down for two hours.
DOWNLOAD_RETRIES = 9


def waiting_settings(study: Study) -> dict[str, Any]:
    """For a sensor. The task applies the deadline itself, so Airflow's own lies beyond it."""
    return {
        "poke_interval": timedelta(minutes=study.schedule.poll_minutes),
        "timeout": timedelta(days=36_500),
    }


@contextmanager
def plain_failures() -> Iterator[None]:
    """Surrounds every task's work. Errors lose their causes, which may hold a URL's secrets. Bad input is final."""
    try:
        use_connection()
        yield
    except TtpError as error:
        tell_operator(str(error), "error")
        failure = AirflowFailException if isinstance(error, InputError) else AirflowException
        raise failure(str(error)) from None
