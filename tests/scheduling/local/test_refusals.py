"""What `ttp airflow` refuses before it starts anything."""

import socket

import pytest

from tests.support.airflow.servers import free_port
from tests.support.bare_study import bare_study
from ttp_pipeline.scheduling.local import Home


@pytest.fixture
def refusal(ttp, tmp_path):
    def run(*arguments):
        outcome = ttp("airflow", bare_study(tmp_path, "town"), "--port", free_port(), *arguments)
        assert (outcome.status, outcome.out, len(outcome.err.splitlines())) == (2, "", 1)
        return outcome.err

    return run


def test_a_broken_study(refusal, tmp_path):
    assert "absent.toml: cannot read" in refusal(tmp_path / "absent.toml")
    assert not (tmp_path / "warehouse").exists()


def test_a_port_in_use(refusal, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another with --port" in refusal("--port", taken.getsockname()[1])
    assert not (tmp_path / "warehouse").exists()


def test_a_home_in_use(refusal, tmp_path):
    with Home(tmp_path / "warehouse" / "_airflow").claimed():
        assert "another `ttp airflow` is using it" in refusal()


def test_the_home_of_another_airflow(refusal, tmp_path):
    (tmp_path / "airflow.cfg").write_text("[core]\n")
    assert "the home of another Airflow" in refusal("--home", tmp_path)
    assert (tmp_path / "airflow.cfg").read_text() == "[core]\n"


def test_a_home_that_is_a_file(refusal, tmp_path):
    assert "cannot keep Airflow's files here" in refusal("--home", tmp_path / "town.toml")


@pytest.mark.parametrize("text", ["", "[]", '{"admin": ""}'])
def test_a_damaged_password_file(refusal, tmp_path, text):
    (tmp_path / "password.json").write_text(text)
    assert "Delete the file to get a new one" in refusal("--home", tmp_path)
