"""`ttp run`."""

from typing import Annotated

import typer

from ttp_pipeline.cli.options import MemoryLimitOption, StudyArgument, WarehouseOption, WorkersOption


def command(
    study_file: StudyArgument,
    month: Annotated[str, typer.Option(metavar="M", help="2014-03, or the range 2014-03..2014-05.")],
    warehouse: WarehouseOption = None,
    workers: WorkersOption = None,
    memory_limit: MemoryLimitOption = None,
) -> None:
    """Pull, clean, conflate, solve and publish a month.

    A range runs in order and stops at the first month that fails; the months before it stay published.
    """
    from ttp_pipeline.months import parse_months
    from ttp_pipeline.study import load_study

    study = load_study(study_file, warehouse=warehouse, workers=workers, memory_limit=memory_limit)
    months = parse_months(month)

    from ttp_pipeline.pipeline import run_month

    for each in months:
        print(run_month(study, each), end="\n" if each == months[-1] else "\n\n", flush=True)
