"""The Compose file's services as plain processes on loopback, with its own commands, settings and health checks."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import requests

from tests.support.airflow.servers import Api, free_port, plain_environment, wait_for
from ttp_pipeline.scheduling.dag_files import write_dag_files
from ttp_pipeline.scheduling.local.family import ProcessFamily, stop_families

_TEST_SETTINGS = {
    "AIRFLOW__API__HOST": "127.0.0.1",
    "AIRFLOW__CELERY__WORKER_CONCURRENCY": "1",
    "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "30",
    "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT_DETECTION_INTERVAL": "2",
    "AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES": "1",
    "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "600",
}


class Cluster:
    def __init__(self, services, docker_folder, folder, cleanup):
        self.services, self.docker_folder, self.folder, self.cleanup = services, docker_folder, folder, cleanup
        self.ports = {"postgres": free_port(), "redis": free_port(), "api-server": free_port()}
        self.families = {}
        self.dags_folder = folder / "dags"
        password = services["api-server"]["environment"]["TTP_ADMIN_PASSWORD"]
        self.api = Api(f"http://127.0.0.1:{self.ports['api-server']}", password)

    def start(self, service, *options, name=None):
        """Start a service. Like a container, it has a home folder of its own."""
        name = name or service
        command = [self._localised(word) for word in self.services[service]["command"]]
        return self._spawn(name, [*command, *options], env=self._environment(service, name))

    def is_healthy(self, service, name=None):
        kind, *words = (self._localised(word) for word in self.services[service]["healthcheck"]["test"])
        command = ["sh", "-c", *words] if kind == "CMD-SHELL" else words
        return subprocess.run(command, env=self._environment(service, name or service)).returncode == 0

    def add_dags(self):
        """Install our DAGs in another folder, beside the manual's DAG that reacts to them."""
        page = (Path(__file__).parents[3] / "docs" / "how-to" / "operate.md").read_text()
        self.dags_folder.mkdir()
        (self.dags_folder / "after.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
        write_dag_files(self.dags_folder)

    def start_postgres(self):
        """PostgreSQL refuses to run as root, and no other user can enter root's temporary folders of pytest."""
        programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        data = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="ttp-postgres-")))
        owner = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}
        if owner:
            shutil.chown(data, "postgres")
        (data / "password").write_text(self.services["postgres"]["environment"]["POSTGRES_PASSWORD"])
        (data / "password").chmod(0o644)
        options = {"cwd": data, **owner}
        setup = ["-D", "db", "-U", "airflow", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale"]
        subprocess.run([programs / "initdb", *setup, "--no-sync"], check=True, **options)
        creation = b"CREATE DATABASE airflow"
        subprocess.run(
            [programs / "postgres", "--single", "-D", "db", "postgres"], input=creation, check=True, **options
        )
        listening = ["-h", "127.0.0.1", "-p", str(self.ports["postgres"]), "-k", data]
        self._spawn("postgres", [programs / "postgres", "-D", "db", "-F", *listening], **options)
        wait_for(lambda: self.is_healthy("postgres"), "PostgreSQL")

    def start_redis(self):
        shell, flag, script = map(self._localised, self.services["redis"]["command"])
        script += f" --bind 127.0.0.1 --port {self.ports['redis']}"
        self._spawn("redis", [shell, flag, script], env=self._environment("redis", "redis"), cwd=self.folder)
        wait_for(lambda: self.is_healthy("redis"), "Redis")

    def knows(self, dag_id):
        with suppress(requests.ConnectionError):
            return any(dag["dag_id"] == dag_id for dag in self.api.call("GET", "/dags")["dags"])

    def _spawn(self, name, command, **options):
        with (self.folder / f"{name}.log").open("wb") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True, **options)
        family = self.families[name] = ProcessFamily(process.pid)
        self.cleanup.callback(process.wait)
        # PostgreSQL's children are in sessions of their own, and it must live to end them.
        self.cleanup.callback((lambda: stop_families([family])) if name == "postgres" else family.kill)
        return process

    def _environment(self, service, name):
        home = self.folder / name
        home.mkdir(exist_ok=True)
        composed = {
            key: self._localised(value).replace("/opt/airflow", str(home))
            for key, value in self.services[service]["environment"].items()
            if value is not None
        }
        return {
            **plain_environment(home),
            **composed,
            **_TEST_SETTINGS,
            "AIRFLOW__CORE__DAGS_FOLDER": str(self.dags_folder),
            "AIRFLOW__API__PORT": str(self.ports["api-server"]),
            "PGPORT": str(self.ports["postgres"]),
            "HOSTNAME": name,
            "PATH": os.pathsep.join([str(self.docker_folder), str(Path(sys.executable).parent), os.environ["PATH"]]),
        }

    def _localised(self, text):
        addresses = {"postgres:5432": "postgres", "redis:6379": "redis", "api-server:8080": "api-server"}
        for address, service in ({"127.0.0.1:8080": "api-server"} | addresses).items():
            text = text.replace(address, f"127.0.0.1:{self.ports[service]}")
        return text.replace("redis-cli", f"redis-cli -p {self.ports['redis']}").replace("$$", "$")


@contextmanager
def running_cluster(services, docker_folder, folder, workers):
    """Services stop in the reverse of this order, so the workers go before Redis."""
    folder.mkdir()
    with ExitStack() as cleanup:
        cluster = Cluster(services, docker_folder, folder, cleanup)
        cluster.add_dags()
        cluster.start_postgres()
        cluster.start_redis()
        assert cluster.start("migrate").wait() == 0, (folder / "migrate.log").read_text()
        for service in ("api-server", "dag-processor", "scheduler"):
            cluster.start(service)
        for name in workers:
            # The log server would listen on every interface.
            cluster.start("worker", "--celery-hostname", name, "--skip-serve-logs", name=name)
        yield cluster
