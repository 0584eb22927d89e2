"""The product as someone installs it: in a new environment, away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
FIND_DAGS = """
from airflow.dag_processing.dagbag import DagBag
from ttp_pipeline.resources import DAGS_FOLDER
bag = DagBag(DAGS_FOLDER)
assert "site-packages" in DAGS_FOLDER.parts and not bag.import_errors, (DAGS_FOLDER, bag.import_errors)
print("found", *sorted(bag.dags))
"""


def run(*command, cwd, **variables):
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
    done = subprocess.run(command, cwd=cwd, env=environment | variables, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uv(*arguments, cwd):
    return run(sys.executable, "-m", "uv", "--quiet", *arguments, cwd=cwd)


def test_the_wheel_is_whole_and_runs_the_demo_in_a_new_environment(tmp_path):
    # By way of the source archive, which checks that too.
    uv("build", "--out-dir", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name.removeprefix("ttp_pipeline/") for name in archive.namelist()}
    sources = {
        str(path.relative_to(ROOT)).removeprefix("ttp_pipeline/")
        for folder in ("ttp_pipeline", "sql", "dags")
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert "py.typed" in sources
    assert sources - packed == set()
    assert not [name for name in packed if "__pycache__" in name]

    uv("venv", "--python", sys.executable, "env", cwd=tmp_path)
    uv("pip", "install", "--python", "env", "--constraint", ROOT / "requirements.txt", wheel, cwd=tmp_path)
    printed = run("env/bin/ttp", "demo", cwd=tmp_path)
    assert "synthetic" in printed
    assert "Pairs solved    12 of 12" in printed
    assert (tmp_path / "demo" / "warehouse" / "reports" / "2024-03.html").is_file()

    airflow = {"AIRFLOW_HOME": str(tmp_path / "airflow"), "TTP_STUDIES": str(tmp_path / "demo" / "study.toml")}
    assert "found ttp_demo_monthly ttp_demo_network" in run("env/bin/python", "-c", FIND_DAGS, cwd=tmp_path, **airflow)
