import json
import subprocess
import sys
from multiprocessing.context import SpawnProcess
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.small_town import MARCH, SmallTown
from tests.support.warehouses import differing_tables, query, results
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import Run
from ttp_pipeline.pipeline.batches import MAX_BATCHES, plan_batches
from ttp_pipeline.storage.cache import file_sha256
from ttp_pipeline.study.resources import ResourceSettings


def test_workers_and_batch_size_change_no_row(small_town, tmp_path):
    small_town.run()
    small_town.set("resources", "batch_pairs = 1")
    small_town.run(workers=2, warehouse=tmp_path / "other")
    assert differing_tables(results(small_town.warehouse, MARCH), results(tmp_path / "other", MARCH)) == []


@pytest.mark.slow
def test_nor_do_batches_that_end_inside_the_groups_in_which_rows_are_written(tmp_path, monkeypatch):
    monkeypatch.setattr("ttp_pipeline.steps.measure.step._MOST_PAIRS_AT_ONCE", 3)
    town = SmallTown(tmp_path, pairs=7)
    town.run()
    town.set("resources", "batch_pairs = 2")
    town.run(warehouse=tmp_path / "other")
    assert differing_tables(results(town.warehouse, MARCH), results(tmp_path / "other", MARCH)) == []


def test_a_step_within_another_keeps_its_own_time(small_town, monkeypatch):
    run, clock = Run(small_town.study(), Month.parse(MARCH), "run"), [0]
    monkeypatch.setattr("ttp_pipeline.pipeline.run.time", SimpleNamespace(perf_counter=lambda: clock[0]))
    with run.step("clean"):
        clock[0] += 2
        with run.step("conflate", 0):
            clock[0] += 30
    with run.step("conflate"):
        clock[0] += 1
    assert run.step_timings_s() == {"clean": 2, "conflate": 31}


def test_changing_the_pairs_or_k_reuses_the_cleaning_and_the_conflation(small_town):
    def cached():
        return {path: path.stat().st_mtime_ns for path in (small_town.warehouse / "_cache").rglob("*.parquet")}

    small_town.run()
    first = cached()
    small_town.set("solve", "k = 4")
    pairs = small_town.inputs / "pairs.csv"
    pairs.write_text("".join(pairs.read_text().splitlines(keepends=True)[:2]))
    small_town.run()
    assert {"readings.parquet", "edges.parquet"} <= {path.name for path in first}
    assert cached() == first
    assert query(small_town.warehouse, "SELECT count(DISTINCT pair_id), min(k) FROM paths").to_numpy().tolist() == [
        [1, 4]
    ]

    small_town.edit_readings(lambda readings, _: readings.iloc[1:])
    small_town.run()
    redone = {path.name for path in cached().keys() - first.keys()}
    assert "readings.parquet" in redone
    assert "edges.parquet" not in redone
    assert not list((small_town.warehouse / "_work").iterdir())


@pytest.mark.slow
def test_each_month_keeps_the_network_that_it_was_solved_on(tmp_path):
    town = SmallTown(tmp_path, months=[MARCH, "2024-04"])
    town.run()
    march = results(town.warehouse, MARCH)
    town.set("network", 'roads = "all"')
    town.run("2024-04")
    assert differing_tables(march, results(town.warehouse, MARCH)) == []
    assert len(results(town.warehouse, "2024-04")["edges"]) > len(march["edges"])


def test_runs_records_what_the_month_was_made_from(town):
    run = query(town.warehouse, "FROM runs WHERE month = '2024-03'").iloc[0]
    hashes = {(entry["role"], entry["sha256"]) for entry in json.loads(run["input_hashes"])}
    for role, name in (("readings", "readings-2024-03.parquet"), ("map", "town.osm"), ("pairs", "pairs.csv")):
        assert (role, file_sha256(town.study.folder / "inputs" / name)) in hashes
    assert json.loads(run["settings"])["solve"]["train_days"] == [1, 15]
    assert set(json.loads(run["step_timings"])) == {
        "pull",
        "clean",
        "conflate",
        "estimate",
        "slice",
        "solve",
        "measure",
    }
    assert run["format_version"] == 3


@pytest.mark.slow
def test_months_run_at_once_and_so_do_two_runs_of_one_month(tmp_path):
    months = [MARCH, "2024-04"]
    town = SmallTown(tmp_path, months=months)
    command = [sys.executable, "-m", "ttp_pipeline", "run", town.study_file, "--workers", "1", "--month"]
    racing = [subprocess.Popen([*command, month], stdout=subprocess.DEVNULL) for month in (*months, MARCH)]
    assert [process.wait() for process in racing] == [0, 0, 0]
    for month in months:
        town.run(month, warehouse=tmp_path / "alone")
        assert differing_tables(results(town.warehouse, month), results(tmp_path / "alone", month)) == []
    assert len(query(town.warehouse, "FROM runs")) == 2


@given(st.integers(0, 100_000), st.integers(1, 1024), st.none() | st.integers(1, 500))
def test_batches_hold_every_pair_once_and_stay_within_airflows_limit(pairs, workers, batch_pairs):
    batches = plan_batches(pairs, ResourceSettings(workers=workers, batch_pairs=batch_pairs))
    assert 1 <= len(batches) <= MAX_BATCHES < 1024
    assert [pair for batch in batches for pair in range(batch.start, batch.stop)] == list(range(pairs))


@given(st.integers(1, 100_000), st.integers(1, 1024), st.none() | st.integers(1, 500))
def test_skipping_a_pair_never_adds_a_batch(pairs, workers, batch_pairs):
    resources = ResourceSettings(workers=workers, batch_pairs=batch_pairs)
    assert len(plan_batches(pairs - 1, resources)) <= len(plan_batches(pairs, resources))


@pytest.mark.parametrize(("pairs", "processes"), [(1, 0), (2, 2)])
@pytest.mark.slow
def test_no_more_workers_start_than_there_are_pairs(tmp_path, monkeypatch, pairs, processes):
    started, start = [], SpawnProcess.start
    monkeypatch.setattr(SpawnProcess, "start", lambda process: started.append(start(process)))
    SmallTown(tmp_path, pairs=pairs).run(workers=4)
    assert len(started) == processes


@pytest.mark.parametrize("pairs", [2_500, 9_900, 60_000])
def test_more_pairs_make_more_batches_and_not_larger_ones(pairs):
    assert max(batch.stop - batch.start for batch in plan_batches(pairs, ResourceSettings(workers=2))) <= 250
