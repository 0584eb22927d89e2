"""`ttp airflow`."""

import logging
import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from ttp_pipeline.errors import InputError

log = logging.getLogger(__name__)


def command(
    study_files: Annotated[list[Path], typer.Argument(metavar="STUDY...", help="The study files.", show_default=False)],
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="The port of the web UI.")] = 8080,
    warehouse: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Publish to this folder or s3:// prefix. Several studies get DIR/<name>."),
    ] = None,
    home: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Airflow's database, password and logs. Default: _airflow in the warehouse, or for a bucket "
            "beside the study.",
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=256, help="Tasks at a time. Default: one per core.")
    ] = None,
    install: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Start nothing, and write the files for your own Airflow's DAG folder here."),
    ] = None,
) -> None:
    """Start a local Airflow on loopback, with these studies' DAGs. Ctrl-C stops it."""
    if os.name != "posix":
        raise InputError("Airflow does not run on Windows. Use WSL, or `ttp run`, which needs no Airflow.")

    from ttp_pipeline.scheduling.dag_files import write_dag_files
    from ttp_pipeline.scheduling.local import HOST, USER, Home, default_parallelism, serve
    from ttp_pipeline.scheduling.studies import NAME_PLACEHOLDER, dag_id, load_roster, roster_variables
    from ttp_pipeline.study.storage_path import storage_path

    root = storage_path(warehouse) if warehouse else None
    several = len({path.resolve() for path in study_files}) > 1
    pattern = str(root / NAME_PLACEHOLDER if several else root) if root else None
    roster = load_roster(study_files, pattern)
    if roster.problems:
        raise InputError(roster.problems[0])
    studies = roster.studies
    if len({study.warehouse for study in studies}) < len(studies):
        log.warning("Some of these studies share a warehouse, so no two can run the same month. Pass --warehouse.")
    if install:
        print("Wrote", " and ".join(map(str, write_dag_files(install))))
        print("Set these on every Airflow component, and restart it:")
        for name, value in roster_variables(studies, pattern).items():
            print(f"  {name}={shlex.quote(value)}")
        return
    place = root or studies[0].warehouse
    usual_home = (place if isinstance(place, Path) else studies[0].folder) / "_airflow"
    airflow_home = Home(home.expanduser().absolute() if home else usual_home)
    dag_ids = [dag_id(study, job) for study in studies for job in ("monthly", "network")]
    dag_ids += [dag_id(study, "collect") for study in studies if study.collect.url]

    def announce() -> None:
        lines = [
            f"Airflow is ready at http://{HOST}:{port}",
            f"  Username: {USER}",
            f"  Password: {airflow_home.password()}",
            f"  DAGs: {', '.join(dag_ids)}",
            "New DAGs start paused. Press Ctrl-C to stop.",
        ]
        print("\n".join(lines), flush=True)

    serve(
        airflow_home,
        port=port,
        tasks=workers or default_parallelism(),
        variables=roster_variables(studies, pattern),
        dag_ids=dag_ids,
        announce=announce,
    )
