import gc

import pytest

from tests.support.corridor_town import corridor_town
from tests.support.full_disk import files_cut_at

COMPARISON = ("--compare", "cedar-east", "--before", "2024-03-01..2024-03-17", "--after", "2024-03-18..2024-03-31")
EXPORTS = [
    ("export", "paths", "a.geojson"),
    ("export", "paths", "a.gpkg"),
    ("export", "instants", "a.gpkg"),
    ("export", "paths", "a.csv"),
    ("export", "corridors", "a.xlsx"),
    ("export", "qgis", "a.gpkg"),
    ("export", "workbook", "a.xlsx"),
    ("export", "osrm", "--hour", "8", "a.csv"),
    ("export", "network", "a.graphml"),
    ("conflate", "a.gpkg"),
    ("conflate", "a.parquet"),
    ("report", "a.html"),
    ("report", *COMPARISON, "a.html"),
]


@pytest.mark.slow
@pytest.mark.parametrize("asked", EXPORTS, ids=" ".join)
def test_a_write_that_fails_in_its_last_block_leaves_the_old_file(ttp, tmp_path_factory, tmp_path, asked):
    command, *options, name = asked
    arguments = (command, corridor_town(tmp_path_factory).study_file, *options, "--out", out := tmp_path / name)
    assert ttp(*arguments).status == 0
    size_bytes = out.stat().st_size
    out.write_text("earlier")
    # A workbook's size varies by a few bytes with the time at which it is written.
    with files_cut_at(size_bytes - 50):
        outcome = ttp(*arguments)
    gc.collect()
    (error,) = (line for line in outcome.err.splitlines() if line.startswith("error"))
    assert (outcome.status, error.startswith(f"error: {out}: cannot write it: ")) == (1, True), outcome.err
    assert error.endswith("The earlier file stays as it was.")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "earlier")]
