import signal
from functools import partial

import psutil
import pytest
import yaml

from tests.airflow_support.cluster import running_cluster
from tests.airflow_support.servers import wait_for
from tests.airflow_support.studies import assert_same_as_ttp_run, town_study

DAG_ID = "ttp_aarhus_monthly"
WORKERS = ("worker-1", "worker-2")


@pytest.mark.servers
def test_a_worker_killed_during_a_solve_changes_no_row(tmp_path, docker_folder, write_env, compose_config):
    shared = tmp_path / "shared"
    # The synthetic town takes the name that the example in the docs listens for.
    size = {"pairs": 12, "hours": (7, 8, 17), "sections": "[resources]\nbatch_pairs = 4"}
    study = town_study(shared, ["2023-12"], name="aarhus", **size)
    write_env(shared, study).check_returncode()
    services = yaml.safe_load(compose_config().stdout)["services"]
    warehouse = shared / "warehouse"

    with running_cluster(services, docker_folder, tmp_path / "cluster", WORKERS) as cluster:
        for dag_id in (DAG_ID, "after_ttp"):
            wait_for(partial(cluster.knows, dag_id), dag_id)
            cluster.api.unpause(dag_id)
        run = cluster.api.trigger(DAG_ID, "2023-12")
        victim, batch = kill_a_worker_in_a_solve(cluster, warehouse / "_work")

        # While the scheduler waits for the dead worker's heartbeat.
        (survivor,) = set(WORKERS) - {victim}
        for service, name in [("api-server", None), ("scheduler", None), ("dag-processor", None), ("worker", survivor)]:
            wait_for(partial(cluster.is_healthy, service, name), f"a healthy {service}")

        run.assert_succeeds()
        solves = run.tasks("solve")
        assert len(solves) == 3
        assert solves[batch]["try_number"] > 1
        (downstream,) = wait_for(lambda: cluster.api.runs("after_ttp"), "the DAG that listens for results")
        assert downstream["partition_key"] == "2023-12"

    assert_same_as_ttp_run(study, warehouse, ["2023-12"])
    assert not list((warehouse / "_work").glob("2023-12-*"))


def kill_a_worker_in_a_solve(cluster, work_folder):
    """Freeze the workers once a batch has begun, check that it is still unfinished, and kill the one that has it."""

    def unfinished_batches():
        return [out for out in work_folder.glob("*/solve-*/") if not out.with_suffix(".seconds").exists()]

    def attempt():
        if not unfinished_batches():
            return None
        try:
            for name in WORKERS:
                cluster.families[name].send(signal.SIGSTOP)
            for out in unfinished_batches():
                batch = int(out.name.removeprefix("solve-"))
                if name := worker_of(cluster, batch):
                    cluster.families[name].kill()
                    return name, batch
            return None
        finally:
            for name in WORKERS:
                cluster.families[name].send(signal.SIGCONT)

    return wait_for(attempt, "a solve in progress", every_s=0.02)


def worker_of(cluster, batch):
    """A task's supervisor holds its log open."""
    log_folder = f"/task_id=solve/map_index={batch}/"
    for name in WORKERS:
        for pid in cluster.families[name].members():
            try:
                if any(log_folder in file.path for file in psutil.Process(pid).open_files()):
                    return name
            except psutil.NoSuchProcess:
                continue
    return None
