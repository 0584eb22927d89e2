import pytest

from benchmarks.route import main


@pytest.mark.slow
def test_the_small_mode_prints_a_row_for_each_warehouse(town, capsys):
    main(["--small", str(town.warehouse)])
    _, _, generated, demo = (line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines())
    assert (generated[0], demo[0], demo[4]) == ("benchmark", "demo", "6")
    assert float(demo[7]) == pytest.approx(float(demo[6]) / float(demo[5]), abs=1)
