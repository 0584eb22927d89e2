"""`ttp demo`."""

from pathlib import Path
from typing import Annotated

import typer

from ttp_pipeline.cli.options import WarehouseOption, WorkersOption


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the town and its results go.")] = Path("demo"),
    warehouse: WarehouseOption = None,
    workers: WorkersOption = None,
    months: Annotated[
        int, typer.Option(metavar="N", min=1, max=24, help="How many months of traffic, from 2024-03 on.")
    ] = 1,
    run: Annotated[bool, typer.Option(help="With --no-run, only write the inputs, as for an Airflow backfill.")] = True,
    live: Annotated[
        bool, typer.Option("--live", help="Then serve the town's present traffic as a DATEX II feed, until Ctrl+C.")
    ] = False,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="For --live. 0 takes any free one.")] = 8001,
    traces: Annotated[bool, typer.Option("--traces", help="Measure the town by 150 taxis' GPS, not sensors.")] = False,
) -> None:
    """Generate a synthetic town and run the whole pipeline on it."""
    from ttp_pipeline.analysis.report import write_report
    from ttp_pipeline.demo import DEMO_MONTH, write_town
    from ttp_pipeline.demo.fleet import SHIFT_HOURS
    from ttp_pipeline.errors import InputError
    from ttp_pipeline.months import Month
    from ttp_pipeline.pipeline import run_month
    from ttp_pipeline.study import load_study

    names = [str(Month.parse(DEMO_MONTH).shifted(offset)) for offset in range(months)]
    if traces and live:
        raise InputError("Give --traces or --live, not both: the live feed is that of the town's sensors.")
    hours, vehicles = (SHIFT_HOURS, 150) if traces else (range(24), 0)
    study_file = write_town(out, months=names, hours=hours, has_corridors=True, vehicles=vehicles)
    study = load_study(study_file, warehouse=warehouse, workers=workers)
    print("This town and its traffic are synthetic. Its figures are computed like any others.\n", flush=True)
    if run:
        for month in names:
            print(f"{run_month(study, month).brief()}\n", flush=True)
        for month in names:
            print(f"Report  {write_report(study, month)}")
    else:
        print(f"Months  {', '.join(names)}")
    print(f"Study   {study.path}")
    if live:
        from ttp_pipeline.demo.live import serve_live

        serve_live(study, port)
