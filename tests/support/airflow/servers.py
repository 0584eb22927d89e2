"""Start Airflow, wait for it, and talk to its REST API."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import psutil
import requests

from ttp_pipeline.resources import DAGS_FOLDER

PATIENCE_S = 600


def wait_for(condition, what, *, every_s=0.5):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(every_s)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def plain_environment(home, *study_files):
    """That of someone who only points their own Airflow at the DAG folder."""
    return {name: value for name, value in os.environ.items() if not name.startswith(("AIRFLOW", "TTP_"))} | {
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__DAGS_FOLDER": str(DAGS_FOLDER),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": str(PATIENCE_S),
        "AIRFLOW__CORE__HOSTNAME_CALLABLE": "socket.gethostname",
        "TTP_STUDIES": os.pathsep.join(map(str, study_files)),
        "TTP_OFFLINE": "1",
        "no_proxy": "127.0.0.1",
    }


def preload_the_pipeline(home):
    (home / "plugins").mkdir(parents=True, exist_ok=True)
    shutil.copy(Path(__file__).with_name("preload.py"), home / "plugins")


def living(processes):
    """Those of `processes` that have not ended."""

    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if is_alive(process)]


@dataclass
class Api:
    url: str
    password: str
    token: str = ""

    def send(self, method, path, body=None):
        # A session a call: a kept connection can be closed by the server just as it is used again.
        with requests.Session() as session:
            session.trust_env = False
            headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
            return session.request(method, self.url + path, json=body, headers=headers, timeout=PATIENCE_S)

    def call(self, method, path, body=None):
        if not self.token:
            login = self.send("POST", "/auth/token", {"username": "admin", "password": self.password})
            self.token = login.json()["access_token"]
        for _ in range(5):
            # SQLite has one writer at a time, and Airflow undoes a request that had to wait too long.
            if "Database error" not in (reply := self.send(method, f"/api/v2{path}", body)).text:
                break
        assert reply.ok, f"{method} {path}: {reply.status_code} {reply.text}"
        return reply.json()

    def unpause(self, dag_id):
        self.call("PATCH", f"/dags/{dag_id}", {"is_paused": False})

    def trigger(self, dag_id, month=None, **fields):
        body = {"logical_date": None, "conf": {"month": month} if month else {}} | fields
        return DagRun(self, dag_id, self.call("POST", f"/dags/{dag_id}/dagRuns", body)["dag_run_id"])

    def runs(self, dag_id):
        return self.call("GET", f"/dags/{dag_id}/dagRuns?order_by=id")["dag_runs"]


@dataclass
class DagRun:
    api: Api
    dag_id: str
    run_id: str

    @property
    def quoted_id(self):
        return quote(self.run_id)

    @property
    def path(self):
        return f"/dags/{self.dag_id}/dagRuns/{self.quoted_id}"

    def call_off(self):
        self.api.call("PATCH", self.path, {"state": "failed"})

    def tasks(self, task_id):
        return self.api.call("GET", f"{self.path}/taskInstances?task_id={task_id}&order_by=map_index")["task_instances"]

    def task(self, task_id):
        (task,) = self.tasks(task_id)
        return task

    def log(self, task_id):
        return self._log(self.task(task_id))

    def result_tab(self):
        return self.api.send("GET", f"/ttp/result?dag_id={self.dag_id}&run_id={quote(self.run_id)}").text

    def clear(self, task_id):
        """With its downstream, as the UI does by default."""
        clearing = {"dag_run_id": self.run_id, "task_ids": [task_id], "include_downstream": True, "only_failed": False}
        self.api.call("POST", f"/dags/{self.dag_id}/clearTaskInstances", clearing | {"dry_run": False})

    def state(self):
        return self.api.call("GET", self.path)["state"]

    def outcome(self):
        """Wait for the run's end."""
        wait_for(lambda: self.state() in ("success", "failed"), f"the end of {self.run_id}", every_s=2)
        return self.state()

    def assert_succeeds(self):
        assert self.outcome() == "success", self._failures()

    def wait_for_task(self, task_id, *states):
        """Wait for the task, or one of its batches, to be in one of the states, and return it."""

        def found():
            assert self.state() != "failed", self._failures()
            return next((task for task in self.tasks(task_id) if task["state"] in states), None)

        return wait_for(found, f"{task_id} to be {states}", every_s=2)

    def _failures(self):
        failed = self.api.call("GET", f"{self.path}/taskInstances?state=failed")["task_instances"]
        return {task["task_id"]: re.findall("'exc_value': (.*?), 'exc_notes'", self._log(task)) for task in failed}

    def _log(self, task):
        path = f"{self.path}/taskInstances/{task['task_id']}/logs/{task['try_number']}?map_index={task['map_index']}"
        return str(self.api.call("GET", path)["content"])


@dataclass
class Launched:
    process: subprocess.Popen
    api: Api

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)


@contextmanager
def ttp_airflow(*arguments):
    """Run `ttp airflow`, and yield once it has said how to log in."""
    command = [sys.executable, "-m", "ttp_pipeline", "airflow", *map(str, arguments), "--port", str(free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            greeting = "".join(process.stdout.readline() for _ in range(3))
            found = re.search(r"(http://\S+)\s+Username: admin\s+Password: (\S+)", greeting)
            assert found, "`ttp airflow` did not start"
            yield Launched(process, Api(*found.groups()))
        finally:
            process.terminate()
