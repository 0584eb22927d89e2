import pytest

from benchmarks.conflation.__main__ import main
from benchmarks.conflation.truth import is_right, wrong_length_m


def shares_right(output):
    rows = [line.strip("| ").split(" | ") for line in output.split("\n\n")[0].splitlines()[2:]]
    return {(row[0].split(",")[0], row[1]): float(row[3].rstrip("%")) for row in rows}


def test_the_score_adds_what_is_missed_to_what_is_wrongly_added():
    truth = [(1, 100.0, 500.0), (2, 0.0, 600.0)]
    assert wrong_length_m(truth, [(1, 130.0, 500.0), (2, 0.0, 650.0), (3, 0.0, 15.0)]) == 95
    assert wrong_length_m(truth, [*truth, truth[0]]) == 400
    assert is_right(truth, [(1, 200.0, 500.0), truth[1]])
    assert not is_right(truth, [(1, 201.0, 500.0), truth[1]])
    assert not is_right(truth, [])


@pytest.mark.slow
def test_the_small_mode_scores_each_matcher_on_the_demo_town(capsys):
    main(["--small"])
    shares = shares_right(capsys.readouterr().out)
    assert len(shares) == 8
    assert shares["Thinned lines", "ours"] >= 90


@pytest.mark.real_data
def test_ours_is_right_on_a_real_map_and_no_worse_than_its_peers(real_data, capsys):
    main(["--small", str(real_data / "data/osm/harrisburg.osm.pbf")])
    shares = shares_right(capsys.readouterr().out)
    for kind in ("End points", "Thinned lines"):
        assert shares[kind, "ours"] >= max(90, shares[kind, "snap-and-route"], shares[kind, "leuvenmapmatching"])
