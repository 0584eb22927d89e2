"""`ttp trip`."""

import json
import sys
from functools import partial
from typing import Annotated, Literal

import typer

from ttp_pipeline.cli.options import StudyArgument, WarehouseOption


def command(
    study_file: StudyArgument,
    origin: Annotated[str, typer.Option("--from", metavar="LON,LAT", help="A point, or a street or place name.")],
    destination: Annotated[str, typer.Option("--to", metavar="LON,LAT", help="A point, or a street or place name.")],
    hour: Annotated[
        int | None, typer.Option(metavar="H", help="The local hour of departure. [default: by --arrive-by]")
    ] = None,
    month: Annotated[str | None, typer.Option(metavar="M", help="[default: the latest]")] = None,
    k: Annotated[int | None, typer.Option("--k", metavar="K", help="[default: 5, else the study's largest]")] = None,
    method: Annotated[str | None, typer.Option(metavar="NAME", help="[default: exact, else the study's first]")] = None,
    close: Annotated[list[str] | None, typer.Option(metavar="LINK_ID", help="Take this link out. Repeatable.")] = None,
    close_at: Annotated[
        list[str] | None, typer.Option(metavar="LON,LAT", help="Close the nearest road, both ways. Repeatable.")
    ] = None,
    arrive_by: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="Add when to leave, to the minute, for this local time.")
    ] = None,
    day_type: Annotated[
        str, typer.Option(metavar="D", help="For --arrive-by: working, weekend or holiday.")
    ] = "working",
    output_format: Annotated[Literal["table", "json", "geojson"], typer.Option("--format")] = "table",
    warehouse: WarehouseOption = None,
) -> None:
    """Solve any two points on a published month: the k paths, their proof, their times and the time to allow."""
    from ttp_pipeline.analysis.trip import Planner
    from ttp_pipeline.analysis.trip.advice import parse_arrival
    from ttp_pipeline.analysis.trip.planner import nearest_hour
    from ttp_pipeline.analysis.trip.printing import print_trip
    from ttp_pipeline.errors import InputError
    from ttp_pipeline.study import load_study

    if hour is None and arrive_by is None:
        raise InputError("Give the hour of departure with --hour, or a time to arrive with --arrive-by.")
    planner = Planner(load_study(study_file, warehouse=warehouse).warehouse, month)
    solve = partial(
        planner.trip,
        origin,
        destination,
        k=k,
        method=method,
        close=close or (),
        close_at=close_at or (),
        arrive_by=arrive_by,
        day_type=day_type,
    )
    trip = solve(nearest_hour(parse_arrival(arrive_by or "").hour, planner.hours) if hour is None else hour)
    if hour is None and trip.leave and (leaving := nearest_hour(trip.leave.hour, planner.hours)) != trip.hour:
        trip = solve(leaving)
    if output_format == "table":
        print_trip(trip, sys.stdout)
    else:
        print(trip.model_dump_json() if output_format == "json" else json.dumps(trip.as_geojson(), ensure_ascii=False))
