import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from ttp_pipeline.cli import main
from ttp_pipeline.storage.locks import locked
from ttp_pipeline.study import Study, load_study

os.environ["TTP_OFFLINE"] = "1"
pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.browser", "tests.support.buckets", "tests.support.loopback"]
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The tests that start servers take minutes, so they go first and no core idles at the end."""
    items.sort(key=lambda item: item.get_closest_marker("servers") is None)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has all that the tests need, so a skip there means that something was not installed or found."""
    report = yield
    if report.skipped and os.environ.get("TTP_NO_SKIPS") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"TTP_NO_SKIPS is set. {report.longrepr[2]}"
    return report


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


@dataclass
class Town:
    study: Study
    warehouse: Path


@pytest.fixture(scope="session")
def town(tmp_path_factory, worker_id):
    """A small demo town with 2024-03 and 2024-04 published. All tests share it, so copy it before changing it."""
    from ttp_pipeline.demo import write_town
    from ttp_pipeline.pipeline import run_month

    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "town"
    with locked(folder.with_suffix(".lock")):
        if not (folder / "ready").exists():
            months = ("2024-03", "2024-04")
            study = load_study(
                write_town(folder, months=months, blocks=8, pairs=6, hours=(3, 8, 17), k=(1, 3)), workers=1
            )
            for month in months:
                run_month(study, month)
            (folder / "ready").touch()
    study = load_study(folder / "study.toml")
    return Town(study, study.warehouse)


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """The published town of `tests/support/awkward_town.py`. Do not change it."""
    from tests.support.awkward_town import awkward_town

    return awkward_town(tmp_path_factory)


@pytest.fixture(scope="session")
def corridor_warehouse(tmp_path_factory):
    """What the town of `tests/support/corridor_town.py` published. Do not change it."""
    from tests.support.corridor_town import corridor_town

    return corridor_town(tmp_path_factory).warehouse


@pytest.fixture
def small_town(tmp_path):
    """A town of the test's own, not yet run."""
    from tests.support.small_town import SmallTown

    return SmallTown(tmp_path / "town")
