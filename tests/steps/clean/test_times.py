"""Timestamps, clock changes, intervals and the month's edges."""

from datetime import date, datetime, timedelta

import geopandas
import pandas as pd
import pytest

from tests.support.feed_files import clean, links_named, readings
from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.timestamps import parse_days

# Each is 14 March 2024 at 13:15 UTC, which is 14:15 in Copenhagen.
TIMESTAMPS = [
    "2024-03-14 14:15",
    "2024-03-14T14:15:00",
    "2024-03-14t14:29:59.999",
    "2024-03-14T13:15:00Z",
    "2024-03-14 13:15:00 UTC",
    "2024-03-14 13:15:00+00",
    "2024-03-14T18:45:00+05:30",
    "2024-03-14 08:15:00.000 -0500",
    "2024-03-14T14:15+01:00[Europe/Copenhagen]",
    "2024/3/14 14:15",
    "14/03/2024 14:15",
    "14.03.2024 14.15.00",
    "14-03-24 14:15",
    "14/3/2024 2:15:00\u202fPM",
    "14-Mar-2024 14:15",
    "March 14, 2024, 2:15 p.m.",
    "Thu, 14 Mar 2024 13:15:00 GMT",
    "20240314T141500",
    "20240314T131500Z",
    "202403141415",
    "1710422100",
    "1710422100000",
    "45365.59375",
    "45365 14:15",
]


def every(minutes, link_id="a", start="2024-03-04 08:00", count=6):
    first = datetime.fromisoformat(start)
    return [(link_id, first + timedelta(minutes=minutes * n), 60 + 30 * n) for n in range(count)]


def test_every_spelling_of_a_moment_is_that_moment(tmp_path):
    rows = [(f"n{index}", f'"{text}"', 60) for index, text in enumerate(TIMESTAMPS)]
    cleaned = clean(tmp_path, readings(*rows), links=links_named(*(row[0] for row in rows)), zone="Europe/Copenhagen")
    assert {text: cleaned.unfilled(link_id) for link_id, text, _ in rows} == {row[1]: {"14 13:15": 60} for row in rows}


def test_stored_timestamps_and_separate_dates(tmp_path):
    local = pd.Timestamp("2024-03-14 14:15")
    moments = {"naive": local, "zoned": local.tz_localize("Europe/Copenhagen").tz_convert("Asia/Kolkata")}
    files = [pd.DataFrame({"link_id": [name], "time": [at], "travel_time_s": [60]}) for name, at in moments.items()]
    files.append(readings(("apart", "14/03/2024", "14:15", 60), header="link_id,date,time,travel_time_s"))
    cleaned = clean(tmp_path, files, links=links_named(*moments, "apart"), zone="Europe/Copenhagen")
    assert [cleaned.unfilled(name) for name in (*moments, "apart")] == [{"14 13:15": 60}] * 3


def test_midnight_has_four_spellings_and_nonsense_has_none(tmp_path):
    good = ["2024-03-05", "2024-03-04 24:00", "2024-03-05 12:00 AM", "2024-03-05 0:00"] * 2
    bad = ["2024-02-30 08:00", "2024-03-05 25:00", "2024-03-05 08:61", "2024-03-05 08:00 EST", "08:00", "soon", ""]
    cleaned = clean(tmp_path, readings(*(("a", text, 60) for text in good + bad)))
    assert cleaned.unfilled("a") == {"05 00:00": 60}
    assert cleaned.quality["clean"] == {"kept": 1, "repeated": 7, "unreadable_time": 7}


@pytest.mark.parametrize(
    ("spellings", "keys", "first"),
    [
        (["01/03/2024", "13/03/2024"], {}, date(2024, 3, 1)),
        (["03/01/2024", "03/13/2024"], {"usual": "day_first"}, date(2024, 3, 1)),
        (["01/03/2024", "45/45/2024"], {"usual": "day_first"}, date(2024, 3, 1)),
        (["01/03/2024"], {"stated": "month_first"}, date(2024, 1, 3)),
        (["01.03.2024"], {}, date(2024, 3, 1)),
        (["03/03/2024"], {}, date(2024, 3, 3)),
    ],
)
def test_date_order(spellings, keys, first):
    assert parse_days(spellings, "file", **{"stated": None, "usual": None} | keys)[0][0] == first


@pytest.mark.parametrize(
    ("spellings", "stated"),
    [(["01/03/2024"], None), (["13/03/2024", "03/14/2024"], None), (["13/03/2024"], "month_first")],
)
def test_doubtful_date_order_names_the_key(spellings, stated):
    with pytest.raises(InputError, match=r"^file: .*traffic\.date_order"):
        parse_days(spellings, "file", stated=stated, usual=None)


def test_the_spring_day_has_92_instants(tmp_path):
    cleaned = clean(tmp_path, readings(*every(15, start="2024-03-10 00:00", count=96)), zone="America/Chicago")
    assert len(cleaned.times) == 92
    assert 2 not in set(cleaned.times.hour)
    assert cleaned.quality["clean"] == {"kept": 92, "nonexistent_time": 4}
    assert cleaned.at("a", "2024-03-10 08:00").travel_time_s == 60 + 30 * 12


def test_the_autumn_day_has_100_instants_and_a_repeated_time_means_the_first(tmp_path):
    rows = [
        *every(15, start="2024-11-03 00:00", count=96),
        ("b", "2024-11-03T01:30-05:00", 70),
        ("b", "2024-11-03T01:30-06:00", 80),
    ]
    cleaned = clean(tmp_path, readings(*rows), zone="America/Chicago", month="2024-11", interval_minutes=15)
    own = cleaned.times[cleaned.times.link_id == "a"]
    assert (len(own), (own.hour == 1).sum()) == (96, 4)
    assert "03 06:30" in cleaned.unfilled("a")
    assert "03 07:30" not in cleaned.unfilled("a")
    assert cleaned.unfilled("b") == {"03 06:30": 70, "03 07:30": 80}


def test_an_hourly_utc_reading_covers_two_local_hours_in_a_half_hour_zone(tmp_path):
    rows = every(60) + every(60)[:1] + [("a", "2024-03-04 08:00", 80)]
    cleaned = clean(tmp_path, readings(*rows), zone="Asia/Kolkata", timezone="UTC")
    covered = [cleaned.at("a", f"2024-03-04 08:{minute:02d}") for minute in (0, 15, 30, 45)]
    assert [(row.hour, row.travel_time_s) for row in covered] == [(13, 70), (13, 70), (14, 70), (14, 70)]
    assert cleaned.quality["clean"] == {"kept": 6, "repeated": 1, "conflicting_repeat": 1}


def test_each_link_may_have_its_own_interval(tmp_path):
    intervals = {"m1": (1, 30), "m5": (5, 6), "m10": (10, 6), "m15": (15, 6), "m60": (60, 6)}
    rows = [row for name, (minutes, count) in intervals.items() for row in every(minutes, name, count=count)]
    rows += [("sparse", f"2024-03-04 {hour}:00", 60) for hour in (8, 9, 12)]
    cleaned = clean(tmp_path, readings(*rows), links=links_named(*intervals, "sparse"))
    assert cleaned.unfilled("m1") == {"04 08:00": 270, "04 08:15": 720}
    assert cleaned.unfilled("m5") == {"04 08:00": 90, "04 08:15": 180}
    # 08:00 is ten minutes of 60 s and five of 90 s.
    assert cleaned.unfilled("m10") == {"04 08:00": 70, "04 08:15": 110, "04 08:30": 160, "04 08:45": 200}
    assert list(cleaned.unfilled("m15").values()) == [60, 90, 120, 150, 180, 210]
    assert list(cleaned.unfilled("m60").values()) == [time_s for time_s in range(60, 240, 30) for _ in range(4)]
    assert len(cleaned.unfilled("sparse")) == 3
    assert cleaned.quality["clean"] == {"kept": len(rows)}


def test_a_months_first_hour_comes_from_the_file_before(tmp_path):
    before = readings(("a", "2024-02-29 22:45", 50), ("a", "2024-02-29 23:00", 61), ("a", "2024-03-01 00:00", 99))
    own = readings(("a", "2024-03-01 00:00", 62), ("a", "2024-03-31 22:00", 63))
    cleaned = clean(tmp_path, own, neighbours=[before], zone="Europe/Copenhagen", timezone="UTC", interval_minutes=15)
    assert cleaned.unfilled("a") == {"29 23:00": 61, "01 00:00": 62}
    assert cleaned.quality["clean"] == {"kept": 1, "other_month": 1}
    assert cleaned.quality["clean_neighbours"] == {"kept": 1, "other_month": 1, "conflicting_repeat": 1}


def test_a_damaged_neighbour_costs_only_a_warning(tmp_path, caplog):
    cleaned = clean(tmp_path, readings(*every(15)), neighbours=[b"PAR1 half"])
    assert cleaned.quality["clean"] == {"kept": 6}
    assert "neighbour-0" in caplog.text


def test_hour_24_runs_into_the_next_day(tmp_path):
    cleaned = clean(tmp_path, readings(("a", "2024-02-29", "24:15:00", 60), header="link_id,date,time,travel_time_s"))
    assert cleaned.unfilled("a") == {"01 00:15": 60}


def test_numbered_hours_but_not_numbered_quarters(tmp_path, caplog):
    def numbered(numbers, **keys):
        rows = [("a", "04.03.2024", number, 60 + number) for number in numbers]
        return clean(tmp_path, readings(*rows, header="link_id,date,time,travel_time_s"), **keys).unfilled("a")

    assert list(numbered(range(24)).values()) == [60 + quarter // 4 for quarter in range(96)]
    assert numbered(range(1, 25), time_marks="end")["04 00:45"] == 61
    assert "time_marks" not in caplog.text
    numbered(range(1, 25))
    assert "the hours run from 1 to 24" in caplog.text
    with pytest.raises(InputError, match="time that cannot be read"):
        numbered(range(48))


def test_a_stamp_a_second_early_is_moved_up_unless_all_are(tmp_path):
    on_time = every(15)
    early = [(link, time - timedelta(seconds=at % 2), value) for at, (link, time, value) in enumerate(on_time)]
    late = [(link, time + timedelta(seconds=899), value) for link, time, value in on_time]
    expected = clean(tmp_path, readings(*on_time)).unfilled("a")
    assert [clean(tmp_path, readings(*rows)).unfilled("a") for rows in (early, late)] == [expected] * 2


@pytest.mark.parametrize("driver", ["GPKG", "GeoJSON", "FlatGeobuf"])
def test_a_vector_files_times_are_local_unless_they_have_an_offset(tmp_path, driver):
    local, files = pd.Timestamp("2024-03-14 14:15"), []
    for link_id, time in {"a": local, "b": local.tz_localize("Europe/Copenhagen")}.items():
        rows = {"link_id": [link_id], "time": [time], "travel_time_s": 60}
        files.append(tmp_path / f"{link_id}.{'fgb' if driver == 'FlatGeobuf' else driver.lower()}")
        geopandas.GeoDataFrame(rows, geometry=geopandas.points_from_xy([10], [56]), crs=4326).to_file(files[-1])
    cleaned = clean(tmp_path, files, zone="Europe/Copenhagen")
    assert cleaned.unfilled("a") == cleaned.unfilled("b") == {"14 13:15": 60}
