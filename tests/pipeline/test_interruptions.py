import shutil
import signal
import subprocess
import sys
import time

import geopandas as gpd
import numpy as np
import psutil
import pytest

from tests.support.doomed import run_in_child
from tests.support.small_town import MARCH, SmallTown
from tests.support.warehouses import differing_tables, query, results
from ttp_pipeline.warehouse.layout import TABLES

pytestmark = pytest.mark.slow


class Rerun:
    """A published month, and a change to its readings and k that a new run would bring in."""

    def __init__(self, town):
        self.town, self.log = town, town.study_file.with_name("log")
        self.arguments = ["run", town.study_file, "--month", MARCH, "--workers", 1, "--warehouse", town.warehouse]
        town.set("solve", 'methods = ["top_picker"]')
        town.run()
        self.old, self.old_id = results(town.warehouse, MARCH), self.run_id()
        self._saved = shutil.copytree(town.warehouse, town.warehouse.with_name("saved"))
        town.set("solve", "k = 3")
        town.edit_readings(lambda readings, _: readings.assign(travel_time_s=readings["travel_time_s"] * 1.1))
        assert run_in_child(self.arguments, self.log) == 0
        self.new = results(town.warehouse, MARCH)
        self.moments = [line for line in self.log.read_text().splitlines() if line.startswith("@")]

    def reset(self):
        shutil.rmtree(self.town.warehouse)
        shutil.copytree(self._saved, self.town.warehouse)

    def run_id(self):
        return query(self.town.warehouse, "SELECT run_id FROM runs")["run_id"].item()

    def check_whole(self):
        """Every table reads, and all are of the run that `runs` names. Returns whether that is the old one."""
        is_old, warehouse = self.run_id() == self.old_id, self.town.warehouse
        expected = self.old if is_old else self.new
        assert differing_tables(expected, results(warehouse, MARCH)) == []
        counts = query(warehouse, "SELECT " + ", ".join(f"(SELECT count(*) FROM {name}) AS {name}" for name in TABLES))
        assert counts.iloc[0].to_dict() == {name: len(table) for name, table in expected.items()} | {"runs": 1}
        assert len(gpd.read_parquet(warehouse / "paths")) == len(expected["paths"])
        return is_old

    def check_next_run(self):
        self.town.run()
        assert not self.check_whole()
        left = [path for path in self.town.warehouse.rglob("*") if path.is_symlink() or ".partial" in path.name]
        assert left + list((self.town.warehouse / "_work").iterdir()) == []


def spread(indices, count):
    return {indices[int(at)] for at in np.linspace(0, len(indices) - 1, count)}


def test_a_run_killed_at_any_point_loses_nothing(small_town):
    rerun = Rerun(small_town)
    publishing = [index for index, line in enumerate(rerun.moments) if "_publish" in line]
    points = spread(range(len(rerun.moments)), 14) | spread(publishing, 12)
    assert len(points) >= 24
    outcomes = set()
    for point in sorted(points):
        rerun.reset()
        assert run_in_child(rerun.arguments, rerun.log, kill_at=point) == -signal.SIGKILL
        outcomes.add(rerun.check_whole())
        rerun.check_next_run()
    assert outcomes == {True, False}


def test_a_write_that_finds_no_room_gives_one_message_and_loses_nothing(small_town):
    rerun = Rerun(small_town)
    for limit_bytes in (1_000, 4_000, 30_000, 100_000):
        rerun.reset()
        assert run_in_child(rerun.arguments, rerun.log, file_limit_bytes=limit_bytes) == 1
        assert "the disk is full" in rerun.log.read_text()
        assert "Traceback" not in rerun.log.read_text()
        assert rerun.check_whole()
    rerun.check_next_run()


@pytest.mark.parametrize("victim", ["parent", "worker"])
def test_no_worker_outlives_a_killed_process(tmp_path, victim):
    town = SmallTown(tmp_path, blocks=8, pairs=40, hours=range(24), k=[1, 3, 5])
    command = [sys.executable, "-m", "ttp_pipeline", "run", town.study_file, "--month", MARCH, "--workers", "2"]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as parent:
        while len(list(town.warehouse.glob("_work/*/solve-*/"))) < 2:
            assert parent.poll() is None
            time.sleep(0.02)
        children = parent.children(recursive=True)
        workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
        assert len(workers) == 2
        (parent if victim == "parent" else workers[0]).kill()
        # The pipe closes only once every process that holds it has ended.
        _, log = parent.communicate(timeout=120)
    assert victim == "parent" or (parent.returncode == 1 and "a worker was killed" in log)
    assert not town.warehouse.joinpath("runs").exists()
