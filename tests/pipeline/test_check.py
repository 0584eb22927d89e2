import io
import shutil

import pandas as pd
import pytest

from ttp_pipeline.demo import write_town
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import Run, steps_before
from ttp_pipeline.study import load_study

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"), months=["2024-06"], blocks=4, pairs=2).parent


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "town")


def edit(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def check(ttp, folder, month="2024-06"):
    before = sorted(folder.rglob("*"))
    outcome = ttp("check", folder / "study.toml", "--month", month)
    assert sorted(folder.rglob("*")) == before
    return outcome


def test_sound_inputs_get_an_account_and_no_warning(ttp, folder):
    outcome = check(ttp, folder)
    assert outcome.status == 0
    for fact in ("UTF-8, separated by commas", "WGS 84", "in seconds", "15 minutes", "30 of 30: 1-30", "0 unknown"):
        assert fact in outcome.out
    assert outcome.out.endswith("2024-06 can be run. Warnings: none.\n")


def test_what_looks_wrong_is_said(ttp, folder, caplog):
    path = folder / "inputs/readings-2024-06.parquet"
    rows = pd.read_parquet(path).astype({"link_id": str})
    rows["time"] = rows.time.dt.tz_convert(None) + pd.Timedelta(hours=17)
    rows.loc[rows.link_id == rows.link_id[0], "travel_time_s"] = 300.5
    rows.loc[[500, 501], "link_id"] = "stranger"
    rows = rows[~rows.time.dt.day.isin([20, 21, 22])]
    stream = io.StringIO()
    rows.to_csv(stream, sep=";", decimal=",", index=False)
    path.write_text(stream.getvalue() + "cut;short", encoding="utf-16")
    edit(folder / "inputs/pairs.csv", lambda pairs: pairs.assign(to_lat=pairs.to_lat + pairs.index))

    outcome = check(ttp, folder)
    assert outcome.status == 0
    for fact in ("UTF-16, separated by semicolons, decimal commas", "no offset, taken as Europe/London", "1-19, 23-30"):
        assert fact in outcome.out
    warnings = "\n".join(line for line in outcome.out.splitlines() if line.startswith("  warning"))
    for doubt in (
        "'stranger'",
        "'cut;short'",
        "no readings: 20-22",
        "slowest at night",
        "same time",
        "1 would be skip",
    ):
        assert doubt in warnings

    study = load_study(folder / "study.toml")
    for run_id in ("first", "from the cache"):
        caplog.clear()
        for step in steps_before("solve").values():
            step(Run(study, Month(2024, 6), run_id))
        # A run words its own warning about the pairs.
        said = [line.removeprefix("  warning").strip() for line in warnings.splitlines() if "would be skip" not in line]
        assert [doubt for doubt in said if doubt not in caplog.text] == []
        assert "skip" in caplog.text


def test_metres_a_second_read_as_kph_are_warned_of(ttp, folder):
    path = folder / "inputs/readings-2024-06.parquet"
    pd.read_parquet(path).eval("travel_time_s = 3.6 * travel_time_s").to_parquet(path)
    assert "of its speed limit" in check(ttp, folder).out


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("pairs.csv", lambda rows: rows.drop(columns="to_lat"), "no column `to_lat`"),
        ("links.csv", lambda rows: rows.assign(link_id="x" + rows.link_id.astype(str)), "none of its link ids"),
        ("links.csv", lambda rows: rows.assign(from_lon=rows.from_lon + 9, to_lon=rows.to_lon + 9), "another place"),
    ],
)
def test_what_a_run_would_refuse_ends_with_status_2(ttp, folder, file, change, cause):
    edit(folder / "inputs" / file, change)
    outcome = check(ttp, folder)
    assert outcome.status == 2
    assert cause in outcome.err
    assert "can be run" not in outcome.out


def test_an_absent_month_and_a_failed_gate_are_refused(ttp, folder):
    assert check(ttp, folder, "2023-01").status == 2
    with (folder / "study.toml").open("a") as study:
        study.write("[gate]\nmin_observed_share = 1.0\n")
    outcome = check(ttp, folder)
    assert outcome.status == 2
    assert "gate.min_observed_share" in outcome.err
    assert "30 of 30" in outcome.out
