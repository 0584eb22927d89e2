"""Small studies for Airflow to run, and the comparison of its results with `ttp run`'s."""

import re

from tests.support.small_town import FILLED_TABLES, SmallTown
from tests.support.warehouses import differing_tables, results
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse.layout import TABLES


def town_study(folder, months, *, name="demo", timezone="Europe/London", sections="", **shape):
    """Write a town and return its study file. `sections` is added to the end of it."""
    path = SmallTown(folder, months=months, **({"pairs": 4} | shape)).study_file
    text = path.read_text().replace('name = "demo"', f'name = "{name}"').replace("Europe/London", timezone)
    path.write_text(f"{text}\n{sections}\n")
    return path


def use_random_pairs(study_file, count):
    study_file.write_text(re.sub(r'file = ".*pairs.csv"', f"random = {count}", study_file.read_text()))


def assert_same_as_ttp_run(study_file, warehouse, months):
    """`warehouse` holds exactly these months, with the rows that a run without Airflow gives."""
    for table in TABLES:
        assert sorted(folder.name for folder in (warehouse / table).iterdir()) == [f"month={month}" for month in months]
    reference = load_study(study_file, warehouse=study_file.parent / "reference", workers=1)
    for month in months:
        run_month(reference, month)
        expected = results(reference.warehouse, month)
        assert all(rows.num_rows for name, rows in expected.items() if name in FILLED_TABLES), "empty tables agree"
        assert differing_tables(expected, results(warehouse, month)) == []
