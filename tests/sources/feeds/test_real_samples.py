"""Real files against times worked out from their raw rows, with none of our code."""

import csv
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from statistics import fmean
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from tests.support.feed_files import clean

pytestmark = pytest.mark.real_data

LONDON = ZoneInfo("Europe/London")


def raw_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream, skipinitialspace=True))


def quarter_means(readings):
    times = defaultdict(list)
    for link_id, moment, time_s in readings:
        times[link_id, moment.replace(minute=moment.minute // 15 * 15, second=0).astimezone(UTC)].append(float(time_s))
    return {key: fmean(values) for key, values in times.items()}


def assert_same(cleaned, readings, rows, column="is_observed"):
    own = cleaned.times[cleaned.times.is_observed] if column == "is_observed" else cleaned.times
    expected = quarter_means(readings)
    assert len(expected) > 50
    assert own.set_index(["link_id", "instant"]).travel_time_s.to_dict() == pytest.approx(expected, rel=1e-12)
    assert sum(cleaned.quality["clean"].values()) == len(rows)


@pytest.mark.parametrize(("pattern", "month"), [("*.csv", "2014-02"), ("*.stream", "2014-08")])
def test_citypulse(tmp_path, real_data, pattern, month):
    files = sorted((real_data / "data/aarhus/raw").glob(pattern))
    links = real_data / "data/aarhus/traffic_metadata.csv"
    rows = [row | {"id": file.stem[-6:]} for file in files for row in raw_rows(file)]
    distinct = {(row["id"], row["TIMESTAMP"], row["avgMeasuredTime"]) for row in rows if row["vehicleCount"] != "0"}
    readings = [(link_id, datetime.fromisoformat(f"{at}Z"), time_s) for link_id, at, time_s in distinct]
    assert_same(
        clean(tmp_path, files, links=links, format="citypulse", zone="Europe/Copenhagen", month=month), readings, rows
    )


def test_tris(tmp_path, real_data):
    files = sorted((real_data / "data/england/tris").iterdir())
    rows = [row for file in files for row in raw_rows(file)]
    readings = [
        (
            row["NTIS Link Number"],
            datetime.fromisoformat(f"{row['Local Date']} {row['Local Time']}+01:00"),
            row["Fused Travel Time"],
        )
        for row in rows
    ]
    assert_same(
        clean(tmp_path, files, links=None, format="tris", zone="Europe/London", month="2024-09"), readings, rows
    )


def test_highways_agency_as_someone_resaved_it(tmp_path, real_data):
    # The real look-up lacks this link.
    file, links = (
        real_data / "data/england/AL100.csv",
        "LinkRef,StartX,StartY,EndX,EndY\nAL100,510000,206000,514000,205000",
    )
    rows = raw_rows(file)
    cleaned = clean(tmp_path, file, links=links, format="highways_agency", zone="Europe/London", month="2015-03")
    for qualities, column in (("12", "is_observed"), ("1234", "is_filled")):
        readings = {
            (
                "AL100",
                datetime.strptime(row["Date"], "%Y%m%d").replace(tzinfo=LONDON) + timedelta(minutes=15 * period),
                row["AverageJT"],
            )
            for row in rows
            if row["DataQuality"] in qualities
            and not ((period := int(row["TimePeriod"])) // 4 == 1 and row["Date"] == "20150329")
        }
        assert_same(cleaned, readings, rows, column)
    assert cleaned.quality["clean"] == {
        "kept": 2970,
        "repeated": 2970,
        "publisher_has_no_data": 4,
        "nonexistent_time": 8,
    }


def test_highways_agency_month_and_look_up(tmp_path, real_data):
    file, links = real_data / "data/england/FEB14.zip", real_data / "data/england/link-coordinates.xls"
    cleaned = clean(tmp_path, file, links=links, format="highways_agency", zone="Europe/London", month="2014-02")
    raw = pd.read_csv(file, parse_dates=["Date"])
    raw["instant"] = (raw.Date + pd.to_timedelta(raw.TimePeriod * 15, "min")).dt.tz_localize("UTC")
    both = raw.merge(cleaned.times, left_on=["LinkRef", "instant"], right_on=["link_id", "instant"])
    assert len(both) == len(raw) == cleaned.quality["clean"]["kept"]
    assert both.AverageJT.equals(both.travel_time_s)
    assert both.is_observed.equals(both.DataQuality <= 2)
    assert cleaned.quality["links"] == {"kept": 2500, "missing_coordinates": 10}


def test_npmrds_by_the_minute(tmp_path, real_data):
    file, links = (real_data / f"data/npmrds/chicago_{name}.csv" for name in ("Readings", "TMC_Identification"))
    rows = raw_rows(file)
    readings = [
        (row["tmc_code"], datetime.fromisoformat(f"{row['measurement_tstamp']}-06:00"), row["travel_time_seconds"])
        for row in rows
    ]
    assert_same(
        clean(tmp_path, file, links=links, format="npmrds", zone="America/Chicago", month="2025-02"), readings, rows
    )


def test_npmrds_with_no_places_gives_the_tttr_that_tpm_expects(tmp_path, real_data):
    file, links = (real_data / f"data/npmrds/anonymised_{name}.csv" for name in ("Readings", "TMC_Identification"))
    months = [clean(tmp_path, file, links=links, format="npmrds", month=f"2020-0{n}") for n in (2, 3, 4)]
    times = pd.concat(month.times for month in months).query("is_observed")
    raw = {
        (row["tmc_code"], datetime.fromisoformat(row["measurement_tstamp"])): float(row["travel_time_seconds"])
        for row in raw_rows(file)
    }
    assert times.set_index(["link_id", "instant"]).travel_time_s.to_dict().items() <= raw.items()
    assert len(times) + sum(month.quality["clean"].get("impossibly_fast", 0) for month in months) == len(raw)

    is_night, is_weekend = (times.hour < 6) | (times.hour >= 20), times.instant.dt.day_of_week >= 5
    period = np.select([is_night, is_weekend, times.hour < 10, times.hour < 16], range(4), 4)
    ratios = times.groupby(["link_id", period]).travel_time_s.agg(
        lambda times_s: round(np.divide(*np.percentile(times_s, [95, 50], method="inverted_cdf").round()), 2)
    )
    assert ratios.groupby("link_id").max().mean() == pytest.approx(1.638, abs=0.0015)
