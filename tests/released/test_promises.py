"""Programs and warehouses of earlier releases keep working.

Each `format_N/` was written by that release's own code: `surface.py`'s output, a synthetic town's warehouse, and the
rows that its views gave. Never write one again with later code.
"""

import json
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from tests.released import surface
from tests.support.small_town import SmallTown
from ttp_pipeline import Router, open_results
from ttp_pipeline.study.load import study_keys

RELEASES = sorted(Path(__file__).parent.glob("format_*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def released(release):
    return json.loads((release / "surface.json").read_text())


@pytest.fixture
def old_town(release, tmp_path):
    """A study whose March was published by the earlier release."""
    town = SmallTown(tmp_path, months=["2024-04"], pairs=2)
    shutil.copytree(release / "warehouse", town.warehouse)
    return town


def test_every_python_name_takes_the_calls_that_it_took(released):
    current = surface.python_names()
    assert released["python"].keys() - current.keys() == set()
    for name, before in released["python"].items():
        # Only a Router can make a Ranking, whose first argument was of a private class.
        if before is None or name == "Ranking":
            continue
        now = {
            parameter: (place, kind, has_default) for place, (parameter, kind, has_default) in enumerate(current[name])
        }
        for place, (parameter, kind, had_default) in enumerate(before):
            new_place, new_kind, has_default = now.pop(parameter)
            assert kind == "KEYWORD_ONLY" or (new_place, new_kind) == (place, kind), (name, parameter)
            assert has_default or not had_default, (name, parameter)
        assert [parameter for parameter, (*_, has_default) in now.items() if not has_default] == [], name


def test_every_command_flag_and_study_key_is_there(released):
    current = surface.commands()
    for name, before in released["commands"].items():
        assert len(current[name]["arguments"]) >= len(before["arguments"]), name
        assert set(current[name]["flags"]) >= set(before["flags"]), name
        assert set(current[name]["required"]) <= set(before["required"]), name
    assert released["study_keys"].keys() - set(study_keys()) == set()


def test_every_table_and_view_has_its_columns_with_their_types(released, town):
    current = surface.views(town.warehouse)
    for name, columns in released["views"].items():
        assert columns.items() - current[name].items() == set(), name


def assert_same_values(release, results):
    """Stored tables against their files, and views against what the release made of them."""
    expected = {path.parts[-3]: path for path in release.glob("warehouse/*/month=2024-03/data.parquet")}
    expected |= {path.stem: path for path in release.glob("answers/*.parquet")}
    assert expected.keys() == json.loads((release / "surface.json").read_text())["views"].keys()
    results.execute("SET TimeZone = 'UTC'")
    for name, path in expected.items():
        before = results.sql(f"FROM read_parquet('{path}', hive_partitioning = false) ORDER BY ALL")
        # GeoParquet's covering is in the files, and never was in the views.
        columns = ", ".join(f'"{column}"' for column in before.columns if column != "bbox")
        before = before.select(columns)
        now = results.sql(f"SELECT {columns} FROM {name} WHERE month = '2024-03' ORDER BY ALL")
        frames = [rows.to_arrow_table().to_pandas() for rows in (now, before)]
        pd.testing.assert_frame_equal(*frames, rtol=1e-12, obj=name)


def test_its_warehouse_opens_with_the_same_values_and_takes_a_new_month(release, old_town):
    with open_results(old_town.warehouse) as results:
        assert_same_values(release, results)
        for view in surface.views(old_town.warehouse):
            results.sql(f"FROM {view}").fetchall()
    old_town.run("2024-04")
    with duckdb.connect(old_town.warehouse / "ttp.duckdb", read_only=True) as results:
        assert_same_values(release, results)
        months = ["2024-03"] * (release / "warehouse" / "journey_times").exists() + ["2024-04"]
        assert results.sql("SELECT list(DISTINCT month ORDER BY month) FROM journey_reliability").fetchone() == (
            months,
        )
        assert results.sql("FROM link_faults WHERE month = '2024-03'").fetchall() == []


@pytest.mark.slow
def test_its_commands_work_on_its_warehouse(release, old_town, ttp, tmp_path):
    lacks_journeys = not (release / "warehouse" / "journey_times").exists()
    assert ttp("export", old_town.study_file, "paths", "--out", tmp_path / "paths.gpkg").status == 0
    layers = ttp("export", old_town.study_file, "qgis", "--out", tmp_path / "all.gpkg")
    assert ("Run the month again" in layers.err, layers.status != 0) == (lacks_journeys, lacks_journeys)
    assert ttp("report", old_town.study_file, "--out", tmp_path / "report.html").status == 0
    assert "Run the month again" in (tmp_path / "report.html").read_text(encoding="utf-8") or not lacks_journeys
    with open_results(old_town.warehouse) as results:
        (pair_id, paths), *_ = results.sql(
            "SELECT pair_id, count(*) FROM paths WHERE method = 'exact' GROUP BY 1"
        ).fetchall()
    assert len(Router(old_town.warehouse).rank({}, hour=8)[pair_id]) == paths
