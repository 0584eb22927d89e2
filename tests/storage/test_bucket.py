import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.bucket import mirror, objects
from ttp_pipeline.storage.bucket.client import StoreError
from ttp_pipeline.storage.bucket.lease import leased
from ttp_pipeline.storage.cache import cached_folder, prune
from ttp_pipeline.study.storage_path import local_copy

pytestmark = pytest.mark.servers


def test_a_listing_goes_past_the_first_page(bucket):
    names = [f"{number:04d} +é%" for number in range(1003)]
    objects.in_parallel(lambda name: bucket.write(bucket.root / "many" / name, b""), names)
    bucket.write(bucket.root / "many more", b"")
    assert [listed.path.name for listed in objects.listing(bucket.root / "many" / "")] == names
    assert len(bucket.proxy.seen) > 1


def test_a_large_file_survives_a_refused_part_and_a_reply_that_breaks_off(bucket, tmp_path, monkeypatch):
    monkeypatch.setattr(objects, "PART_BYTES", 5 << 20)
    (tmp_path / "large").write_bytes(content := random.Random(1).randbytes(11 << 20))
    faults = {"PUT": [503], "GET": ["cut"]}
    bucket.proxy.fault = lambda request: faults[request.method].pop() if faults.get(request.method) else None
    etag = objects.upload(tmp_path / "large", bucket.root / "large")
    assert objects.read(bucket.root / "large") == (content, etag)
    assert [request.method for request in bucket.proxy.seen if request.method in faults] == ["PUT"] * 4 + ["GET"] * 2


def test_of_many_conditional_writes_one_wins(bucket):
    etag = None
    for turn in range(3):
        contents = [f"{turn} {writer}".encode() for writer in range(8)]
        etags = objects.in_parallel(
            lambda c, etag=etag: objects.write_if_unchanged(bucket.root / "x", c, etag), contents
        )
        (etag,) = filter(None, etags)
        assert bucket.read(bucket.root / "x") == contents[etags.index(etag)]


def test_a_lease_has_one_holder_and_a_dead_holders_lapses(bucket):
    path, holders = bucket.root / "lease", []

    def contend():
        with leased(path, lapse_s=600):
            holders.append("second")

    with ThreadPoolExecutor(1) as pool, leased(path, lapse_s=600):
        has_looked = threading.Event()
        bucket.proxy.fault = lambda _: has_looked.set()
        second = pool.submit(contend)
        has_looked.wait()
        time.sleep(0.3)
        holders.append("first")
    second.result()
    assert holders == ["first", "second"]
    bucket.write(path, b"dead")
    with leased(path, lapse_s=0.3):
        taken = bucket.read(path)
        while bucket.read(path) == taken:
            time.sleep(0.02)
    assert taken != b"dead"
    assert bucket.keys(bucket.root) == []


def test_a_lease_that_the_store_always_refuses_is_not_waited_for_without_end(bucket):
    bucket.proxy.fault = lambda request: 412 if request.is_conditional else None
    with pytest.raises(StoreError, match="keeps refusing"), leased(bucket.root / "lease", lapse_s=0.1):
        pass


def test_a_result_is_built_once_for_all_machines_and_pruned_when_unused(bucket, tmp_path, monkeypatch):
    builds = []

    def build(out):
        builds.append(out)
        (out / "inner").mkdir()
        (out / "inner" / "result").write_text("42")

    def result_on(machine):
        monkeypatch.setenv("TTP_SCRATCH", str(tmp_path / machine))
        return (cached_folder(local_copy(bucket.root / "shelf"), ["key"], build) / "inner" / "result").read_text()

    assert (result_on("a"), result_on("b"), len(builds)) == ("42", "42", 1)
    prune(local_copy(bucket.root / "shelf"))
    (key,) = bucket.keys(bucket.root)
    bucket.write(bucket.root / key, bucket.read(bucket.root / key).replace(b"42", b"43"))
    with pytest.raises(InputError, match=f"{key}: the object is damaged"):
        result_on("c")
    monkeypatch.setattr("ttp_pipeline.storage.cache._UNUSED_FOR_S", -31 * 86_400)
    prune(local_copy(bucket.root / "shelf"))
    assert bucket.keys(bucket.root) == []


def test_a_copy_follows_its_object_and_goes_when_unused(bucket, tmp_path):
    original, copy = bucket.root / "file", local_copy(bucket.root / "file")
    for content in (b"one", b"two"):
        bucket.write(original, content)
        assert mirror.fetch_file(copy)
        assert copy.read_bytes() == content
    bucket.proxy.seen.clear()
    mirror.fetch_file(copy)
    assert [request.method for request in bucket.proxy.seen] == ["HEAD"]
    copy.write_bytes(b"changed here")
    mirror.fetch_file(copy)
    mirror.sweep_scratch()
    assert copy.read_bytes() == b"two"
    for note in (tmp_path / "scratch" / "copies").iterdir():
        os.utime(note, (0, 0))
    mirror.sweep_scratch()
    assert not copy.exists()
    assert mirror.fetch_file(copy)
    objects.delete([original])
    assert not mirror.fetch_file(copy)
