"""Usage: python -m benchmarks.questions [--real-map DIR] [--work DIR] [--small]"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import duckdb

from benchmarks.pipeline.cases import cases, write_study
from benchmarks.pipeline.feed import MONTH
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import steps
from ttp_pipeline.pipeline.run import Run
from ttp_pipeline.pipeline.summary import summarise
from ttp_pipeline.resources import SQL_FOLDER
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse.kinds import warehouse_at
from ttp_pipeline.warehouse.layout import CATALOG_FILE, TABLES, table_file

_MOVED_DATES = """SELECT * REPLACE (date + $days::INTEGER AS date) FROM read_parquet($file, hive_partitioning = false)
WHERE day(date) <= $last_day"""
# Identical months would make the year's percentiles too easy to find.
_SCALED_TIMES = """SELECT * REPLACE (
    (p50_s * $scale)::INTEGER AS p50_s, (p80_s * $scale)::INTEGER AS p80_s, (p95_s * $scale)::INTEGER AS p95_s,
    list_transform(times_s, LAMBDA time_s: (time_s * $scale)::INTEGER) AS times_s
) FROM read_parquet($file, hive_partitioning = false)"""


def main(arguments: list[str] | None = None) -> None:
    """Print what the advice adds to a national month, and how long each example query takes on a year of them."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.questions", description=main.__doc__)
    parser.add_argument("--real-map", type=Path, help="a folder with link-coordinates.xls and roads.osm.pbf")
    parser.add_argument("--work", type=Path, help="keep the generated inputs here for the next run")
    parser.add_argument("--small", action="store_true", help="tiny inputs, to check that it runs")
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory(prefix="ttp-benchmark-") as folder:
        scratch = Path(folder)
        # Compiles the kernels, so that the timed run finds them loaded.
        _run_month(write_study("warm-up", cases(small=True)["exact"], scratch), scratch / "warm-up")
        case = cases(small=options.small, real_map=options.real_map)["exact"]
        study_file = write_study("exact", case, options.work or scratch)
        without_s, added_s = _run_month(study_file, scratch / "month")
        print(f"The advice adds {added_s:.1f} s of CPU to a month of {without_s:.1f} s: {added_s / without_s:.0%}.\n")
        write_year(scratch / "month", scratch / "year")
        print("| Example on twelve months | Seconds | CPU seconds |\n|---|--:|--:|")
        for example in sorted((SQL_FOLDER / "examples").glob("*.sql")):
            print("| {} | {:.2f} | {:.2f} |".format(example.stem, *time_query(scratch / "year", example)), flush=True)


def _run_month(study_file: Path, warehouse: Path) -> tuple[float, float]:
    """On one core: the CPU time of the month's steps, and that of its summary, which works out the advice."""
    run = Run(load_study(study_file, warehouse=warehouse, workers=1), MONTH, "benchmark")
    without_s = sum(_cpu_s(step, run) for step in steps.steps_before("publish").values())
    added_s = _cpu_s(summarise, run)
    return without_s + _cpu_s(steps.publish, run), added_s


def _cpu_s(step: Callable[[Run], object], run: Run) -> float:
    started = time.process_time()
    step(run)
    return time.process_time() - started


def write_year(warehouse: Path, year: Path) -> None:
    """Repeat the month as each month of its year, with the dates moved and the links up to 10% slower."""
    for number in range(1, 13):
        month = Month(MONTH.year, number)
        moved = {"days": (month.days[0] - MONTH.days[0]).days, "last_day": len(month.days)}
        rewritten: dict[str, tuple[str, Mapping[str, object]]] = {
            "journey_times": (_MOVED_DATES, moved),
            "link_days": (_MOVED_DATES, moved),
            "link_periods": (_SCALED_TIMES, {"scale": 1 + number / 120}),
        }
        for table in TABLES:
            source, copy = table_file(warehouse, table, MONTH), table_file(year, table, month)
            copy.parent.mkdir(parents=True)
            if table in rewritten:
                sql, parameters = rewritten[table]
                parameters = {**parameters, "file": str(source), "copy": str(copy)}
                duckdb.execute(f"COPY ({sql}) TO $copy (FORMAT parquet, COMPRESSION zstd)", parameters)
            else:
                os.link(source, copy)
    warehouse_at(year).relink()


def time_query(warehouse: Path, query_file: Path) -> tuple[float, float]:
    """Wall and CPU seconds in a plain DuckDB, opening included."""
    started, started_cpu = time.perf_counter(), time.process_time()
    with duckdb.connect(warehouse / CATALOG_FILE, read_only=True) as connection:
        connection.execute(query_file.read_text(encoding="utf-8")).to_arrow_table()
    return time.perf_counter() - started, time.process_time() - started_cpu


if __name__ == "__main__":
    main()
