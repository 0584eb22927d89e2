import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.airflow.servers import plain_environment
from tests.support.bare_study import bare_study
from ttp_pipeline.storage.locks import locked
from ttp_pipeline.warehouse.layout import TABLES


@pytest.fixture(scope="module")
def parsed(tmp_path_factory, worker_id):
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "parsed-dags"
    out = folder / "description.json"
    with locked(folder.with_suffix(".lock")):
        if not out.exists():
            folder.mkdir(exist_ok=True)
            studies = [
                bare_study(folder, "east", "Pacific/Auckland", "[schedule]\nday = 1"),
                bare_study(folder, "broken", sections="[schedule]\ndya = 1"),
                bare_study(folder, "west", "America/Los_Angeles"),
                bare_study(folder, "past", sections="[schedule]\nfirst_month = '2012-12'"),
            ]
            script = Path(__file__).parents[1] / "support" / "airflow" / "describe_dags.py"
            subprocess.run([sys.executable, script, out], env=plain_environment(folder, *studies), check=True)
    return json.loads(out.read_text())


def test_a_broken_study_is_one_clear_import_error_and_hides_no_other(parsed):
    expected = {f"ttp_{name}_{job}" for name in ("east", "west", "past") for job in ("monthly", "network")}
    assert set(parsed["tasks"]) == expected
    (error,) = parsed["import_errors"]
    assert "broken.toml: unknown key `schedule.dya`. Did you mean `schedule.day`?" in error


def test_parsing_loads_no_heavy_library(parsed):
    assert "ttp_pipeline" in parsed["imported"]
    heavy = {"duckdb", "geopandas", "numba", "numpy", "osmnx", "pandas", "pyarrow", "scipy", "shapely"}
    assert not heavy & set(parsed["imported"])


def test_the_tasks_are_the_steps_in_order(parsed):
    tasks = parsed["tasks"]["ttp_east_monthly"]
    steps = ["pull", "clean", "conflate", "estimate", "slice", "solve", "measure", "publish", "report"]
    assert [tasks[step]["upstream"] for step in steps] == [[], *([step] for step in steps[:-1])]
    assert tasks["discard"]["upstream"] == ["publish", "solve"]
    assert tasks["confirm"]["upstream"] == ["publish", "report"]
    assert tasks["pull"]["mode"] == tasks["clean"]["mode"] == "reschedule"
    assert tasks["publish"]["assets"] == [f"ttp_east.{table}" for table in TABLES]


def test_every_task_has_docs_and_retries(parsed):
    tasks = [task for dag in parsed["tasks"].values() for task in dag.values()]
    assert len(tasks) == 36
    assert all(task["doc"] and task["retries"] for task in tasks)


@pytest.mark.parametrize(
    ("dag_id", "starts_utc"),
    [
        ("ttp_east_monthly", ["2013-11-30 17:00", "2013-12-31 17:00", "2014-01-31 17:00"]),
        ("ttp_west_monthly", ["2013-12-05 14:00", "2014-01-05 14:00", "2014-02-05 14:00"]),
    ],
)
def test_scheduled_and_backfilled_months_across_a_years_end(parsed, dag_id, starts_utc):
    schedule = parsed["schedules"][dag_id]
    assert dict(schedule["scheduled"]) == dict(zip(["2013-11", "2013-12", "2014-01"], starts_utc, strict=True))
    assert schedule["backfilled"] == ["2012-12", "2013-01", "2013-02"]
    assert schedule["after_backfill"] == "2013-11", "a backfill must not make the schedule catch up"
    assert schedule["keys_match_dates"]


def test_a_schedule_with_a_first_month_begins_there_whatever_was_backfilled(parsed):
    schedule = parsed["schedules"]["ttp_past_monthly"]
    assert [month for month, _ in schedule["scheduled"]] == ["2012-12", "2013-01", "2013-02"]
    assert schedule["after_backfill"] == "2012-12"


def test_the_installed_files_give_the_same_dags_and_the_same_error(parsed):
    assert parsed["installed"] == {"dags": sorted(parsed["tasks"]), "errors": ["ttp_study_errors.py"]}


def test_the_plain_timetable_needs_no_plugin_and_starts_the_same_runs(parsed):
    plain = parsed["plain"]
    assert plain["type"] == "airflow.timetables.trigger.CronPartitionTimetable"
    assert plain["scheduled"] == parsed["schedules"]["ttp_past_monthly"]["scheduled"]
    assert plain["backfilled"] == ["2012-12", "2013-01"], "the range ends before February's day"
