import pytest

from tests.support.service import running
from ttp_pipeline.analysis.served import ServedMonth


@pytest.fixture(scope="session")
def study(awkward):
    return awkward.study()


@pytest.fixture(scope="session")
def served(study):
    return ServedMonth(study.warehouse)


@pytest.fixture(scope="module")
def client(study, served):
    with running(study, served) as client:
        yield client


@pytest.fixture(scope="session")
def trip(served):
    """The question that is the pair 007."""
    (pair,) = (pair for pair in served.planner.pairs if pair.pair_id == "007")
    return {"from": "{},{}".format(*pair.origin), "to": "{},{}".format(*pair.destination), "hour": 8}
