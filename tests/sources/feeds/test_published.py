"""Each format, packed as its publisher packs it, runs to published paths."""

import zipfile

import pandas as pd
import pytest

from tests.support.feed_layouts import LAYOUTS, ZONE
from ttp_pipeline.demo import write_town

pytestmark = pytest.mark.slow


def zip_up(path, members):
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, table in members.items():
            archive.writestr(name, table.to_csv(index=False, lineterminator="\r\n"))


def publish(folder, name, links, readings):
    """Write the files, and return the study's keys for them."""
    if name == "highways_agency":
        links.to_excel(folder / "link-coordinates.xlsx", index=False, engine="openpyxl")
        zip_up(folder / "JUN24.zip", {"JUN24.csv": readings.sample(frac=1, random_state=1)})
        return 'links = "link-coordinates.xlsx"'
    if name == "tris":
        zip_up(folder / "tris/june.zip", {f"A1 {key}.csv": rows for key, rows in readings.groupby(" NTIS Link Number")})
        return ""
    if name == "npmrds":
        zip_up(folder / "export.zip", {"Readings.csv": readings, "TMC_Identification.csv": links})
        return 'links = "export.zip"\nreadings = "export.zip"'
    if name == "citypulse":
        links.to_csv(folder / "traffic_metadata.csv", index=False)
        for link_id, rows in readings.groupby("REPORT_ID"):
            rows.drop(columns="REPORT_ID").to_csv(folder / f"trafficData{link_id}.csv", index=False)
        return ""
    links.to_csv(folder / "links.csv", index=False)
    readings.to_csv(folder / "readings-2024-06.csv.gz", index=False)
    return ""


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"), months=["2024-06"], blocks=4, pairs=2).parent / "inputs"


@pytest.mark.parametrize("name", LAYOUTS)
def test_format_runs_to_published_paths(tmp_path, ttp, inputs, name):
    links, readings = pd.read_csv(inputs / "links.csv"), pd.read_parquet(inputs / "readings-2024-06.parquet")
    readings = readings[readings.time.dt.tz_convert(ZONE).dt.hour == 8]
    keys = publish(tmp_path, name, *LAYOUTS[name](links, readings))
    (tmp_path / "study.toml").write_text(
        f"name = 'x'\ntimezone = '{ZONE}'\nnetwork.source = '{inputs}/town.osm'\npairs.file = '{inputs}/pairs.csv'\n"
        f"solve = {{k = 2, hours = 8, methods = 'top_picker'}}\n[traffic]\nformat = '{name}'\n{keys}"
    )
    outcome = ttp("run", tmp_path / "study.toml", "--month", "2024-06", "--workers", "1")
    assert outcome.status == 0, outcome.err

    def table(name):
        return pd.read_parquet(tmp_path / "warehouse" / name / "month=2024-06")

    assert table("paths").groupby("pair_id").size().tolist() == [2, 2]
    assert (table("link_matches").status == "matched").all()
    assert table("quality").query("step == 'clean'")["count"].sum() == len(readings)
    observed = table("link_times").query("is_observed").set_index(["link_id", "instant"]).travel_time_s
    given = readings[readings.travel_time_s > 0].astype({"link_id": str}).set_index(["link_id", "time"]).travel_time_s
    assert observed.to_dict() == pytest.approx(given.to_dict())
