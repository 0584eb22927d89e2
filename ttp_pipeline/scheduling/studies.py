"""The studies that Airflow is to run, as named by the environment."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ttp_pipeline.errors import InputError
from ttp_pipeline.study import Study, load_study

STUDIES_VARIABLE = "TTP_STUDIES"
WAREHOUSE_VARIABLE = "TTP_WAREHOUSE"
NAME_PLACEHOLDER = "{name}"
MOST_ACTIVE_RUNS = 64
"""Of a monthly DAG. A month that waits is an active run, and must not keep later ones from starting."""


@dataclass
class Roster:
    """The studies that loaded, and one message for each that did not."""

    studies: list[Study] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def load_roster(paths: Iterable[str | Path], warehouse: str | None = None) -> Roster:
    """Load each study by itself. Of two with one name, the first counts.

    `warehouse` overrides each study's own, and `{name}` in it stands for the study's name.
    """
    roster = Roster()
    for path in paths:
        try:
            study = load_study(path)
            if warehouse:
                study = load_study(path, warehouse=warehouse.replace(NAME_PLACEHOLDER, study.name))
        except InputError as error:
            roster.problems.append(str(error))
            continue
        namesake = next((other for other in roster.studies if other.name == study.name), None)
        if namesake is None:
            roster.studies.append(study)
        elif not namesake.path.samefile(study.path):
            roster.problems.append(
                f"{study.path}: the name {study.name!r} is taken by {namesake.path}. Give each study its own name."
            )
    return roster


def configured_roster() -> Roster:
    """The studies in `TTP_STUDIES`, with `TTP_WAREHOUSE` applied."""
    paths = [path for path in os.environ.get(STUDIES_VARIABLE, "").split(os.pathsep) if path.strip()]
    if not paths:
        return Roster(problems=[f"{STUDIES_VARIABLE} is not set. List study files in it, separated by {os.pathsep!r}."])
    return load_roster(paths, os.environ.get(WAREHOUSE_VARIABLE))


def roster_variables(studies: Iterable[Study], warehouse: str | None) -> dict[str, str]:
    """The environment in which `configured_roster` gives these studies."""
    paths = [str(study.path) for study in studies]
    for path in paths:
        if os.pathsep in path:
            raise InputError(
                f"{path}: {STUDIES_VARIABLE} cannot hold a path with {os.pathsep!r} in it. Move the study."
            )
    return {STUDIES_VARIABLE: os.pathsep.join(paths), WAREHOUSE_VARIABLE: warehouse or ""}


def dag_id(study: Study, job: str) -> str:
    """The name of a study's `monthly` or `network` DAG."""
    return f"ttp_{study.name}_{job}"


def is_monthly_dag(name: str) -> bool:
    """Whether a DAG is named like one of our monthly ones."""
    return name.startswith("ttp_") and name.endswith("_monthly")
