import json
import signal
from functools import partial

import psutil
import pytest
import yaml

from benchmarks.bucket.seaweedfs import KEY_ID, SECRET
from tests.support.airflow.cluster import running_cluster
from tests.support.airflow.servers import wait_for
from tests.support.airflow.studies import assert_same_as_ttp_run, town_study
from tests.support.warehouses import bucket_results, differing_tables, results, snapshot
from ttp_pipeline import load_study, run_month

DAG_ID = "ttp_aarhus_monthly"
MONTH = "2023-12"
BATCHES = "_work/*/solve-*/"
WORKERS = ("worker-1", "worker-2")


@pytest.mark.servers
def test_workers_that_share_only_a_bucket_survive_a_kill(tmp_path, bucket, compose, monkeypatch):
    study, services = compose("--bucket", str(bucket.root))
    bucket.warehouse = bucket.root / "aarhus"
    # The connection is the only place where the workers can find the store.
    for variable in bucket.variables:
        monkeypatch.delenv(variable)
    services["worker"]["environment"]["TTP_S3_CONNECTION"] = "results"
    extra = json.dumps({"endpoint_url": bucket.variables["AWS_ENDPOINT_URL"]})
    connection = {"connection_id": "results", "conn_type": "aws", "login": KEY_ID, "password": SECRET, "extra": extra}
    before = snapshot(study.parent)

    with running_cluster(services, tmp_path / "docker", tmp_path / "cluster", WORKERS) as cluster:
        wait_for(partial(cluster.knows, DAG_ID), DAG_ID)
        cluster.api.call("POST", "/connections", connection)
        run = run_and_kill_a_worker(cluster, tmp_path / "cluster", f"worker-*/scratch/s3/results/*/aarhus/{BATCHES}")
        xcom = cluster.api.call("GET", f"{run.path}/taskInstances/slice/xcomEntries/return_value")

    assert snapshot(study.parent) == before
    assert all((tmp_path / "cluster" / name / "scratch" / "s3").is_dir() for name in WORKERS)
    assert bucket.keys(bucket.warehouse / "_work") == []
    assert bucket.keys(bucket.warehouse / "reports") == [f"{MONTH}.html", "index.html"]
    logs = [path.read_text() for path in (tmp_path / "cluster").rglob("*.log")]
    assert any("solving pairs" in log for log in logs)
    assert not [text for text in (*logs, str(xcom)) if SECRET in text or KEY_ID in text]
    run_month(on_disk := load_study(study, workers=1), MONTH)
    assert differing_tables(results(on_disk.warehouse, MONTH), bucket_results(bucket, MONTH)) == []


@pytest.mark.servers
@pytest.mark.extended
def test_workers_that_share_a_folder_survive_a_kill(tmp_path, compose):
    study, services = compose()
    warehouse = study.parent / "warehouse"
    with running_cluster(services, tmp_path / "docker", tmp_path / "cluster", WORKERS) as cluster:
        cluster.start("triggerer")
        run_and_kill_a_worker(cluster, warehouse, BATCHES)
        wait_for(partial(cluster.is_healthy, "triggerer"), "a healthy triggerer")
    assert_same_as_ttp_run(study, warehouse, [MONTH])
    assert not list((warehouse / "_work").glob(f"{MONTH}-*"))


@pytest.fixture
def compose(tmp_path, write_env, compose_config):
    """A study, and the services that `write-env` sets up for it with these options."""

    def set_up(*options):
        # The synthetic town takes the name that the example in the docs listens for.
        size = {"pairs": 12, "hours": (7, 8, 17), "sections": "[resources]\nbatch_pairs = 4"}
        study = town_study(tmp_path / "studies", [MONTH], name="aarhus", **size)
        write_env(*options, study.parent, study).check_returncode()
        return study, yaml.safe_load(compose_config().stdout)["services"]

    return set_up


def run_and_kill_a_worker(cluster, folder, batch_folders):
    for dag_id in (DAG_ID, "after_ttp"):
        wait_for(partial(cluster.knows, dag_id), dag_id)
        cluster.api.unpause(dag_id)
    run = cluster.api.trigger(DAG_ID, MONTH)
    run.wait_for_task("slice", "queued", "running", "success")
    victim, batch = kill_a_worker_in_a_solve(cluster, partial(folder.glob, batch_folders))

    # While the scheduler waits for the dead worker's heartbeat.
    (survivor,) = set(WORKERS) - {victim}
    for service, name in [("api-server", None), ("scheduler", None), ("dag-processor", None), ("worker", survivor)]:
        wait_for(partial(cluster.is_healthy, service, name), f"a healthy {service}")

    run.assert_succeeds()
    solves = run.tasks("solve")
    assert len(solves) == 3
    assert solves[batch]["try_number"] > 1
    (downstream,) = wait_for(lambda: cluster.api.runs("after_ttp"), "the DAG that listens for results")
    assert downstream["partition_key"] == MONTH
    return run


def kill_a_worker_in_a_solve(cluster, batch_folders):
    """Freeze the workers once a batch has begun, check that it has written nothing, and kill the one that has it."""

    def unfinished_batches():
        return [out for out in batch_folders() if not any(out.glob("*.parquet"))]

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
