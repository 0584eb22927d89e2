"""How tasks fail: bad input at once, late readings after a wait, and anything else after some retries."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from airflow.sdk.exceptions import AirflowException, AirflowFailException

from ttp_pipeline.errors import InputError, TtpError
from ttp_pipeline.study import Study

log = logging.getLogger(__name__)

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
        "timeout": timedelta(days=study.schedule.wait_days + 31),
    }


@contextmanager
def plain_failures() -> Iterator[None]:
    """Log our own errors without their causes, which may hold a URL's secrets, and do not retry bad input."""
    try:
        yield
    except TtpError as error:
        log.error("%s", error)
        failure = AirflowFailException if isinstance(error, InputError) else AirflowException
        raise failure(str(error)) from None
