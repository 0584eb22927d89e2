import pytest

from benchmarks.roads import main


@pytest.mark.slow
def test_the_benchmark_runs_and_agrees_with_osmnx_alone(capsys):
    main(["--small"])
    # A 6 by 6 grid has 60 blocks, and the two at each corner are one road.
    assert capsys.readouterr().out.splitlines()[-1].startswith(f"| {2 * (60 - 4)} |")
