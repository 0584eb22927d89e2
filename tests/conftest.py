import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from ttp_pipeline.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds `data/` and `studies/`, which the project does not ship."""
    folder = Path(os.environ.get("TTP_REAL_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("set TTP_REAL_DATA to a folder of real inputs")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def ttp(capfd):
    """Run the command line in this process. An exception that would be a traceback fails the test."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code or 0, *capfd.readouterr())

    return run
