"""`ttp init --from`, on files laid out as cities publish theirs."""

import gzip
import json
import tomllib

import pandas as pd
import pytest

from tests.support.feed_files import LINKS, clean_study, readings, source
from tests.support.feed_layouts import LAYOUTS
from ttp_pipeline.errors import InputError
from ttp_pipeline.study import load_study

NEW_YORK = "40.70,-73.9 40.705,-73.9 40.709,-73.9"
"""1,000 m."""


@pytest.fixture
def drafted(ttp, tmp_path, monkeypatch):
    """Write the files and draft a study beside them. Gives its keys, and what the command said."""

    def run(files):
        monkeypatch.chdir(tmp_path)
        for name, content in files.items():
            source(tmp_path, content, name)
        outcome = ttp("init", "--from", *files)
        assert outcome.status == 0, outcome.err
        return tomllib.loads((tmp_path / "study.toml").read_text(encoding="utf-8")), outcome.err

    return run


def answer(folder, line):
    path = folder / "study.toml"
    assert f"\n# {line}\n" in path.read_text()
    path.write_text(path.read_text().replace(f"\n# {line}\n", f"\n{line}\n"))


def times_of(folder, link_id, month="2024-03", matches=None):
    return clean_study(load_study(folder / "study.toml"), month, matches).unfilled(link_id)


def test_one_file_of_lines_whose_speed_and_time_tell_the_unit(drafted, tmp_path):
    rows = [("2024-03-01T08:00:00.000", 7, "s1", f'"{NEW_YORK}"', 22.4, 55, 100)]
    header = "data_as_of,id,link_id,points,speed,speed_limit,travel_time"
    study, said = drafted({"dot.csv": readings(*rows, header=header), "city.osm": "<osm/>"})
    assert study["traffic"]["columns"] == {
        "geometry": "points",
        "time": "data_as_of",
        "travel_time_s": "travel_time",
        "speed_mph": "speed",
    }
    assert (study["timezone"], study["network"]["source"]) == ("America/New_York", "city.osm")
    assert 'Guessed speed_mph = "speed": in this unit speed times time fits' in said
    assert "--month 2024-03" in said
    assert times_of(tmp_path, "s1") == {"01 13:00": 100}


def test_semicolons_geojson_and_an_offset_that_tells_the_zone(drafted, tmp_path):
    shape = json.dumps({"type": "LineString", "coordinates": [[-1.65, 48.04], [-1.65, 48.049]]})
    table = pd.DataFrame(
        {
            "datetime": "2024-03-01T08:00:00+01:00",
            "locationReference": ["1_D", "1_G"],
            "meanSpeed": 36,
            "travelTime": 100,
        }
        | {"travelTimeReliability": 60, "probeCount": [2, 0], "Geo Point": "48.045, -1.65", "Geo Shape": shape}
    )
    study, _ = drafted({"state.csv": "Traffic, live\n" + table.to_csv(sep=";", index=False)})
    assert (study["timezone"], study["traffic"]["columns"]["speed_kph"]) == ("Europe/Paris", "meanSpeed")
    cleaned = clean_study(load_study(tmp_path / "study.toml"), "2024-03")
    assert (cleaned.unfilled("1_D"), cleaned.quality["clean"]) == ({"01 07:00": 100}, {"kept": 1, "no_vehicles": 1})


def test_lengths_in_miles_and_ids_under_two_names(drafted, tmp_path):
    links = (
        "SEGMENTID, START_LONGITUDE,START_LATITUDE,END_LONGITUDE,END_LATITUDE,LENGTH\n5,-87.7,41.9,-87.7,41.9145,1\n"
    )
    drafted({"a.csv": links, "b.csv": readings((5, "2024-03-01 08:00", 30), header="where,UPDATED,CURRENT_SPEED")})
    assert times_of(tmp_path, "5") == {"01 14:00": pytest.approx(120)}


def test_what_the_files_cannot_tell_is_a_question_that_one_line_answers(drafted, tmp_path):
    links = LINKS.replace(",10,56", ",-0.1,51")
    files = {f"x_03-0{day}-2024.csv": readings(("a", "08:00", 36), header="link_id,Time,Speed") for day in (1, 2)}
    study, said = drafted({"links.csv": links} | files)
    assert "Question: In which unit is `Speed`?" in said
    assert study["traffic"]["readings"] == "x_{month}-{day}-{year}.csv"
    with pytest.raises(InputError, match="no column `travel_time_s`"):
        times_of(tmp_path, "a")
    answer(tmp_path, 'speed_kph = "Speed"')
    assert times_of(tmp_path, "a") == {"01 08:00": 100, "02 08:00": 100}


def test_a_matrix_with_no_times_says_what_is_missing(drafted, tmp_path):
    sensors = "index,sensor_id,latitude,longitude\n0,77,34.1,-118.3\n1,78,34.2,-118.3\n"
    study, said = drafted({"sensors.csv": sensors, "speeds.csv": "77,78\n64.5,60\n"})
    assert (study["traffic"]["wide"], study["traffic"]["columns"]) == ("speed_mph", {"link_id": "sensor_id"})
    assert "speeds.csv has no times" in said
    assert "The detectors have no direction" in said


def test_a_file_with_no_header(drafted, tmp_path):
    drafted({"links.csv": LINKS.replace(",10,56", ",12.5,55"), "rows.csv": "2024-03-01 08:00,a,61.5\n"})
    answer(tmp_path, "travel_time_s = 3")
    assert times_of(tmp_path, "a") == {"01 07:00": 61.5}


def test_pems_downloads(drafted, tmp_path):
    row = "01/0{}/2024 08:00:00,11,4,5,N,ML,.4,30,100,35,.01,50\n"
    days = {f"d04_text_station_5min_2024_01_0{day}.txt.gz": gzip.compress(row.format(day).encode()) for day in (1, 2)}
    study, _ = drafted({"meta.txt": "ID\tFwy\tDir\tLatitude\tLongitude\tType\n11\t5\tN\t37.8\t-122.3\tML\n"} | days)
    assert study["traffic"] == {
        "format": "pems",
        "links": "meta.txt",
        "readings": "d04_text_station_5min_{year}_{month}_{day}.txt.gz",
    }
    assert list(times_of(tmp_path, "11", "2024-01", pd.DataFrame({"link_id": ["11"], "matched_length_m": 9.0}))) == [
        "01 16:00",
        "02 16:00",
    ]


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_format_is_recognised(drafted, name):
    links = pd.DataFrame(
        {"link_id": [1], "from_lon": -1.5, "from_lat": 53, "to_lon": -1.5, "to_lat": 53.1, "length_m": 9}
    )
    rows = pd.DataFrame({"link_id": [1], "time": pd.Timestamp("2024-03-01 08:00Z"), "travel_time_s": 60.5})
    tables = zip("ab", LAYOUTS[name](links, rows), strict=True)
    study, _ = drafted({file: table.to_csv(index=False) for file, table in tables if table is not None})
    assert (study["traffic"]["format"], study["traffic"]["readings"]) == (name, "b")


def test_odd_headers_stay_text(drafted):
    study, _ = drafted(
        {
            "links.csv": LINKS,
            "r.parquet": pd.DataFrame({"link_id": ["a"], "time": "2024-03-01 08:00", 'speed "mph"\\\nx = 1': 5}),
        }
    )
    assert study["traffic"]["columns"] == {"speed_mph": 'speed "mph"\\\nx = 1'}


def test_the_folder_may_come_before_or_after_the_files_and_bad_files_are_refused(ttp, tmp_path):
    links = source(tmp_path, LINKS, "links.csv").path
    assert ttp("init", tmp_path / "one", "--from", links).out == f"{tmp_path}/one/study.toml\n"
    assert ttp("init", "--from", links, tmp_path / "two").out == f"{tmp_path}/two/study.toml\n"
    for file, cause in [(tmp_path / "none.csv", "no such file"), (source(tmp_path, "%PDF-1").path, "not a table")]:
        outcome = ttp("init", tmp_path / "three", "--from", file)
        assert (outcome.status, cause in outcome.err, (tmp_path / "three").exists()) == (2, True, False)


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "month", "links", "kept"),
    [("nyc-dot", "2019-03", 123, 8941), ("rennes", "2025-11", 2859, 2551), ("chicago", "2021-11", 1257, 624)],
)
def test_real_feeds_are_read_with_no_edit(ttp, real_data, tmp_path, name, month, links, kept):
    assert ttp("init", tmp_path, "--from", real_data / f"data/other_feeds/{name}.csv").status == 0
    quality = clean_study(load_study(tmp_path / "study.toml"), month).quality
    assert (quality["links"]["kept"], quality["clean"]["kept"]) == (links, kept)


def test_german_detectors_with_dated_stations_and_numbered_hours(drafted, tmp_path):
    stations = pd.DataFrame(
        {
            "MQ_ID15": [81, 81],
            "DET_ID15": [71, 72],
            "RICHTUNG": ["Südost", "West"],
            "INBETRIEBNAHME": "2008-12-20 00:00",
        }
        | {"LÄNGE (WGS84)": [13.4, 13.41], "BREITE (WGS84)": 52.5}
    )
    rows = "".join(f"71;01.03.2024;{hour};1;200;36\n" for hour in range(7))
    hours = f"detid_15;tag;stunde;qualitaet;q_kfz_det_hr;v_kfz_det_hr\n{rows}"
    study, said = drafted({"stamm.csv": stations.to_csv(index=False), "det_val_hr_2024_03.csv": hours})
    assert (study["traffic"]["readings"], "Question" in said) == ("det_val_hr_{year}_{month}.csv", False)
    times = times_of(tmp_path, "71", matches=pd.DataFrame({"link_id": ["71"], "matched_length_m": 1000.0}))
    assert (len(times), times["01 00:45"]) == (28, 100)
    assert pd.read_parquet(tmp_path / "links.parquet").heading_deg.tolist() == [135, 270]


@pytest.mark.parametrize("shape", ['"[[-1.58, 47.23], [-1.58, 47.239]]"', ""])
def test_french_sections_by_their_lines_or_only_their_centres(drafted, tmp_path, shape):
    header = "Identifiant;Longueur;Horodatage;Vitesse;Temps de parcours;Geométrie;geo_point_2d"
    study, _ = drafted({"f.csv": f"{header}\n7;1000;2024-03-01T08:00:00+01:00;36;100;{shape};47.234,-1.58\n"})
    assert study["traffic"]["columns"]["speed_kph"] == "Vitesse"
    assert times_of(tmp_path, "7", matches=pd.DataFrame({"link_id": ["7"], "matched_length_m": 1000.0})) == {
        "01 07:00": 100
    }


def test_travel_times_at_points_are_asked_about_and_refused_in_words(drafted, tmp_path):
    _, said = drafted({"f.csv": "link_id,lon,lat,time,travel_time_s\n7,12.5,55.6,2024-03-01 08:00,100\n"})
    assert "The links are only points" in said
    with pytest.raises(InputError, match="which give a travel time and no speed for a link that is only a point"):
        times_of(tmp_path, "7")


@pytest.mark.parametrize("bounds", ["MinimumSpeed,MaximumSpeed", "speed_low_kph,speed_high_kph"])
def test_speed_bands_with_four_numbers_for_a_place(drafted, tmp_path, bounds):
    rows = [
        (n, "2024-03-01 08:00", *band, "1.3 103.8 1.309 103.8", 1000)
        for n, band in enumerate([(2, 10, 19), (8, 72, 999)])
    ]
    drafted({"b.csv": readings(*rows, header=f"LinkID,Timestamp,SpeedBand,{bounds},Location,length_m")})
    assert [times_of(tmp_path, link)["01 00:00"] for link in "01"] == pytest.approx([3600 / 14.5, 50])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Timestamp", ["45352.34375"]),
        ("Timestamp", ["1 Mar 2024 08:15"]),
        ("Date,Time", ["45352,0.34375", "45352,0.5"]),
    ],
)
def test_places_serial_dates_and_the_month_in_one_files_name(drafted, tmp_path, header, cells):
    files = {
        "links.csv": LINKS.replace(",10,56", ",12.5,55"),
        "places.csv": "place_id,lon,lat\nx,12.5,55\ny,12.5,55.009\n",
        "times_202403.csv": readings(*(("a", each, 60) for each in cells), header=f"link_id,{header},travel_time_s"),
    }
    study, said = drafted(files)
    assert (study["pairs"], study["traffic"]["readings"]) == ({"places": "places.csv"}, "times_{year}{month}.csv")
    assert "--month 2024-03" in said
    assert times_of(tmp_path, "a")["01 07:15"] == 60


@pytest.mark.parametrize("name", ["saved-2024-06.csv", "2024-03_to_2024-06.csv", "saved-2024-03-31.csv"])
def test_a_date_in_a_name_that_is_not_the_files_one_month_stays(drafted, name):
    study, _ = drafted({"links.csv": LINKS, name: readings(("a", "2024-03-01 08:00", 60))})
    assert study["traffic"]["readings"] == name
