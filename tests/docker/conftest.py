import shutil
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def docker_folder(tmp_path):
    """A copy of docker/, without any .env that a developer has there."""
    source = Path(__file__).parents[2] / "docker"
    return shutil.copytree(source, tmp_path / "docker", ignore=shutil.ignore_patterns(".env"))


@pytest.fixture
def write_env(docker_folder):
    return lambda *arguments: subprocess.run([docker_folder / "write-env", *arguments], capture_output=True, text=True)


@pytest.fixture
def compose_config(docker_folder):
    """Run `docker-compose config`, which needs no Docker engine."""

    def run(*options):
        command = [shutil.which("docker-compose") or "docker-compose", *options, "config"]
        return subprocess.run(command, cwd=docker_folder, env={"LANG": "C.UTF-8"}, capture_output=True, text=True)

    return run
