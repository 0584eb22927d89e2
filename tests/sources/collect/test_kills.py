"""A collector that is killed, or has a rival, loses no stored poll and doubles none."""

import itertools
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.datex import archived, collecting_study, reply
from tests.support.doomed import run_in_child, start_child
from ttp_pipeline.sources.archive.store import Archive
from ttp_pipeline.sources.collect import collect_once
from ttp_pipeline.study import load_study

STORED = [("a", "05 08:00", 60), ("a", "05 08:15", 61)]
ALL = [*STORED, ("a", "06 08:00", 62)]


@pytest.fixture(params=["folder", pytest.param("bucket", marks=pytest.mark.servers)])
def place(request, tmp_path):
    return tmp_path / "results" if request.param == "folder" else request.getfixturevalue("bucket").warehouse


def two_polls_in(warehouse, path, server):
    """The feed then has the next day's, whose poll compacts these two."""
    study = load_study(path, warehouse=warehouse)
    for _, at, time_s in ALL:
        server.content["/feed"] = reply(f"2024-03-{at.replace(' ', 'T')}:00Z", a=time_s)
        if time_s < 62:
            collect_once(study)
    return study


def assert_recovers(study):
    assert archived(study) in (STORED, ALL)
    collect_once(study)
    assert archived(study) == ALL
    archive = Archive(study)
    with archive.fetched(list) as copies:
        assert [record.outcome for record in archive.records(copies)].count("stored") == 3
    assert [entry.day.day for entry in archive.entries()].count(5) == 1


@pytest.mark.slow
def test_killed_at_each_use_of_a_folder(tmp_path, server):
    path, warehouse = collecting_study(tmp_path, server).path, tmp_path / "results"
    two_polls_in(before := tmp_path / "before", path, server)
    for kill_at in itertools.count():
        shutil.rmtree(warehouse, ignore_errors=True)
        shutil.copytree(before, warehouse)
        status = run_in_child(["collect", path, "--once", "--warehouse", warehouse], tmp_path / "log", kill_at=kill_at)
        assert_recovers(load_study(path, warehouse=warehouse))
        if status != -signal.SIGKILL:
            break
    assert (status, kill_at > 10) == (0, True)


@pytest.mark.servers
def test_killed_at_each_write_to_a_bucket(tmp_path, server, bucket):
    path = collecting_study(tmp_path, server).path
    for kill_at in itertools.count():
        study, changes = two_polls_in(bucket.root / str(kill_at), path, server), itertools.count()
        child = start_child(["collect", path, "--once", "--warehouse", study.warehouse], tmp_path / "log")

        # Each write is killed twice: before it arrives, and once it has been made.
        def fault(request, child=child, changes=changes, kill_at=kill_at):
            if request.is_change and next(changes) == kill_at // 2:
                child.kill()
                return "lose reply" if kill_at % 2 else 503
            return None

        bucket.proxy.fault = fault
        child.join()
        bucket.proxy.fault = lambda request: None
        assert_recovers(study)
        if child.exitcode != -signal.SIGKILL:
            break
    assert (child.exitcode, kill_at) == (0, 8)


@pytest.mark.slow
def test_rival_collectors_store_each_reading_once(tmp_path, server, place):
    study = load_study(collecting_study(tmp_path, server).path, warehouse=place)
    server.sends_etag = False
    moments = [(day, hour) for day in range(10, 15) for hour in (10, 11)]
    with ThreadPoolExecutor(3) as pool:
        for day, hour in moments:
            server.content["/feed"] = reply(f"2024-03-{day}T{hour}:00:00Z", a=day + hour)
            list(pool.map(collect_once, [study] * 3))
    assert archived(study) == [("a", f"{day} {hour}:00", day + hour) for day, hour in moments]
    with (archive := Archive(study)).fetched(list) as copies:
        assert len(archive.records(copies)) == 3 * len(moments)
