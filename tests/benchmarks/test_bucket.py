import subprocess
import sys

import pytest


@pytest.mark.servers
@pytest.mark.extended
def test_the_benchmark_runs():
    command = [sys.executable, "-m", "benchmarks.bucket", "--small", "--rounds", "1"]
    table = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert [line.split()[1] for line in table.splitlines()[2:]] == ["folder", "bucket"]
