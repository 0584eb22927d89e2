"""Small studies for Airflow to run, and the comparison of its results with `ttp run`'s."""

import re

import pyarrow.parquet as pq

from ttp_pipeline.demo import write_town
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse import TABLES, table_file

_VARYING_COLUMNS = {"solve_ms", "run_id", "started_at", "published_at", "step_timings"}


def small_town(folder, months, *, name="demo", timezone="Europe/London", sections="", **size):
    """Write a town and return its study file. `sections` is added to the end of it."""
    path = write_town(folder, months=months, **({"blocks": 6, "pairs": 4, "hours": (8,), "k": (1, 2)} | size))
    text = path.read_text().replace('name = "demo"', f'name = "{name}"').replace("Europe/London", timezone)
    path.write_text(f"{text}\n{sections}\n")
    return path


def use_random_pairs(study_file, count):
    study_file.write_text(re.sub(r'file = ".*pairs.csv"', f"random = {count}", study_file.read_text()))


def assert_same_as_ttp_run(study_file, warehouse, months):
    """`warehouse` holds exactly these months, with the rows that a run without Airflow gives."""
    reference = load_study(study_file, warehouse=study_file.parent / "reference", workers=1)
    for month in months:
        run_month(reference, month)
    for table in TABLES:
        assert sorted(folder.name for folder in (warehouse / table).iterdir()) == [f"month={month}" for month in months]
        for month in months:
            expected = _rows(reference.warehouse, table, month)
            assert expected, f"{table} is empty, so comparing it would show nothing"
            assert _rows(warehouse, table, month) == expected, f"{table} differs in {month}"


def _rows(warehouse, table, month):
    rows = pq.ParquetFile(table_file(warehouse, table, Month.parse(month))).read()
    return sorted(map(repr, rows.drop_columns(_VARYING_COLUMNS & set(rows.column_names)).to_pylist()))
