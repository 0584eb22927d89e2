"""`ttp backtest`."""

import sys
from typing import Annotated, Literal

import typer

from ttp_pipeline.cli.options import StudyArgument, WarehouseOption


def command(
    study_file: StudyArgument,
    on_time: Annotated[
        float, typer.Option(metavar="SHARE", help="How often the advice aims to be enough, from 0.5 to under 1.")
    ] = 0.95,
    output_format: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
    warehouse: WarehouseOption = None,
) -> None:
    """Drive each month's advice through the month after it, and print how often it was enough."""
    from ttp_pipeline.analysis.backtest import print_backtest
    from ttp_pipeline.study import load_study

    print_backtest(load_study(study_file, warehouse=warehouse).warehouse, on_time, output_format, sys.stdout)
