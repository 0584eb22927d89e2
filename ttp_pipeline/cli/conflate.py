"""`ttp conflate`."""

from pathlib import Path
from typing import Annotated

import typer

from ttp_pipeline.cli.options import StudyArgument, WarehouseOption


def command(
    study_file: StudyArgument,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Write link_matches here: .parquet, or .gpkg for QGIS."),
    ] = None,
    refresh_map: Annotated[bool, typer.Option("--refresh-map", help="Download the map again first.")] = False,
    warehouse: WarehouseOption = None,
) -> None:
    """Match the links to the map and say how well it went. Needs no readings."""
    from ttp_pipeline.pipeline import conflate_study
    from ttp_pipeline.process.failures import machine_failures
    from ttp_pipeline.steps.conflate.review import check_review_path, summarise, write_review
    from ttp_pipeline.storage.step_tables import ConflationTables
    from ttp_pipeline.study import load_study

    study = load_study(study_file, warehouse=warehouse)
    if out is not None:
        check_review_path(out)
    conflation = ConflationTables(conflate_study(study, refresh=refresh_map))
    print(*summarise(conflation), sep="\n")
    if out is not None:
        with machine_failures(study):
            write_review(conflation, out)
        print(f"Wrote {out}")
