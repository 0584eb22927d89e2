import re
import subprocess
import sys

import pytest

from tests.support.small_town import SmallTown
from tests.support.warehouses import query


@pytest.mark.slow
def test_a_range_publishes_each_month_and_summarises_it(tmp_path, ttp):
    town = SmallTown(tmp_path, months=["2023-12", "2024-01"])
    outcome = ttp("run", town.study_file, "--month", "2023-12..2024-01", "--workers", 1)
    errors = query(
        town.warehouse,
        "SELECT avg(mean_error_s) FROM errors WHERE split = 'test' AND method = 'mean_fastest' "
        "GROUP BY month ORDER BY month",
    )
    assert outcome.status == 0
    assert re.findall(r"mean_fastest +2 +([\d.]+) s", outcome.out) == [f"{error:.2f}" for error in errors.iloc[:, 0]]
    for line in ("demo, 2023-12", "Links matched   24 of 24", "Times observed  9", "Pairs solved    3 of 3"):
        assert line in outcome.out
    assert str(town.warehouse) in outcome.out


@pytest.mark.parametrize("month", ["2024-13", "March", "2024-04..2024-03", ""])
def test_a_bad_month_is_refused(small_town, ttp, month):
    outcome = ttp("run", small_town.study_file, "--month", month)
    assert outcome.status == 2
    assert repr(month) in outcome.err


def test_the_demo_does_not_overwrite_a_study(tmp_path, ttp):
    (tmp_path / "study.toml").write_text("mine")
    assert ttp("demo", "--out", tmp_path).status == 2
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import ttp_pipeline.cli", "airflow duckdb geopandas numba numpy osmnx pandas pyarrow scipy"),
        ("from ttp_pipeline import TrafficGraph, solve", "airflow duckdb geopandas osmnx"),
    ],
)
def test_light_imports_stay_light(code, absent):
    printed = subprocess.run(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], capture_output=True, text=True, check=True
    )
    assert set(absent.split()) & set(printed.stdout.split()) == set()
