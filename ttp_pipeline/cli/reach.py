"""`ttp reach`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from ttp_pipeline.cli.options import StudyArgument, WarehouseOption


def command(
    study_file: StudyArgument,
    origin: Annotated[str, typer.Option("--from", metavar="LON,LAT", help="A point, or a street or place name.")],
    hour: Annotated[int, typer.Option(metavar="H", help="The local hour of departure.")],
    minutes: Annotated[float, typer.Option(metavar="M", help="The most that the drive may take.")],
    on_time: Annotated[float, typer.Option(metavar="SHARE", help="How often a road must be reached in time.")] = 0.95,
    day_type: Annotated[str, typer.Option(metavar="D", help="working, weekend or holiday.")] = "working",
    month: Annotated[str | None, typer.Option(metavar="M", help="[default: the latest]")] = None,
    places: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of place_id, lon and lat. Lists those inside.")
    ] = None,
    output_format: Annotated[Literal["table", "json", "geojson"], typer.Option("--format")] = "table",
    warehouse: WarehouseOption = None,
) -> None:
    """Find what could be reached in time on nearly every day of a month, beside what could on a usual day."""
    from ttp_pipeline.analysis.trip import Planner
    from ttp_pipeline.analysis.trip.reach.places import read_destinations
    from ttp_pipeline.analysis.trip.reach.printing import print_reach
    from ttp_pipeline.study import load_study

    study, wanted = load_study(study_file, warehouse=warehouse), read_destinations(places) if places else []
    planner = Planner(study.warehouse, month)
    reach = planner.reach(origin, hour, minutes, on_time=on_time, day_type=day_type, places=wanted)
    if output_format == "table":
        print_reach(reach, sys.stdout)
    else:
        print(
            reach.model_dump_json() if output_format == "json" else json.dumps(reach.as_geojson(), ensure_ascii=False)
        )
