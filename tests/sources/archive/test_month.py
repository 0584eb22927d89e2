import pandas as pd
import pytest

from tests.support.datex import reply
from tests.support.loopback import answer
from ttp_pipeline import open_results
from ttp_pipeline.sources.archive.store import Archive
from ttp_pipeline.sources.collect import collect_once


@pytest.mark.slow
def test_a_collected_month_is_published_like_its_files_with_the_outage_as_a_fault(small_town, server, tmp_path, ttp):
    for line in ("train_days = [4, 5]", "test_days = [6, 6]"):
        small_town.set("solve", line)
    small_town.edit_readings(
        lambda rows, at: rows[at.day.isin([4, 5, 6]) & (at.hour == 8) & ~((at.day == 5) & at.minute.isin([15, 30]))]
    )
    small_town.run(warehouse=tmp_path / "from_files")

    readings = pd.read_parquet(small_town.inputs / "readings-2024-03.parquet")
    small_town.study_file.write_text(small_town.study_file.read_text().replace("\nreadings =", "\n# readings ="))
    small_town.set("traffic", 'format = "datex2"')
    small_town.set("collect", f'url = "{server.url}/feed"')
    for at, rows in readings.groupby("time"):
        if at == pd.Timestamp("2024-03-05T08:45Z"):
            server.faults["/feed"] = [answer(503)]
            collect_once(small_town.study())
        server.content["/feed"] = reply(
            at.isoformat(), **dict(zip(rows["link_id"], rows["travel_time_s"], strict=True))
        )
        collect_once(small_town.study())
    small_town.run()

    query = "SELECT link_id, instant, travel_time_s, is_observed FROM link_times ORDER BY ALL"
    with open_results(small_town.warehouse) as ours, open_results(tmp_path / "from_files") as theirs:
        assert ours.execute(query).fetchall() == theirs.execute(query).fetchall()
        outage = "SELECT link_id, epoch(last_instant - first_instant), detail FROM link_faults "
        outage += "WHERE kind = 'collector_outage' AND first_instant = '2024-03-05 08:15:00Z'"
        assert ours.execute(outage).fetchall() == [(None, 900, "was not collected: 1 poll failed")]
    assert ttp("copy", small_town.warehouse, tmp_path / "copy").status == 0
    assert Archive(small_town.study(warehouse=tmp_path / "copy")).entries() == Archive(small_town.study()).entries()
