"""Publishing to a bucket: at every moment, and whatever the store does, a month is one run's."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from benchmarks.bucket.seaweedfs import KEY_ID, SECRET
from tests.support.buckets import plain_duckdb
from ttp_pipeline import open_results
from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.storage.bucket.client import StoreError
from ttp_pipeline.warehouse.kinds import warehouse_at
from ttp_pipeline.warehouse.layout import TABLES

pytestmark = pytest.mark.servers

MARCH, APRIL = Month(2024, 3), Month(2024, 4)
WHOSE = "SELECT month, run_id FROM runs UNION ALL SELECT month, pair_id FROM paths"


@pytest.fixture
def publish(bucket, tmp_path):
    """Publish two tables that each hold only the run's name."""

    def publish(run, month=MARCH):
        files = {"runs": tmp_path / f"{run}-runs", "paths": tmp_path / f"{run}-paths"}
        for path, column in zip(files.values(), ("run_id", "pair_id"), strict=True):
            pq.write_table(pa.table({column: [run]}), path)
        warehouse_at(bucket.warehouse).publish(month, files)

    return publish


def runs_seen(connection):
    rows = sorted(connection.sql(WHOSE).fetchall())
    assert rows[::2] == rows[1::2], "the tables are of different runs"
    return dict(rows)


def ours(bucket):
    with open_results(bucket.warehouse) as connection:
        return runs_seen(connection)


def analysts(bucket):
    with plain_duckdb(bucket) as connection:
        return runs_seen(connection)


def uploads(bucket):
    return {key.rpartition("/")[0] for key in bucket.keys(bucket.warehouse / "months")}


def test_a_run_that_is_cut_off_at_any_request_leaves_one_whole_run(bucket, publish, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    publish("0")
    bucket.proxy.seen.clear()
    publish("1")
    changes, outcomes, before = sum(request.is_change for request in bucket.proxy.seen), set(), "1"
    for allowed in range(changes):
        bucket.proxy.seen.clear()
        bucket.proxy.fault = lambda _, n=allowed: 503 if sum(r.is_change for r in bucket.proxy.seen) > n else None
        with pytest.raises(StoreError, match="answered 503"):
            publish(f"cut-{allowed}")
        bucket.proxy.fault = lambda _: None
        assert analysts(bucket) == {"2024-03": before}
        assert ours(bucket)["2024-03"] in (before, f"cut-{allowed}")
        outcomes.add(ours(bucket)["2024-03"] == before)
        publish(before := f"again-{allowed}")
    assert outcomes == {True, False}
    assert ours(bucket) == analysts(bucket) == {"2024-03": before}
    # What is left was all published once, and is kept for a day: the first two, each rerun, and one late cut.
    assert len(uploads(bucket)) == 2 + changes + 1


def test_a_write_whose_reply_is_lost_is_published_once(bucket, publish):
    def lose_each_first_reply(request):
        conditional = [seen for seen in bucket.proxy.seen if seen.is_conditional and seen.method == "PUT"]
        return "lose reply" if request in conditional[-1:] and len(conditional) in (1, 3, 5) else None

    bucket.proxy.fault = lose_each_first_reply
    publish("only")
    assert ours(bucket) == analysts(bucket) == {"2024-03": "only"}
    assert len(uploads(bucket)) == 1


def test_racing_runs_never_mix_and_lose_no_month(bucket, publish):
    runs = [("a", MARCH), ("b", MARCH), ("c", MARCH), *((f"m{n}", APRIL.shifted(n)) for n in range(3))]
    with ThreadPoolExecutor(len(runs)) as pool:
        list(pool.map(lambda run: publish(*run), runs))
    seen = ours(bucket)
    assert seen == analysts(bucket)
    assert seen.pop("2024-03") in "abc"
    assert seen == {"2024-04": "m0", "2024-05": "m1", "2024-06": "m2"}


@pytest.mark.parametrize("held", ["paths.parquet", "ttp.duckdb"])
def test_a_run_that_is_overtaken_leaves_no_stale_or_missing_table(bucket, publish, held):
    is_held, may_go_on = threading.Event(), threading.Event()

    def hold_the_first(request):
        if request.method == "PUT" and request.target.endswith(held) and not is_held.is_set():
            is_held.set()
            may_go_on.wait()

    bucket.proxy.fault = hold_the_first
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(publish, "slow")
        try:
            assert is_held.wait(300)
            publish("fast")
        finally:
            may_go_on.set()
        slow.result()
    assert ours(bucket) == analysts(bucket) == {"2024-03": "fast" if held == "ttp.duckdb" else "slow"}
    assert len(uploads(bucket)) == 2


def test_a_reader_keeps_its_run_and_replaced_files_go_after_a_day(bucket, publish, monkeypatch):
    publish("old")
    with open_results(bucket.warehouse) as connection, plain_duckdb(bucket) as plain:
        publish("new")
        assert runs_seen(connection) == runs_seen(plain) == {"2024-03": "old"}
    bucket.write(bucket.warehouse / "months/month=2024-01/unlisted/paths.parquet", b"not ours to delete")
    manifest = json.loads(bucket.read(bucket.warehouse / "manifest.json"))
    manifest["retired"] = dict.fromkeys(manifest["retired"], "2020-01-01T00:00:00Z")
    manifest["uploading"] = {"months/month=2024-02/killed": "2020-01-01T00:00:00Z"}
    bucket.write(bucket.warehouse / "manifest.json", json.dumps(manifest))
    killed = bucket.warehouse / "months/month=2024-02/killed"
    bucket.write(killed / "paths.parquet", b"whole")
    bucket.s3.create_multipart_upload(Bucket="results", Key=(killed / "edges.parquet").key)

    publish("april", APRIL)
    assert sorted(upload[:13] for upload in uploads(bucket)) == ["month=2024-01", "month=2024-03", "month=2024-04"]
    assert not bucket.s3.list_multipart_uploads(Bucket="results", Prefix=killed.key).get("Uploads")
    assert ours(bucket) == {"2024-03": "new", "2024-04": "april"}
    monkeypatch.setattr("ttp_pipeline.warehouse.bucket.GRACE", timedelta(0))
    publish("may", APRIL.shifted(1))
    assert json.loads(bucket.read(bucket.warehouse / "manifest.json"))["retired"] == {}


def test_a_query_for_one_month_reads_only_that_months_objects(bucket, town, ttp):
    assert ttp("copy", town.warehouse, bucket.warehouse).status == 0
    for reader in (open_results(bucket.warehouse), plain_duckdb(bucket)):
        bucket.proxy.seen.clear()
        with reader as connection, open_results(town.warehouse) as on_disk:
            for view in (*TABLES, "weights", "method_errors"):
                sql = f"SELECT count(*) FROM {view} WHERE month = '2024-04'"
                assert connection.sql(sql).fetchall() == on_disk.sql(sql).fetchall()
        read = {request.target.removeprefix(f"/results/{bucket.warehouse.key}/") for request in bucket.proxy.seen}
        tables = read - {"manifest.json", "ttp.duckdb", "ttp.duckdb.wal"}
        assert {target.split("/")[1] for target in tables} == {"month=2024-04"}


PRECONDITION_FAILED = (412, "PreconditionFailed", "")
NO_KEY_RIGHTS = (403, "AccessDenied", "User: a is not authorized to perform: kms:GenerateDataKey on resource: b")


@pytest.mark.parametrize(
    ("header", "fault", "message"),
    [
        ("Host", "ignore conditions", "ignores conditional writes"),
        ("If-Match", "ignore conditions", "ignores conditional writes"),
        ("If-Match", PRECONDITION_FAILED, "refuses a conditional write whose condition holds"),
        ("If-None-Match", PRECONDITION_FAILED, "refuses a conditional write of a new object"),
        ("If-Match", (501, "NotImplemented", ""), "does not know conditional writes"),
        ("If-None-Match", (400, "NotImplemented", ""), "does not know conditional writes.*Google Cloud Storage"),
        ("Content-MD5", NO_KEY_RIGHTS, "KMS key.*kms:Decrypt.*kms:GenerateDataKey"),
    ],
)
def test_a_store_that_cannot_hold_a_warehouse_is_refused_at_the_probe(bucket, header, fault, message):
    warehouse_at(bucket.warehouse).prepare_to_write()
    bucket.proxy.fault = lambda request: fault if header in request.headers else None
    with pytest.raises(InputError, match=message):
        warehouse_at(bucket.warehouse).prepare_to_write()
    assert bucket.keys(bucket.warehouse) == []


def test_a_store_that_wants_an_etag_without_quotes_holds_a_warehouse(bucket, publish):
    """As Ceph RGW does: github.com/block/buzz/issues/3002."""
    bucket.proxy.fault = lambda request: PRECONDITION_FAILED if '"' in request.headers.get("If-Match", "") else None
    warehouse_at(bucket.warehouse).prepare_to_write()
    for run in ("first", "second"):
        publish(run)
    assert ours(bucket) == analysts(bucket) == {"2024-03": "second"}


@pytest.mark.parametrize(
    ("key", "content", "message"),
    [
        ("manifest.json", '{"format_version": 99}', "format 99"),
        ("manifest.json", '{"months": {"2024', "damaged"),
        ("manifest.json", '{"retired": {"../other": "2020-01-01T00:00:00Z"}}', "damaged"),
        ("runs/month=2024-03/data.parquet", "", "a folder's files.*ttp copy"),
    ],
)
def test_what_this_release_did_not_write_is_left_alone(bucket, key, content, message):
    bucket.write(bucket.warehouse / key, content)
    with pytest.raises(InputError, match=message):
        warehouse_at(bucket.warehouse).prepare_to_write()
    assert bucket.keys(bucket.warehouse) == [key]


def test_a_catalog_copied_within_the_bucket_refuses_until_it_is_relinked(bucket, publish, ttp):
    publish("original")
    original, bucket.warehouse = bucket.warehouse, bucket.root / "it's a copy é"
    for key in bucket.keys(original):
        bucket.write(bucket.warehouse / key, bucket.read(original / key))
    with pytest.raises(duckdb.InvalidInputException, match=r"is a copy.*ttp relink"):
        analysts(bucket)
    assert ttp("relink", bucket.warehouse).status == 0
    assert analysts(bucket) == ours(bucket) == {"2024-03": "original"}


def test_a_failed_read_is_one_message_without_the_keys(bucket, publish, town, ttp):
    publish("only")
    bucket.proxy.fault = lambda request: 403 if request.target.endswith(".parquet") else None
    outcome = ttp("query", town.study.path, "FROM paths", "--warehouse", bucket.warehouse)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "403" in outcome.err
    assert KEY_ID not in outcome.err
    assert SECRET not in outcome.err


def test_a_stalled_write_and_a_throttled_read_are_sent_again(bucket, publish, monkeypatch):
    monkeypatch.setenv("TTP_S3_TIMEOUT_S", "2")
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "20")
    faults = {"PUT": ["stall"], "HEAD": [503], "GET": [503]}

    def fail_once(request):
        return faults[request.method].pop() if request.target.endswith(".parquet") and faults[request.method] else None

    bucket.proxy.fault = fail_once
    publish("only")
    assert ours(bucket) == {"2024-03": "only"}
    assert not any(faults.values())
