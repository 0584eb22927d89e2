"""An Airflow that somebody already runs, with a DAG of theirs, started by Airflow's own commands."""

import json
import secrets
import subprocess
import sys
from contextlib import contextmanager, suppress

import requests

from tests.support.airflow.servers import Api, free_port, plain_environment, wait_for
from ttp_pipeline.scheduling.local.component import Component, stop_components

THEIR_DAG = """
from airflow.sdk import DAG, task

with DAG("theirs"):
    task(lambda: None, task_id="work")()
"""


class OwnAirflow:
    def __init__(self, home):
        self.home, self.dags_folder, port = home, home / "dags", free_port()
        self.api = Api(f"http://127.0.0.1:{port}", secrets.token_hex(8))
        self.dags_folder.mkdir(parents=True)
        (self.dags_folder / "theirs.py").write_text(THEIR_DAG)
        (home / "passwords.json").write_text(json.dumps({"admin": self.api.password}))
        settings = {
            "CORE__DAGS_FOLDER": self.dags_folder,
            "CORE__PARALLELISM": 3,
            "CORE__MIN_SERIALIZED_DAG_UPDATE_INTERVAL": 0,
            "CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": home / "passwords.json",
            "DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{home}/airflow.db?timeout=60",
            "API__HOST": "127.0.0.1",
            "API__PORT": port,
            "API__BASE_URL": self.api.url,
            "API_AUTH__JWT_SECRET": secrets.token_hex(64),
            "WORKERS__EXECUTION_API_TIMEOUT": 60,
            "DAG_PROCESSOR__PARSING_PROCESSES": 1,
            "DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": 600,
        }
        self.environment = plain_environment(home) | {f"AIRFLOW__{key}": str(value) for key, value in settings.items()}
        self.command("db", "migrate")

    def command(self, *arguments):
        done = subprocess.run(
            [sys.executable, "-m", "airflow", *arguments], env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr

    @contextmanager
    def running(self, dag_ids):
        """Yields once it has read these DAGs."""
        components = []

        def start(*arguments):
            components.append(Component(arguments, self.environment, self.home / f"{arguments[0]}.log"))

        def has_the_dags():
            assert all(each.is_running() for each in components), f"see the logs in {self.home}"
            with suppress(requests.ConnectionError):
                return set(dag_ids) <= {dag["dag_id"] for dag in self.api.call("GET", "/dags")["dags"]}

        try:
            start("api-server")
            start("dag-processor")
            start("scheduler", "--skip-serve-logs")
            wait_for(has_the_dags, "the DAGs", every_s=1)
            yield self.api
        finally:
            stop_components(components)
