"""Usage: python -m benchmarks.planning [--study FILE --month M] [--real-map DIR] [--work DIR] [--small]"""

import argparse
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

import geopandas as gpd
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from benchmarks.pipeline.cases import cases, write_study
from benchmarks.pipeline.feed import MONTH
from benchmarks.questions import time_query, write_year
from ttp_pipeline import Planner
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import steps
from ttp_pipeline.pipeline.run import Run
from ttp_pipeline.steps.measure.corridors import CorridorPaths
from ttp_pipeline.storage.step_tables import SliceTables
from ttp_pipeline.study import load_study
from ttp_pipeline.study.corridors import CorridorsSettings, DemandSettings
from ttp_pipeline.warehouse.layout import table_file

_MATCHING, _DRIVING = "Matching them, once,", "Driving them"
_ENDS = ["from_lon", "from_lat", "to_lon", "to_lat"]
_YEAR = f"'{MONTH.year}-01-01', '{MONTH.year}-12-31'"
_HALVES = f"'{MONTH.year}-01-01', '{MONTH.year}-06-30', '{MONTH.year}-07-01', '{MONTH.year}-12-31'"
_QUERIES = {
    "speed_scan": f"FROM speed_scan('{{corridor}}', {_YEAR})",
    "before_after": f"FROM before_after('{{corridor}}', {_HALVES}, control := '{{pair}}')",
    "delay_cost": f"FROM delay_cost({_YEAR})",
    "bottlenecks": f"FROM bottlenecks({_YEAR})",
}


def main(arguments: list[str] | None = None) -> None:
    """Print what a hundred corridors add to a month, and how long reach and each query take."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.planning", description=main.__doc__)
    parser.add_argument("--study", type=Path, help="a study with no corridors, in place of the generated national one")
    parser.add_argument("--month", type=Month.parse, default=MONTH, help="its month; the year is timed only without it")
    parser.add_argument("--real-map", type=Path, help="a folder with link-coordinates.xls and roads.osm.pbf")
    parser.add_argument("--work", type=Path, help="keep the generated inputs and the warehouses here")
    parser.add_argument("--small", action="store_true", help="tiny inputs, to check that it runs")
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory(prefix="ttp-benchmark-") as folder:
        scratch, work = Path(folder), options.work or Path(folder)
        # Compiles the kernels, so that the timed run finds them loaded.
        _run_month(write_study("warm-up", cases(small=True)["exact"], scratch), MONTH, scratch / "warm-up", scratch)
        case = cases(small=options.small, real_map=options.real_map)["exact"]
        for name in ("month", "year"):
            shutil.rmtree(work / name, ignore_errors=True)
        study_file = options.study or write_study("exact", case, work)
        spent_s, pair_ids = _run_month(study_file, options.month, work / "month", scratch)
        month_s = spent_s.pop("month")
        print(f"The month takes {month_s:.1f} s of CPU. With {len(pair_ids)} corridors between its pairs' ends:\n")
        for name, added_s in spent_s.items():
            print(f"- {name} adds {added_s:.2f} s: {added_s / month_s:.1%}")
        _time_reach(work / "month")
        if not options.study:
            _time_year(work, pair_ids)


def _run_month(study_file: Path, month: Month, warehouse: Path, scratch: Path) -> tuple[dict[str, float], list[str]]:
    """On one core: the CPU time of the month with demand, and of its corridors' parts. Also the pairs that they copy.

    The corridors join the pairs' own ends, so the month is run as far as those first.
    """
    study, spent_s = load_study(study_file, warehouse=warehouse, workers=1), defaultdict[str, float](float)
    run, early = Run(study, month, "benchmark"), steps.steps_before("solve")
    spent_s["month"] = _cpu_s(lambda: [step(run) for step in early.values()])
    pairs = gpd.read_parquet(SliceTables(run.output("slice")).pairs).query("status == 'solved'").head(100)
    ends = pd.DataFrame(shapely.get_coordinates(pairs.geometry).reshape(-1, 4), columns=_ENDS)
    ends.assign(corridor_id=("c" + pairs["pair_id"]).to_numpy()).to_csv(scratch / "corridors.csv", index=False)
    ids = [*pairs["pair_id"], *("c" + pairs["pair_id"])]
    demand = pd.MultiIndex.from_product([ids, study.solve.hours], names=["pair_id", "hour"]).to_frame()
    demand.assign(trips=100).to_csv(scratch / "demand.csv", index=False)
    files = {
        "corridors": CorridorsSettings(file=str(scratch / "corridors.csv")),
        "demand": DemandSettings(file=str(scratch / "demand.csv"), value_of_time=10.0),
    }
    run = Run(study.model_copy(update=files), month, "benchmark")

    def timing(name: str, owner: object, function_name: str) -> AbstractContextManager[object]:
        function = getattr(owner, function_name)

        def timed(*arguments: object) -> object:
            started, result = time.process_time(), function(*arguments)
            spent_s[name] += time.process_time() - started
            return result

        return patch.object(owner, function_name, timed)

    with timing(_MATCHING, steps, "match_corridors"), timing(_DRIVING, steps, "slice_planning"):
        for step in early.values():
            step(run)
    placing_s = spent_s[_DRIVING]
    with timing(_DRIVING, CorridorPaths, "write"):
        late_s = _cpu_s(lambda: [step(run) for name, step in steps.STEPS.items() if name not in early])
    spent_s["month"] += late_s - (spent_s[_DRIVING] - placing_s)
    return spent_s, pairs["pair_id"].tolist()


def _cpu_s(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _time_reach(warehouse: Path) -> None:
    planner = Planner(warehouse)
    planner.warm_up()
    origins = [pair.origin for pair in planner.pairs if pair.origin and pair.status == "solved"][:10]
    hour = 8 if 8 in planner.hours else planner.hours[0]
    for minutes in (10, 60):
        slowest_s = max(_cpu_s(lambda: planner.reach(origin, hour, minutes)) for origin in origins)  # noqa: B023
        print(f"- Reach in {minutes} minutes takes at most {slowest_s:.2f} s of CPU, from {len(origins)} points")


def _time_year(work: Path, pair_ids: list[str]) -> None:
    write_year(work / "month", work / "year")
    for table in ("corridor_times", "corridor_stretches", "link_demand"):
        for month in (Month(MONTH.year, number) for number in range(1, 13)):
            _move_dates(table_file(work / "month", table, MONTH), table_file(work / "year", table, month), month)
    print("\n| Query on twelve months | Seconds | CPU seconds |\n|---|--:|--:|")
    for name, query in _QUERIES.items():
        ids = {"corridor": f"c{pair_ids[0]}", "pair": pair_ids[-1]}
        (query_file := work / "year" / "query.sql").write_text(query.format(**ids), encoding="utf-8")
        print("| {} | {:.2f} | {:.2f} |".format(name, *time_query(work / "year", query_file)), flush=True)


def _move_dates(source: Path, copy: Path, month: Month) -> None:
    """Row group by row group, since a query for one corridor relies on skipping the others'."""
    copy.unlink()
    with pq.ParquetFile(source) as file, pq.ParquetWriter(copy, file.schema_arrow, compression="zstd") as writer:
        for rows in map(file.read_row_group, range(file.num_row_groups)):
            shift = month.days[0] - MONTH.days[0]
            dates = pc.add(rows["date"].cast("int32"), shift // timedelta(days=1)).cast("int32").cast("date32")
            moved = rows.set_column(rows.column_names.index("date"), "date", dates)
            writer.write_table(moved.filter(pc.less_equal(dates, month.days[-1])))


if __name__ == "__main__":
    main()
