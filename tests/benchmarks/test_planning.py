import pytest

from benchmarks.planning import main


@pytest.mark.slow
@pytest.mark.extended
def test_the_small_mode_times_the_corridors_and_each_query(capsys):
    main(["--small"])
    printed = capsys.readouterr().out
    assert "Driving them adds" in printed
    assert "| before_after |" in printed
