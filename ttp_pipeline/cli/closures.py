"""`ttp closures`."""

import logging
import sys
from typing import Annotated, Literal

import typer

from ttp_pipeline.cli.options import StudyArgument, WarehouseOption

log = logging.getLogger(__name__)


def command(
    study_file: StudyArgument,
    hour: Annotated[int, typer.Option(metavar="H", help="The local hour of departure.")],
    month: Annotated[str | None, typer.Option(metavar="M", help="[default: the latest]")] = None,
    top: Annotated[int | None, typer.Option(metavar="N", min=1, help="Print only the first N links.")] = None,
    output_format: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
    warehouse: WarehouseOption = None,
) -> None:
    """Rank links by the time that the study's pairs would lose if each were closed.

    lost_s is the mean rise in the fastest time, summed over the pairs. Pairs left with no path are counted apart.
    With a demand file the links are ranked by lost_vehicle_hours, which weighs each pair by its trips.
    In this model diverted traffic slows no other road.
    """
    from ttp_pipeline.analysis.query import print_rows
    from ttp_pipeline.analysis.trip import Planner
    from ttp_pipeline.analysis.trip.answer import NO_DIVERSION_EFFECT
    from ttp_pipeline.analysis.trip.printing import closures_table
    from ttp_pipeline.study import load_study

    planner = Planner(load_study(study_file, warehouse=warehouse).warehouse, month)
    links = planner.closures(hour)
    print_rows(closures_table(links[:top], is_rounded=output_format == "table").to_reader(), output_format, sys.stdout)
    log.info("In %s at %02d:00 the pairs rely on %d links. %s", planner.month, hour, len(links), NO_DIVERSION_EFFECT)
