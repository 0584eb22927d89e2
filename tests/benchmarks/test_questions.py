import pytest

from benchmarks.questions import main


@pytest.mark.slow
@pytest.mark.extended
def test_the_small_mode_times_every_example(capsys):
    main(["--small"])
    printed = capsys.readouterr().out
    assert "The advice adds" in printed
    assert "| annual_lottr |" in printed
