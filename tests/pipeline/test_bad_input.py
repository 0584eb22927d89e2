import pandas as pd
import pytest

from tests.support.small_town import MARCH
from tests.support.warehouses import query, snapshot
from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import Run, clean, discard, pull, slice_windows


def without(name):
    return lambda town: (town.inputs / name).unlink()


FAULTS = {
    "links.csv": without("links.csv"),
    "town.osm": without("town.osm"),
    "pairs.csv": without("pairs.csv"),
    "readings-2024-03.parquet": without("readings-2024-03.parquet"),
    "2024-03": lambda town: town.edit_readings(lambda rows, _: rows.assign(time=rows["time"] - pd.Timedelta(days=90))),
    "solve.hours": lambda town: town.set("solve", "huors = [8]"),
    "to_lat": lambda town: (town.inputs / "pairs.csv").write_text("pair_id,from_lon,from_lat,to_lon\na,1,2,3\n"),
}


def test_bad_input_gets_one_message_and_leaves_the_warehouse_as_it_was(small_town, ttp):
    originals = {path: path.read_bytes() for path in (small_town.study_file, *small_town.inputs.iterdir())}

    def check_each_fault():
        before = (small_town.warehouse.exists(), snapshot(small_town.warehouse))
        for named, damage in FAULTS.items():
            damage(small_town)
            outcome = ttp("run", small_town.study_file, "--month", MARCH, "--workers", 1)
            (message,) = [line for line in outcome.err.splitlines() if " took " not in line]
            assert (outcome.status, outcome.out) == (2, "")
            assert named in message
            assert (small_town.warehouse.exists(), snapshot(small_town.warehouse)) == before
            for path, content in originals.items():
                path.write_bytes(content)

    check_each_fault()
    small_town.run()
    check_each_fault()


def test_a_pair_that_cannot_be_solved_gets_a_reason_and_the_rest_go_on(small_town):
    with (small_town.inputs / "pairs.csv").open("a") as pairs:
        pairs.write("far,,2.4,54.6,3.5,55.5\nstill,,2.4,54.6,2.4,54.6\n")
    summary = small_town.run()
    skipped = query(small_town.warehouse, "SELECT pair_id, reason FROM pairs WHERE status != 'solved' ORDER BY 1")
    assert (summary.solved_pairs, summary.pairs) == (3, 5)
    assert skipped["pair_id"].tolist() == ["far", "still"]
    assert skipped["reason"].nunique() == 2


@pytest.mark.slow
def test_one_study_does_not_replace_the_month_of_another(small_town):
    small_town.run()
    small_town.study_file.write_text(small_town.study_file.read_text().replace('name = "demo"', 'name = "other"'))
    with pytest.raises(InputError, match="belongs to the study 'demo'"):
        small_town.run()


def test_a_step_refuses_missing_work_files_and_a_study_that_changed(small_town):
    run = Run(small_town.study(), Month.parse(MARCH), "manual")
    pull(run)
    with pytest.raises(InputError, match="work files of the estimate step are missing"):
        slice_windows(run)
    small_town.set("solve", "k = 4")
    with pytest.raises(InputError, match="the study changed"):
        clean(Run(small_town.study(), run.month, run.run_id))
    discard(run)
    assert not list(run.study.work_folder.iterdir())
