"""Whole months, with the warehouse in a bucket."""

import csv
import itertools
import json
import shutil
import signal
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.bucket.seaweedfs import KEY_ID, SECRET
from tests.support.buckets import plain_duckdb
from tests.support.doomed import start_child
from tests.support.small_town import MARCH
from tests.support.warehouses import bucket_results, differing_tables, results
from ttp_pipeline import load_study, open_results, pipeline
from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import Run
from ttp_pipeline.storage.bucket.client import StoreError
from ttp_pipeline.storage.work_store import sweep_abandoned
from ttp_pipeline.warehouse.bucket import BucketWarehouse

pytestmark = pytest.mark.servers


@pytest.fixture
def on_disk(small_town):
    small_town.run()
    expected = results(small_town.warehouse, MARCH)
    assert len(expected["paths"])
    return expected


@pytest.fixture
def move_to(tmp_path, monkeypatch):
    """Go on as another machine, with a scratch disk of its own."""
    return lambda machine: monkeypatch.setenv("TTP_SCRATCH", str(tmp_path / f'disk "é" {machine}'))


def arguments(town, bucket):
    return ["run", town.study_file, "--month", MARCH, "--workers", 1, "--warehouse", bucket.warehouse]


def test_with_its_inputs_in_the_bucket_too_every_command_answers_as_on_disk(bucket, small_town, on_disk, ttp, tmp_path):
    for path in small_town.inputs.iterdir():
        bucket.write(bucket.root / "inputs" / path.name, path.read_bytes())
    study = tmp_path / "elsewhere" / "study.toml"
    study.parent.mkdir()
    text = small_town.study_file.read_text().replace('"inputs/', f'"{bucket.root}/inputs/')
    lines = [line for line in text.splitlines() if not line.startswith("warehouse")]
    study.write_text("\n".join([f'warehouse = "{bucket.warehouse}"', *lines]))

    assert ttp("check", study, "--month", MARCH).status == 0
    assert bucket.keys(bucket.warehouse) == []
    ran = ttp("run", study, "--month", MARCH, "--workers", 1)
    assert f"{bucket.warehouse}/ttp.duckdb" in ran.out
    assert differing_tables(on_disk, bucket_results(bucket, MARCH)) == []
    assert list(study.parent.iterdir()) == [study]

    (pair, *_), live = on_disk["paths"]["pair_id"].to_pylist(), tmp_path / "live.csv"
    live.write_text(f"link_id,travel_time_s\n{on_disk['link_times']['link_id'][0]},500\n")
    for command, *options in [
        ["query", "SELECT * EXCLUDE (mean_solve_ms) FROM method_errors ORDER BY ALL"],
        ["conflate"],
        ["closures", "--hour", 8],
        ["route", "--pair", pair, "--hour", 8, "--live", live],
    ]:
        answers = [ttp(command, file, *options) for file in (study, small_town.study_file)]
        assert (answers[0].status, answers[0].out) == (0, answers[1].out)
    ends = next(csv.DictReader((small_town.inputs / "pairs.csv").read_text().splitlines()))
    trip = ["--from={from_lon},{from_lat}".format(**ends), "--to={to_lon},{to_lat}".format(**ends), "--hour", 8]
    trips = [json.loads(ttp("trip", file, *trip, "--format", "json").out) for file in (study, small_town.study_file)]
    assert trips[0]["paths"] == trips[1]["paths"] != []
    for file, out in ((study, "bucket.csv"), (small_town.study_file, "disk.csv")):
        assert ttp("export", file, "pairs", "--month", MARCH, "--out", tmp_path / out).status == 0
    assert (tmp_path / "bucket.csv").read_bytes() == (tmp_path / "disk.csv").read_bytes()
    assert ttp("report", study).out.strip() == f"{bucket.warehouse}/reports/{MARCH}.html"

    with open_results(bucket.warehouse) as connection:
        described = str(connection.sql("FROM runs").fetchall())
    assert f"{bucket.root}/inputs/" in described
    stored = [bucket.read(bucket.warehouse / key).decode("latin-1") for key in bucket.keys(bucket.warehouse)]
    assert not [text for text in (*stored, described, ran.out, ran.err) if KEY_ID in text or SECRET in text]


def test_each_step_may_run_on_a_machine_that_has_only_the_bucket(bucket, small_town, on_disk, move_to, tmp_path):
    run = Run(small_town.study(warehouse=bucket.warehouse), Month.parse(MARCH), "manual__1")
    for name, step in pipeline.STEPS.items():
        move_to(name)
        assert not run.has_output(name, 0 if name == "solve" else None)
        step(run)
        shutil.rmtree(small_town.inputs, ignore_errors=True)
        if name != "solve":
            shutil.rmtree(run.study.local_folder)
    assert differing_tables(on_disk, bucket_results(bucket, MARCH)) == []
    with open_results(bucket.warehouse) as connection:
        (timings,) = connection.sql("SELECT json_keys(step_timings) FROM runs").fetchone()
    assert set(timings) == set(pipeline.steps_before("publish"))

    pipeline.discard(run)
    assert bucket.keys(bucket.warehouse / "_work") == []
    move_to("solve")
    left = run.folder
    assert left.is_dir()
    with Run(run.study, run.month, "manual__2").step("pull"):
        assert not left.exists()
    with pytest.raises(InputError, match="work files of the pull step are missing"):
        pipeline.clean(run)


def test_a_machine_never_uses_its_copy_of_a_step_that_was_run_again(bucket, small_town, move_to, monkeypatch):
    run = Run(small_town.study(warehouse=bucket.warehouse), Month.parse(MARCH), "manual__1")

    def write(machine, name):
        move_to(machine)
        with run.step("slice") as out:
            (out / name).touch()

    def read(machine):
        move_to(machine)
        return [path.name for path in run.output("slice").iterdir()]

    write("a", "first")
    assert read("b") == ["first"]
    write("c", "second")
    assert read("a") == read("b") == ["second"]
    with pytest.raises(FileNotFoundError):
        write("c", "no/such/folder")
    with pytest.raises(InputError, match="are missing"):
        read("a")

    sweep_abandoned(run.study.work_folder)
    assert bucket.keys(bucket.warehouse / "_work")
    monkeypatch.setattr("ttp_pipeline.storage.work_store._ABANDONED_AFTER_S", -60)
    sweep_abandoned(run.study.work_folder)
    assert bucket.keys(bucket.warehouse / "_work") == []


class Refresh:
    """A published month, and a change to its readings and k that a new run would bring in."""

    def __init__(self, town, bucket):
        self.town, self.bucket, self.log = town, bucket, town.study_file.with_name("log")
        town.set("solve", 'methods = ["top_picker"]')
        town.run(warehouse=bucket.warehouse)
        self.old = bucket_results(bucket, MARCH)
        town.set("solve", "k = 3")
        town.edit_readings(lambda readings, _: readings.assign(travel_time_s=readings["travel_time_s"] * 1.1))
        town.run()
        self.new = results(town.warehouse, MARCH)
        assert differing_tables(self.old, self.new)

    def is_new(self):
        """Fails unless the month is wholly the old or the new, in the files and in both kinds of views."""
        found = bucket_results(self.bucket, MARCH)
        is_new = not differing_tables(self.new, found)
        assert is_new or not differing_tables(self.old, found)
        sql = "SELECT (SELECT max(k) FROM paths), (SELECT max(k) FROM errors), settings ->> '$.solve.k[0]' FROM runs"
        with open_results(self.bucket.warehouse) as ours, plain_duckdb(self.bucket) as plain:
            assert ours.sql(sql).fetchall() == [(3, 3, "3") if is_new else (2, 2, "2")]
            assert plain.sql(sql).fetchall() in (ours.sql(sql).fetchall(), [(2, 2, "2")])
        return is_new


@pytest.mark.parametrize("kills", [4, pytest.param(99, marks=pytest.mark.extended)])
def test_a_run_killed_at_any_write_loses_nothing(bucket, small_town, kills):
    refresh = Refresh(small_town, bucket)
    saved = {key: bucket.read(bucket.warehouse / key) for key in bucket.keys(bucket.warehouse)}

    def run(kill_at=None):
        for key in bucket.keys(bucket.warehouse):
            bucket.s3.delete_object(Bucket="results", Key=(bucket.warehouse / key).key)
        for key, content in saved.items():
            bucket.write(bucket.warehouse / key, content)
        changes = itertools.count()

        def kill(request):
            if request.is_change and kill_at is not None and next(changes) >= kill_at:
                child.kill()
                return "stall"
            return None

        bucket.proxy.seen.clear()
        bucket.proxy.fault = kill
        child = start_child(arguments(small_town, bucket), refresh.log)
        child.join()
        bucket.proxy.fault = lambda _: None
        return child.exitcode

    assert run() == 0
    changes, outcomes = sum(request.is_change for request in bucket.proxy.seen), set()
    for point in sorted(set(np.linspace(1, changes - 1, kills, dtype=int))):
        assert run(point) == -signal.SIGKILL
        outcomes.add(is_new := refresh.is_new())
        small_town.run(warehouse=bucket.warehouse)
        assert refresh.is_new()
        assert len({key.split("/")[1] for key in bucket.keys(bucket.warehouse / "months")}) == 2 + is_new
        assert not list(small_town.study(warehouse=bucket.warehouse).work_folder.iterdir())
    assert outcomes == {True, False}


def test_two_runs_that_race_on_two_machines_leave_one_of_them_whole(bucket, small_town, move_to):
    refresh = Refresh(small_town, bucket)
    other = small_town.study_file.with_name("other.toml")
    other.write_text(small_town.study_file.read_text().replace("k = 3", "k = 1"))
    expected = {3: refresh.new}
    pipeline.run_month(load_study(other, workers=1), MARCH)
    expected[1] = results(small_town.warehouse, MARCH)
    both_upload, arrivals = threading.Barrier(2), itertools.count()

    def meet(request):
        if request.method == "PUT" and request.target.endswith("/paths.parquet") and next(arrivals) < 2:
            both_upload.wait(600)

    bucket.proxy.fault = meet
    children = []
    for study in (small_town.study_file, other):
        move_to(study.stem)
        children.append(start_child(["run", study, *arguments(small_town, bucket)[2:]], study.with_suffix(".log")))
    for child in children:
        child.join()
    assert [child.exitcode for child in children] == [0, 0]
    with plain_duckdb(bucket) as connection:
        (k,) = connection.sql("SELECT max(k) FROM paths").fetchone()
    assert differing_tables(expected[k], bucket_results(bucket, MARCH)) == []


def test_a_store_that_stalls_or_answers_503_loses_nothing(bucket, small_town, monkeypatch):
    refresh = Refresh(small_town, bucket)
    for fault, message in ((503, "answered 503"), ("stall", "did not answer in time")):
        with monkeypatch.context() as impatient:
            impatient.setenv("AWS_MAX_ATTEMPTS", "1")

            def publish_impatiently(self, month, files, publish=BucketWarehouse.publish, fault=fault):
                # Every request from here on fails, so the short time-out cuts off none that would have passed.
                bucket.proxy.fault = lambda _: fault
                impatient.setenv("TTP_S3_TIMEOUT_S", "0.2" if fault == "stall" else "600")
                publish(self, month, files)

            impatient.setattr(BucketWarehouse, "publish", publish_impatiently)
            with pytest.raises(StoreError, match=message):
                small_town.run(warehouse=bucket.warehouse)
        bucket.proxy.fault = lambda _: None
        assert not refresh.is_new()

    monkeypatch.setattr("botocore.endpoint.time", SimpleNamespace(sleep=lambda _: None))
    tried, faults = set(), itertools.cycle([503, "lose reply", 500])
    bucket.proxy.fault = lambda request: None if request in tried else tried.add(request) or next(faults)
    small_town.run(warehouse=bucket.warehouse)
    bucket.proxy.fault = lambda _: None
    assert refresh.is_new()


@pytest.mark.parametrize(
    ("variables", "name", "message"),
    [
        ({"AWS_SECRET_ACCESS_KEY": "another-secret"}, "results", "refuses the credentials"),
        ({"AWS_ACCESS_KEY_ID": "another-key"}, "results", "refuses the credentials"),
        ({"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""}, "results", "no credentials"),
        ({}, "missing", "has no bucket 'missing'"),
        ({"AWS_PROFILE": "missing"}, "results", "profile"),
        ({"AWS_ENDPOINT_URL": "no address"}, "results", "AWS_ENDPOINT_URL must be"),
        ({"TTP_S3_TIMEOUT_S": "soon"}, "results", "must be a number"),
    ],
)
def test_a_wrong_setting_gets_one_message(bucket, small_town, ttp, monkeypatch, variables, name, message):
    for variable, value in variables.items():
        monkeypatch.setenv(variable, value)
    for command, *options in (["run", "--month", MARCH], ["query", "FROM runs"], ["conflate"]):
        outcome = ttp(command, small_town.study_file, *options, "--warehouse", f"s3://{name}/{bucket.warehouse.key}")
        assert (outcome.status, outcome.err.count("\n")) == (2, 1), outcome.err
        assert message in outcome.err
        assert not [key for key in (KEY_ID, SECRET, "another-") if key in outcome.err]
    assert [each["Name"] for each in bucket.s3.list_buckets()["Buckets"]] == ["results"]
