"""A week of the demo's fleet, whose true times are known, from its files to the report."""

import logging
import re
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.support.warehouses import query
from ttp_pipeline.analysis.report import write_report
from ttp_pipeline.demo import write_town
from ttp_pipeline.demo.fleet import JAM_DAY
from ttp_pipeline.errors import InputError
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.study import load_study

pytestmark = pytest.mark.slow

MONTH, FIXES = "2024-03", "inputs/fixes-2024-03.parquet"
TRAINING_TIMES = "SELECT * FROM link_times WHERE day(instant) <= 19 ORDER BY link_id, instant"


def run(folder, workers=1):
    study = load_study(folder / "study.toml", workers=workers)
    run_month(study, MONTH)
    return study.warehouse


def copy_of(fleet, tmp_path, change=lambda fixes: fixes, settings=""):
    folder = shutil.copytree(fleet, tmp_path / "copy", ignore=shutil.ignore_patterns("warehouse"))
    change(pd.read_parquet(folder / FIXES)).to_parquet(folder / FIXES)
    (folder / "study.toml").write_text((folder / "study.toml").read_text() + settings)
    return folder


def values(warehouse, step):
    return dict(query(warehouse, f"SELECT outcome, coalesce(value, count) FROM quality WHERE step = '{step}'").values)


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    study_file = write_town(folder, blocks=8, pairs=6, hours=(8, 17), k=(2,), vehicles=60)
    days = "[solve]\ntrain_days = [14, 19]\ntest_days = [20, 22]"
    study_file.write_text(study_file.read_text().replace("[solve]", days))
    fixes = pd.read_parquet(folder / FIXES)
    fixes[fixes.time.dt.day.between(14, 22)].to_parquet(folder / FIXES)
    run(folder)
    return folder


def test_the_times_follow_the_true_ones_more_closely_than_each_streets_true_mean_does(fleet):
    rows = query(fleet / "warehouse", "SELECT * FROM weights JOIN edges USING (edge_id) WHERE split = 'test'")
    truth = pd.read_parquet(fleet / "inputs/true-times-2024-03.parquet").rename(columns={"travel_time_s": "true_s"})
    rows = rows.merge(truth, on=["from_node", "to_node", "instant"])
    error = (rows.travel_time_s / rows.true_s - 1).abs().mean()
    assert error < 0.15
    assert error < (rows.groupby(["edge_id", "hour"]).true_s.transform("mean") / rows.true_s - 1).abs().mean()
    assert rows.travel_time_s.sum() == pytest.approx(rows.true_s.sum(), rel=0.06)


def test_the_planted_jam_is_the_worst_day(fleet):
    worst = query(fleet / "warehouse", "SELECT * FROM worst_days('2024-03-14', '2024-03-22')").iloc[0]
    assert (worst.date.day, worst.is_thin) == (JAM_DAY, False)


def test_the_run_checks_itself_on_held_back_vehicles_and_counts_every_fix(fleet):
    warehouse = fleet / "warehouse"
    checked, fixes = values(warehouse, "journey_check"), values(warehouse, "fixes")
    assert values(warehouse, "training_vehicles") == {"kept": 54, "held_back": 6}
    assert checked["fastest_path_error"] < checked["nearest_journeys_error"]
    assert abs(checked["fastest_path_bias"]) < 0.05
    assert sum(fixes.values()) == len(pd.read_parquet(fleet / FIXES))
    assert fixes.keys() >= {"at_depot", "jump", "repeat", "out_of_service"}
    assert sum(values(warehouse, "trace_matching").values()) == fixes["kept"]


def test_test_days_row_order_and_workers_change_no_training_time_and_no_path(fleet, tmp_path):
    def change(fixes):
        others = fixes[fixes.time.dt.day == 21].assign(vehicle_id=lambda rows: "new-" + rows.vehicle_id.astype(str))
        return pd.concat([fixes[fixes.time.dt.day != 20], others]).sample(frac=1, random_state=1)

    changed = run(copy_of(fleet, tmp_path, change), workers=2)
    for rows in (
        TRAINING_TIMES,
        "SELECT pair_id, hour, method, rank, edge_ids FROM paths ORDER BY ALL",
        "FROM calibration",
    ):
        pd.testing.assert_frame_equal(query(changed, rows), query(fleet / "warehouse", rows), check_exact=True)


def test_held_back_vehicles_shape_no_time_and_nothing_published_or_logged_names_a_vehicle(fleet, tmp_path, caplog):
    order = "SELECT 'taxi-' || lpad(range::VARCHAR, 3, '0') AS id FROM range(60) ORDER BY md5_number_lower(id) LIMIT 6"
    folder, held_back = copy_of(fleet, tmp_path), set(query(fleet / "warehouse", order).id)
    for name, own in pd.read_parquet(folder / FIXES).groupby("vehicle_id", observed=True):
        later = pd.Timedelta(minutes=40 * (name in held_back))
        own.assign(time=own.time + later).to_csv(folder / f"inputs/{name}.csv", index=False)
    study_file = folder / "study.toml"
    study_file.write_text(re.sub(r"inputs/fixes-.*parquet", "inputs/t*-*.csv", study_file.read_text()))
    with caplog.at_level(logging.DEBUG, "ttp_pipeline"):
        warehouse = run(folder)

    pd.testing.assert_frame_equal(query(warehouse, TRAINING_TIMES), query(fleet / "warehouse", TRAINING_TIMES))
    texts = [caplog.text, write_report(load_study(study_file), MONTH).read_text()]
    for path in warehouse.rglob("*.parquet"):
        rows = pq.ParquetFile(path).read()
        texts += [str(rows[field.name].unique().to_pylist()) for field in rows.schema if "string" in str(field.type)]
    assert not re.search(r"taxi-\d", " ".join(texts))
    assert not list(warehouse.rglob("fixes-*"))


def test_a_street_that_too_few_vehicles_drive_is_not_measured(fleet, tmp_path):
    def change(fixes):
        is_east = fixes.lon > 2.41
        return fixes[~is_east | fixes.vehicle_id.isin([f"taxi-00{number}" for number in range(5)])]

    east = "SELECT is_measured FROM link_matches WHERE least(from_lon, to_lon) > 2.415"
    assert query(run(copy_of(fleet, tmp_path / "3", change)), east).is_measured.mean() > 0.5
    stricter = copy_of(fleet, tmp_path / "6", change, "[traffic.traces]\nmin_vehicles = 6\n")
    assert not query(run(stricter), east).is_measured.any()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda fixes: fixes.rename(columns={"lon": "lat", "lat": "lon"}), "Longitude and latitude are swapped"),
        (lambda fixes: fixes.assign(lon=fixes.lon + 3), "The map is of another place"),
        (lambda fixes: fixes[fixes.vehicle_id == "taxi-001"], "no road was driven by 3 different vehicles"),
        (lambda fixes: fixes[fixes.time.dt.day > 21], "no trip of 2024-03 is on the training days"),
    ],
)
def test_fixes_that_cannot_measure_the_map_get_one_message(fleet, tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        run(copy_of(fleet, tmp_path, change))


def test_check_says_what_was_understood(fleet, ttp):
    outcome = ttp("check", fleet / "study.toml", "--month", MONTH)
    assert outcome.status == 0
    for text in ("9 of 31: 14-22", "of 60 vehicles, a fix every 30 s", "1 depots", "journeys of held-back vehicles"):
        assert text in outcome.out
