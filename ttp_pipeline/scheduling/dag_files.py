"""The package's DAGs in someone's own DAG folder, which may be a bucket and so cannot hold a link."""

import runpy
from pathlib import Path

from ttp_pipeline.resources import DAGS_FOLDER
from ttp_pipeline.storage.files import write_bytes

_ERRORS = "ttp_study_errors"
# Airflow reads only files that have the words "airflow" and "dag" in them.
_TEXT = '''"""Written by `ttp airflow --install`. The DAGs come from the installed ttp-pipeline."""

from ttp_pipeline.scheduling.dag_files import {function}

{function}()
'''


def write_dag_files(folder: Path) -> list[Path]:
    """Write two files, since one that raises loses all of its DAGs."""
    files = {folder / "ttp_dags.py": define_dags, folder / f"{_ERRORS}.py": report_study_errors}
    for path, function in files.items():
        write_bytes(path, _TEXT.format(function=function.__name__).encode())
    return list(files)


def define_dags() -> None:
    """Define every study's DAGs, as part of the file that Airflow is reading."""
    for path in sorted(DAGS_FOLDER.glob("ttp_*.py")):
        if path.stem != _ERRORS:
            runpy.run_path(str(path))


def report_study_errors() -> None:
    """Raise if a study does not load."""
    runpy.run_path(str(DAGS_FOLDER / f"{_ERRORS}.py"))
