import pytest

from tests.conflate.sketch import Sketch


@pytest.fixture
def sketch(tmp_path):
    return Sketch(tmp_path)
