from functools import partial

import pytest

from ttp_pipeline import demo
from ttp_pipeline.warehouse.published import published_months


def test_several_months_are_written_for_a_backfill_and_none_is_run(ttp, tmp_path):
    outcome = ttp("demo", "--out", tmp_path, "--months", 2, "--no-run")
    assert outcome.status == 0
    assert "2024-03, 2024-04" in outcome.out
    assert sorted(path.stem for path in tmp_path.glob("inputs/readings-*")) == ["readings-2024-03", "readings-2024-04"]
    assert not (tmp_path / "warehouse").exists()


@pytest.mark.slow
def test_each_of_several_months_is_published_with_its_report(ttp, tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "write_town", partial(demo.write_town, blocks=4, pairs=2, hours=[8], k=[1]))
    assert ttp("demo", "--out", tmp_path, "--months", 2, "--workers", 1).status == 0
    assert list(map(str, published_months(tmp_path / "warehouse"))) == ["2024-03", "2024-04"]
    assert {path.stem for path in tmp_path.glob("warehouse/reports/*.html")} == {"2024-03", "2024-04", "index"}
