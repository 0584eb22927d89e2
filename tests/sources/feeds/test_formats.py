"""Each format's own rules, and its account of rows that are damaged at random."""

import json
import tempfile
from datetime import date
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.feed_files import clean, readings, source, write_study
from tests.support.feed_layouts import LAYOUTS, ZONE
from tests.support.webtris import report_row, site
from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds import expand_link_ids, link_locations

LINKS = pd.DataFrame(
    {"link_id": ["101", "102"], "from_lon": -1.5, "from_lat": [53, 53.009], "to_lon": -1.5, "to_lat": [53.009, 53]}
).assign(length_m=1000)
READINGS = pd.DataFrame(
    {"link_id": link_id, "time": at, "travel_time_s": 60.25 + index}
    for link_id in LINKS.link_id
    for index, at in enumerate(pd.date_range("2024-06-13 22:00Z", periods=15, freq="15min"))
)


def as_text(name, **dialect):
    return [None if table is None else table.to_csv(index=False, **dialect) for table in LAYOUTS[name](LINKS, READINGS)]


def clean_june(folder, name, links, rows, **keys):
    return clean(folder, rows, links=links, format=name, month="2024-06", **{"zone": ZONE} | keys)


def links_of(cleaned):
    return gpd.read_parquet(cleaned.folder.parents[3] / "links.parquet").set_index("link_id")


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(
    "dialect", [{}, {"sep": ";", "decimal": ",", "lineterminator": "\r\n"}], ids=["plain", "excel"]
)
def test_a_format_gives_back_the_times_and_places_that_were_written(tmp_path, name, dialect):
    cleaned = clean_june(tmp_path, name, *as_text(name, **dialect))
    observed = cleaned.times[cleaned.times.is_observed].sort_values(["link_id", "instant"])
    assert observed[["link_id", "instant", "travel_time_s"]].to_numpy().tolist() == READINGS.to_numpy().tolist()
    assert cleaned.at("101", "2024-06-13 23:00").hour == 0
    start, end = links_of(cleaned).geometry["101"].coords
    assert (*start, *end) == pytest.approx((-1.5, 53, -1.5, 53.009), abs=1e-6)


_JUNK = st.sampled_from(["", '"', "-1", "1e999", "NaN", "9" * 30, "2024-13-45", "\0", "é", "0", "1,5", '"x', "24:61"])


def _damage(line, kind, at, junk):
    cells = line.split(",")
    return {
        "cell": [",".join([*cells[: at % len(cells)], junk, *cells[at % len(cells) + 1 :]])],
        "cut": [line[: 1 + at % len(line)]],
        "insert": [line[: at % len(line)] + junk + line[at % len(line) :]],
        "repeat": [line, line],
        "junk": [line, f"x{junk}"],
    }[kind]


def _webtris_as_text():
    """Its links are sites, so it is no layout of the links above."""
    sites = [site(int(link_id)) for link_id in LINKS.link_id]
    rows = [report_row(each, date(2024, 6, 14), interval) for each in sites for interval in range(15)]
    return [pd.DataFrame(table).to_csv(index=False) for table in (sites, rows)]


@pytest.mark.slow
@pytest.mark.parametrize("name", [*LAYOUTS, "webtris"])
@settings(max_examples=15)
@given(
    damages=st.dictionaries(
        st.integers(1, 14),
        st.tuples(st.sampled_from(["cell", "cell", "cut", "insert", "repeat", "junk"]), st.integers(0, 200), _JUNK),
        min_size=5,
        max_size=10,
    )
)
def test_damage_is_counted_and_stays_in_its_row(name, damages):
    links, rows = _webtris_as_text() if name == "webtris" else as_text(name)
    matches = LINKS[["link_id"]].assign(status="matched", matched_length_m=1000.0) if name == "webtris" else None
    header, *lines = rows.splitlines()
    damaged = [new for n, line in enumerate(lines) for new in (_damage(line, *damages[n]) if n in damages else [line])]
    with tempfile.TemporaryDirectory() as folder:
        cleaned = clean_june(
            Path(folder), name, links, "\n".join([header, *damaged]), interval_minutes=15, matches=matches
        )
    assert sum(cleaned.quality["clean"].values()) == len(damaged)
    assert sum(cleaned.quality["links"].values()) == (len(damaged) if links is None else len(LINKS))
    assert cleaned.quality["clean"]["kept"] >= len(lines) - len(damages)
    assert cleaned.times.travel_time_s.between(0, 43_200, inclusive="right").all()


def test_highways_agency_marks_in_fill_and_reads_resaved_dates(tmp_path):
    rows = [("101", "04/06/2024", period, 60 + period, period) for period in (1, 2, 3, 4, 5)]
    rows += [("101", "20240604", "01", 99, 3), ("101", "2024-06-04", 96, 60, 1), ("101", "2024-06-04", "", 60, 1)]
    content = readings(*rows, header="LinkRef,Date,TimePeriod,AverageJT,DataQuality")
    cleaned = clean_june(tmp_path, "highways_agency", as_text("highways_agency")[0], content)
    own = cleaned.times.sort_values("instant")
    assert own[["travel_time_s", "is_observed"]].to_numpy().tolist() == [
        [61, True],
        [62, True],
        [63, False],
        [64, False],
    ]
    assert cleaned.quality["clean"] == {
        "kept": 4,
        "publisher_has_no_data": 1,
        "conflicting_repeat": 1,
        "unreadable_time": 2,
    }
    assert links_of(cleaned).road["101"] == "A1(M)"


def test_tris_places_a_link_by_its_newest_model(tmp_path):
    _, old = LAYOUTS["tris"](LINKS, READINGS)
    _, new = LAYOUTS["tris"](LINKS.assign(to_lon=-1.501), READINGS.assign(time=READINGS.time + pd.Timedelta(days=1)))
    new[" NTIS Model Version"], new[" Quality Index"] = "1.10", 0
    cleaned = clean_june(tmp_path, "tris", None, [new.to_csv(index=False), old.to_csv(index=False)])
    assert links_of(cleaned).geometry["101"].coords[1] == (-1.501, 53.009)
    assert cleaned.quality["links"] == {"kept": 2, "repeated": 28, "superseded": 30}
    assert (cleaned.times.is_observed.sum(), len(cleaned.times)) == (30, 60)


def test_npmrds_keeps_each_segments_clock_and_converts_units(tmp_path):
    links = LAYOUTS["npmrds"](LINKS, READINGS)[0].assign(
        timezone_name=["America/Chicago", "America/New_York"], miles=0.5
    )
    minutes = readings(("101", "2024-06-04 08:00:00", 1.5), header="tmc_code,measurement_tstamp,travel_time_minutes")
    speeds = readings(("102", "2024-06-04 08:00:00", 30), header="tmc_code,measurement_tstamp,speed")
    cleaned = clean_june(tmp_path, "npmrds", links.to_csv(), [minutes, speeds], zone="America/Chicago")
    assert [cleaned.unfilled(link_id) for link_id in LINKS.link_id] == [{"04 13:00": 90}, {"04 12:00": 60}]


@pytest.mark.parametrize(
    ("month", "miles", "spelling"),
    [
        ("2022-06", 1, "%m/%d/%y"),
        ("2023-12", 1, "%Y-%m-%dT%H:%M:%SZ"),
        ("2024-01", 2, "%Y-%m-%d %H:%M:%S-05:00"),
        ("2025-03", 3, "%m/%d/%Y %H:%M"),
    ],
)
def test_npmrds_takes_the_edition_of_a_segment_that_was_in_force(tmp_path, month, miles, spelling):
    years = [date(year, 1, 1).strftime(spelling) for year in (2023, 2024, 2025)]
    segment = LAYOUTS["npmrds"](LINKS[:1], READINGS)[0]
    links = pd.concat([segment] * 3).assign(
        miles=[1, 2, 3], active_start_date=years, active_end_date=[*years[1:], "null"]
    )
    speeds = readings(("101", f"{month}-04 08:00:00", 60), header="tmc_code,measurement_tstamp,speed")
    cleaned = clean(tmp_path, speeds, links=links.to_csv(), format="npmrds", month=month)
    assert list(cleaned.unfilled("101").values()) == [pytest.approx(60 * miles)]
    assert cleaned.quality["links"] == {"kept": 1, "superseded": 2}


def test_saved_webtris_replies_give_the_same_rows_in_both_orders_of_the_names(tmp_path):
    def listed(site_id, short, long, status="Active", lon=-2.2):
        return {"Id": site_id, "Name": short, "Description": long, "Longitude": lon, "Latitude": 53, "Status": status}

    loop = "TMU Site 12/1 on link A5 eastbound between A1 and A2; GPS Ref: 1;2; Eastbound"
    today = [
        listed("7", "12/1", loop, "Inactive"),
        listed("80", "12/1", loop),
        listed("9", "M62/1005K", "MIDAS site at M62/1005K priority 1 on link 1; Westbound", lon=-2.3),
        listed("10", "M62/1006A", None, lon=-2.4),
    ]
    older = [each | {"Name": each["Description"], "Description": each["Name"]} for each in today]
    # When the clocks go back, the repeated hour's periods come twice, and one of each is empty.
    periods = [
        ("01:14:00", 60, 9),
        ("01:14:59", "", ""),
        ("01:29:59", "", ""),
        ("01:29:00", 30, 9),
        ("02:14:00", 40, 9),
    ]
    header = "Site Name,Report Date,Time Period Ending,Avg mph,Total Volume"
    rows = readings(*(("12/1", "2024-10-27T00:00:00", *period) for period in periods), header=header)
    keys = {"format": "webtris", "zone": ZONE, "month": "2024-10", "tables": "[solve]\ntrain_days = [16, 31]\n"}
    keys["tables"] += "test_days = [1, 15]"
    matches = pd.DataFrame({"link_id": ["7", "80"], "matched_length_m": 1609.344})
    new, old = (
        clean(tmp_path, rows, links=json.dumps({"sites": sites}), matches=matches, **keys) for sites in (today, older)
    )
    assert new.times.equals(old.times)
    assert links_of(new).equals(links_of(old))
    assert new.unfilled("80") == pytest.approx({"27 00:00": 60, "27 00:15": 120, "27 02:00": 90})
    assert new.quality["clean"] == {"kept": 3, "missing_value": 2}
    assert links_of(new).loc["80", ["road", "heading_deg"]].tolist() == ["A5", 90]
    assert links_of(new).road["10"] == "M62"


@pytest.mark.parametrize(
    ("file_name", "pattern"), [("trafficData101.csv", "*.csv"), ("june_101-2024.txt", "x/june_{link_id}-{year}.txt")]
)
def test_citypulse_takes_the_id_from_the_files_name(tmp_path, file_name, pattern):
    rows = [
        (f"2024-06-04T08:{minute}:00", count, time_s)
        for minute, count, time_s in (("00", 1, 60), ("05", 0, 60), ("10", 9, 90))
    ]
    file = source(tmp_path, readings(*rows, header="TIMESTAMP,vehicleCount,avgMeasuredTime"), file_name).path
    cleaned = clean_june(tmp_path, "citypulse", as_text("citypulse")[0], file, readings=pattern)
    assert cleaned.unfilled("101") == {"04 08:00": 75}
    with pytest.raises(InputError, match="nor the file's name gives the link's id"):
        clean_june(tmp_path, "citypulse", as_text("citypulse")[0], file.read_text(), readings=pattern)


def test_a_url_for_each_link_and_one_glob_on_disk(tmp_path):
    study, links = write_study(tmp_path), [source(tmp_path, LINKS.assign(link_id=["b/2", "007"]))]
    assert expand_link_ids(study, "in/{link_id}.csv", links) == ["in/*.csv"]
    urls = expand_link_ids(study, "http://127.0.0.1/{link_id}.csv", links)
    assert urls == ["http://127.0.0.1/007.csv", "http://127.0.0.1/b%2F2.csv"]


def test_tris_finds_its_links_in_every_months_readings(tmp_path):
    assert link_locations(write_study(tmp_path, format="tris", readings="in/{year}{month}/*.zip")) == ("in/*/*.zip",)
    with pytest.raises(InputError, match=r"traffic\.links"):
        link_locations(write_study(tmp_path, format="tris", readings="http://127.0.0.1/{MONYY}.zip"))
