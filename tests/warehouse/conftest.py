from contextlib import ExitStack

import pytest

from benchmarks.advice import define_history
from ttp_pipeline.storage.database import connect


@pytest.fixture
def history(tmp_path_factory):
    """Open the macros on months that are made from a table of departures, without running them."""
    with ExitStack() as connections:

        def opened(departures, **tables):
            connection = connections.enter_context(connect())
            define_history(connection, tmp_path_factory.mktemp("history"), departures, tables)
            return connection

        yield opened
