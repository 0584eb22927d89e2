"""The DAGs in a plain Airflow that was only pointed at their folder."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.airflow.servers import plain_environment
from tests.support.airflow.studies import assert_same_as_ttp_run, town_study

DAG_ID = "ttp_demo_monthly"


@pytest.mark.servers
@pytest.mark.extended
def test_airflows_own_commands_run_the_months_that_they_are_given(tmp_path):
    study = town_study(tmp_path, ["2023-12", "2024-01"], timezone="America/Los_Angeles")
    home = tmp_path / "home"

    def airflow(*arguments):
        subprocess.run([sys.executable, "-m", "airflow", *arguments], env=plain_environment(home, study), check=True)

    airflow("db", "migrate")
    airflow("dags", "test", DAG_ID, "2024-02-01", "--conf", '{"month": "2023-12"}')
    assert_same_as_ttp_run(study, tmp_path / "warehouse", ["2023-12"])

    airflow("backfill", "create", "--dag-id", DAG_ID, "--from-date", "2022-12-01", "--to-date", "2023-02-01")
    with closing(sqlite3.connect(home / "airflow.db")) as database:
        runs = database.execute("SELECT partition_key FROM dag_run WHERE run_type = 'backfill' ORDER BY id").fetchall()
    assert runs == [("2022-12",), ("2023-01",), ("2023-02",)]
