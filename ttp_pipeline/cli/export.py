"""`ttp export`."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from ttp_pipeline.cli.options import StudyArgument, WarehouseOption

logger = logging.getLogger(__name__)


def command(
    study_file: StudyArgument,
    table: Annotated[str, typer.Argument(metavar="TABLE", help="A table or view, such as paths.", show_default=False)],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Ends in .gpkg, .geojson, .csv or .xlsx.", show_default=False)
    ],
    month: Annotated[list[str] | None, typer.Option(metavar="M", help="Only 2014-03, or 2014-03..2014-05.")] = None,
    pair: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this pair or corridor.")] = None,
    hour: Annotated[list[int] | None, typer.Option(metavar="H", help="Only this local hour.")] = None,
    method: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this method.")] = None,
    k: Annotated[list[int] | None, typer.Option("--k", metavar="K", help="Only this k.")] = None,
    day_type: Annotated[str | None, typer.Option(metavar="D", help="Only working, weekend or holiday.")] = None,
    warehouse: WarehouseOption = None,
) -> None:
    """Write a table as GeoPackage, GeoJSON, CSV or Excel. Each filter but --day-type may be repeated.

    Four other names hold one month, by default the latest. `qgis` is a GeoPackage of joined layers, and `workbook` has
    the report's tables for Excel. `osrm` is OSRM's segment speed file for an --hour, and `network` is a .graphml file
    for OSMnx. Those two have the mean times of working days, or of the --day-type.
    """
    from ttp_pipeline.analysis.export import export_table
    from ttp_pipeline.errors import InputError
    from ttp_pipeline.months import parse_months
    from ttp_pipeline.process.failures import machine_failures
    from ttp_pipeline.study import load_study
    from ttp_pipeline.warehouse.published import published_months

    study = load_study(study_file, warehouse=warehouse)
    published = published_months(study.warehouse)
    months = []
    for wanted in map(parse_months, month or ()):
        # A range may have gaps, but one with nothing in it is a mistake.
        months += [str(each) for each in [each for each in wanted if each in published] or wanted]
    filters: dict[str, Sequence[str | int] | None] = {
        "month": months,
        "pair_id": pair,
        "hour": hour,
        "method": method,
        "k": k,
    }
    given = {name: values for name, values in filters.items() if values}
    with machine_failures(study):
        if table != "workbook":
            rows = export_table(study.warehouse, table, out, given, day_type=day_type)
        elif months[1:] or day_type or given.keys() - {"month"}:
            raise InputError("`workbook` holds the whole of one month. It takes only --month.")
        else:
            from ttp_pipeline.analysis.workbook import write_workbook

            rows = write_workbook(study, months[0] if months else None, out)
    logger.log(logging.INFO if rows else logging.WARNING, "Wrote %s rows of %s to %s", f"{rows:,}", table, out)
