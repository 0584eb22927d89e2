"""Start Airflow's components one by one, watch them, and stop them.

`airflow standalone` would serve logs on every interface, and leave its children behind on SIGTERM.
"""

import http.client
import json
import logging
import os
import signal
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from typing import Any
from urllib.parse import quote

from ttp_pipeline.errors import InputError, TtpError
from ttp_pipeline.local_airflow.component import Component
from ttp_pipeline.local_airflow.home import HOST, USER, Home
from ttp_pipeline.local_airflow.watchdog import watchdog

_START_TIMEOUT_S = 900
_POLL_S = 1
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

log = logging.getLogger(__name__)


class _StopRequestedError(Exception):
    pass


def serve(
    home: Home,
    *,
    port: int,
    tasks: int,
    variables: dict[str, str],
    dag_ids: Sequence[str],
    announce: Callable[[], None],
) -> None:
    """Run Airflow until a signal stops it. `announce` is called once the DAGs can be seen in the UI."""
    _require_free_port(port)
    with home.claimed(), watchdog() as guard, _noted_signals() as signals, ExitStack() as cleanup:
        password = home.password()
        home.configure(port, tasks)
        environment = home.environment() | variables
        services: list[Component] = []

        def start(*arguments: str) -> Component:
            component = Component(arguments, environment, home.log_folder / f"{arguments[0]}.log")
            cleanup.callback(component.stop)
            guard(component.process.pid)
            return component

        def wait_until(condition: Callable[[], bool], timeout_s: float = _START_TIMEOUT_S) -> None:
            deadline = time.monotonic() + timeout_s
            while not signals:
                for service in services:
                    if not service.is_running():
                        raise service.failure()
                if condition():
                    return
                if time.monotonic() > deadline:
                    raise TtpError(f"Airflow did not start in {timeout_s:g} s. See the logs in {home.log_folder}.")
                time.sleep(_POLL_S)
            log.info("Stopping Airflow.")
            raise _StopRequestedError

        with suppress(_StopRequestedError):
            log.info("Starting Airflow. Its logs are in %s.", home.log_folder)
            migrated = home.folder / f"migrated-{version('apache-airflow-core')}"
            if not (migrated.exists() and (home.folder / "airflow.db").exists()):
                migration = start("db", "migrate")
                wait_until(lambda: not migration.is_running())
                if migration.process.returncode:
                    raise migration.failure()
                migrated.touch()
            services += [start("api-server"), start("dag-processor")]
            wait_until(lambda: _request(port, "/api/v2/monitor/health") is not None)
            # Only now, since a task that starts before the API server answers would fail.
            services.append(start("scheduler", "--skip-serve-logs"))
            wait_until(lambda: _is_ready(port, password, dag_ids))
            announce()
            wait_until(lambda: False, timeout_s=float("inf"))


def _require_free_port(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise InputError(f"Cannot listen on {HOST}:{port} ({reason}). Choose another with --port.") from None


@contextmanager
def _noted_signals() -> Iterator[list[int]]:
    """Collect the stop signals instead of acting on them, so that a second Ctrl-C cannot cut the clean-up short."""
    noted: list[int] = []
    # `nohup` asks that a closed terminal be ignored.
    numbers = [n for n in _STOP_SIGNALS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, lambda received, _: noted.append(received)) for number in numbers}
    try:
        yield noted
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _is_ready(port: int, password: str, dag_ids: Sequence[str]) -> bool:
    health = _request(port, "/api/v2/monitor/health")
    if not health or health["scheduler"]["status"] != "healthy":
        return False
    login = _request(port, "/auth/token", body={"username": USER, "password": password})
    return bool(login) and all(
        _request(port, f"/api/v2/dags/{quote(dag_id)}/details", token=login["access_token"]) for dag_id in dag_ids
    )


def _request(port: int, path: str, *, token: str = "", body: dict[str, str] | None = None) -> Any:
    """The JSON reply of Airflow's API, or None while it does not answer."""
    headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    try:
        with closing(http.client.HTTPConnection(HOST, port, timeout=10)) as connection:
            connection.request("POST" if body else "GET", path, json.dumps(body) if body else None, headers)
            reply = connection.getresponse()
            return json.load(reply) if reply.status < 300 else None
    except (OSError, http.client.HTTPException, ValueError):
        return None
