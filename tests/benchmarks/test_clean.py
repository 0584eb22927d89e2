import pytest

from benchmarks.clean import main


@pytest.mark.slow
@pytest.mark.parametrize(("case", "last_row"), [("national", "| ratio |"), ("wide", "| clean |")])
def test_the_benchmark_runs(tmp_path, capsys, case, last_row):
    main([str(tmp_path), "--case", case, "--links", "30", "--workers", "1"])
    assert capsys.readouterr().out.splitlines()[-1].startswith(last_row)
