"""The `pems` format: the station list, the daily files and the exports of one station."""

import gzip
from statistics import harmonic_mean

import geopandas as gpd
import pandas as pd
import pytest

from tests.support.feed_files import clean, clean_folder, source, write_study
from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.steps.clean import clean_links
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse.views import open_results

MPH = 0.44704
ZONE = "America/Los_Angeles"
STATIONS = (
    "ID\tFwy\tDir\tDistrict\tLatitude\tLongitude\tLength\tType\tName\n"
    "11\t5\tN\t11\t32.81\t-117.2\t.415\tML\tElm St\n"
    "112\t805.0\tW\t11\t32.82\t-117.2\t.3\tML\tOak St\n"
    "13\t5\tN\t11\t32.83\t-117.2\t\tOR\tOak St on\n"
)
LANE = ",10,9,.01,70,1"
MATCHES = pd.DataFrame({"link_id": ["11", "112"], "matched_length_m": [800.0, 500.0]})


def day_file(day, rows):
    """Rows of the time, station, percent observed and speed. A station has five more cells for each of its lanes."""
    return "".join(
        f"01/{day:02d}/2024 {time}:00,{station},11,5,N,ML,.415,30,{percent},35,.01,{mph}{LANE * len(station)}\n"
        for time, station, percent, mph in rows
    )


def test_the_files_as_downloaded_need_only_the_format(tmp_path):
    rows = [("08:00", "11", 100, 60), ("08:05", "11", 25, 30), ("08:10", "11", 0, 5), ("08:00", "112", 0, 50)]
    files = {
        "pems/d11_text_meta_2023_12_01.txt": STATIONS,
        "pems/d11_text_station_5min_2024_01_02.txt.gz": gzip.compress(
            day_file(2, [*rows, ("08:00", "13", 100, "")]).encode()
        ),
        "pems/d11_text_station_5min_2024_02_02.txt.gz": b"another month",
    }
    cleaned = clean_folder(tmp_path, files, "2024-01", matches=MATCHES, format="pems", zone=ZONE)
    observed, imputed = (cleaned.at(station, "2024-01-02 16:00") for station in ("11", "112"))
    assert (observed.travel_time_s, observed.is_observed) == (pytest.approx(800 / harmonic_mean([60, 30]) / MPH), True)
    assert (imputed.travel_time_s, imputed.is_observed) == (pytest.approx(10 / MPH), False)
    assert cleaned.quality["clean"] == {"kept": 4, "missing_value": 1}
    assert cleaned.quality["links"] == {"kept": 2, "not_main_line": 1}
    sites = gpd.read_parquet(tmp_path / "links.parquet").head(2)
    assert sites[["kind", "road", "heading_deg", "is_heading_signed"]].to_numpy().tolist() == [
        ["site", "5", 0, True],
        ["site", "805", 270, True],
    ]


def test_an_export_takes_its_station_from_its_name_and_not_a_lanes_speed(tmp_path):
    export = "\ufeff5 Minutes,Lane 1 Speed (mph),Speed (mph),# Lane Points,% Observed\n1/2/2024 8:00,75.0,{},4,{}\n"
    files = {
        "stations.txt": STATIONS,
        "11_I5N_W1.csv": export.format(40, 100),
        "112_I805W_W1.csv": export.format(50, 0),
    }
    keys = {"format": "pems", "links": "stations.txt", "readings": "{link_id}_*.csv"}
    cleaned = clean_folder(tmp_path, files, "2024-01", matches=MATCHES, zone=ZONE, **keys)
    rows = [cleaned.at(station, "2024-01-02 16:00") for station in ("11", "112")]
    assert [(row.travel_time_s * MPH, row.is_observed) for row in rows] == [
        (pytest.approx(20), True),
        (pytest.approx(10), False),
    ]


def test_an_export_of_another_quantity_is_not_read_by_position(tmp_path):
    header = ",".join(["5 Minutes", *(f"Lane {lane} Flow" for lane in range(12)), "Station"])
    with pytest.raises(InputError, match=r"no column `Speed \(mph\)`"):
        clean(tmp_path, f"{header}\n1/2/2024 8:00{',11' * 13}\n", links=STATIONS, format="pems", month="2024-01")


@pytest.mark.real_data
def test_san_diegos_observed_speeds_are_those_of_the_raw_files(real_data, tmp_path):
    text = (real_data / "studies/san_diego.toml").read_text().replace('"../', f'"{real_data}/')
    (tmp_path / "study.toml").write_text(
        text.replace("random = 20", "random = 1") + "hours = 8\nk = 1\nmethods = 'top_picker'"
    )
    study = load_study(tmp_path / "study.toml", workers=1)
    run_month(study, Month(2024, 1))
    with open_results(study.warehouse) as results:
        ours = (
            results.sql(
                "SELECT link_id, instant, matched_length_m / travel_time_s AS speed, is_observed "
                "FROM link_times JOIN link_matches USING (link_id) WHERE status = 'matched' AND NOT is_filled"
            )
            .to_arrow_table()
            .to_pandas()
        )

    files = (real_data / "data/pems/san-diego").glob("*.csv")
    raw = pd.concat(pd.read_csv(file).assign(link_id=file.name.partition("_")[0]) for file in files)
    local = pd.to_datetime(raw["5 Minutes"], format="%m/%d/%Y %H:%M")
    raw["instant"] = local.dt.floor("15min").dt.tz_localize(ZONE).dt.tz_convert("UTC")
    raw = raw[raw.link_id.isin(ours.link_id)].assign(pace=lambda rows: 1 / (rows["Speed (mph)"] * MPH))
    expected = 1 / raw[raw["% Observed"] > 0].groupby(["link_id", "instant"]).pace.mean()
    observed = ours[ours.is_observed].set_index(["link_id", "instant"]).speed
    assert ours.link_id.nunique() >= 40
    assert len(ours) == len(raw) / 3
    assert observed.to_dict() == pytest.approx(expected.to_dict(), rel=1e-6)


@pytest.mark.parametrize(("month", "lat"), [("2020-06", 37.1), ("2022-06", 37.2), ("2015-01", 37.1)])
def test_a_station_that_moved_is_where_the_months_edition_puts_it(tmp_path, month, lat):
    header = "ID\tFwy\tDir\tLatitude\tLongitude\tType\n"
    editions = {"2021_10_16": 37.2, "2019_02_01": 37.1, "2023_01_05": 37.3}
    files = [
        source(tmp_path, f"{header}1\t5\tN\t{y}\t-122\tML\n", f"d04_text_meta_{d}.txt") for d, y in editions.items()
    ]
    clean_links(write_study(tmp_path, format="pems"), files, tmp_path, Month.parse(month))
    assert gpd.read_parquet(tmp_path / "links.parquet").geometry.y.tolist() == [lat]
