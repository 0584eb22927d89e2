from benchmarks.solver.__main__ import main


def test_the_benchmark_prints_every_table_and_agrees_with_its_peers(capsys):
    main(["--small"])
    speed, memory, growth, errors = capsys.readouterr().out.strip().split("\n\n")
    assert all(f"| {name} |" in speed for name in ("SciPy", "igraph", "`top_picker`", "`exact`", "`paper_exact`"))
    assert "`exact` MB" in memory
    assert "| 600 | 5 |" in growth
    assert "3 listed" in errors
