import geopandas as gpd
import pandas as pd
import pytest

from tests.support.fixes import cleaned, drive, gpx_text
from ttp_pipeline.errors import InputError, NotPublishedError

# The clocks have gone forward by then, so local time is not UTC.
FIXES = pd.concat([drive(f"secret-{n}", range(n, 1500, 300), day=31, step_s=31) for n in range(3)], ignore_index=True)
MOMENTS = pd.to_datetime(FIXES.time, unit="s", utc=True)
LOCAL = MOMENTS.dt.tz_convert("Europe/London")


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    kept = cleaned(tmp_path_factory.mktemp("plain"), FIXES)[1]
    assert sorted(kept.time_s) == sorted(FIXES.time - 1_709_251_200)
    return kept


@pytest.mark.parametrize(
    "fixes",
    [
        FIXES.sample(frac=1, random_state=1),
        FIXES.assign(time=FIXES.time * 1000),
        FIXES.assign(time=LOCAL),
        FIXES.assign(time=LOCAL.dt.strftime("%d/%m/%Y %I:%M:%S %p")),
        FIXES.assign(date=LOCAL.dt.date, time=LOCAL.dt.time),
        FIXES.assign(time=MOMENTS.dt.strftime("%Y%m%dT%H%M%SZ")),
        FIXES.assign(wkt=[f"POINT ({x} 53.8)" for x in FIXES.lon]).drop(columns=["lon", "lat"]),
    ],
    ids=["unsorted", "milliseconds", "offsets", "local", "date_and_time", "compact", "wkt"],
)
def test_other_spellings_give_the_same_trips(tmp_path, plain, fixes):
    pd.testing.assert_frame_equal(cleaned(tmp_path, fixes)[1], plain)


def test_geoparquet_in_a_projected_crs(tmp_path, plain):
    points = gpd.points_from_xy(FIXES.lon, FIXES.lat, crs=4326).to_crs(32630)
    gpd.GeoDataFrame({"vehicle_id": FIXES.vehicle_id, "time": MOMENTS}, geometry=points).to_parquet(tmp_path / "f.pq")
    pd.testing.assert_frame_equal(cleaned(tmp_path, readings="f.pq")[1], plain, rtol=1e-9)


def test_gpx_has_a_vehicle_per_track_name_and_a_trip_per_segment_and_agrees_with_gdal(tmp_path):
    tracks = {name: [own[:2], own[2:]] for name, own in FIXES.groupby("vehicle_id")}
    (tmp_path / "day.gpx").write_text(gpx_text(tracks))
    findings, kept = cleaned(tmp_path, readings="day.gpx")
    assert (findings.vehicles, findings.trips) == (3, 6)
    points = gpd.read_file(tmp_path / "day.gpx", layer="track_points")
    after_s = (points.time - pd.Timestamp("2024-03-01", tz="UTC")).dt.total_seconds()
    assert set(zip(kept.time_s, kept.lon, strict=True)) == set(zip(after_s, points.geometry.x, strict=True))
    assert cleaned(tmp_path, readings="day.gpx", traffic='columns.vehicle_id = "file"')[0].vehicles == 1

    (tmp_path / "day.gpx").write_text(gpx_text(tracks)[:-40])
    with pytest.raises(InputError, match=r"day\.gpx: it is not whole GPX"):
        cleaned(tmp_path, readings="day.gpx")


@pytest.mark.parametrize(
    ("fixes", "error", "cause"),
    [
        (FIXES.assign(lon=37.7, lat=FIXES.lon - 121), InputError, "Longitude and latitude are swapped"),
        (FIXES.assign(lon=430_000, lat=433_000), InputError, "set `traffic.crs`"),
        (FIXES.assign(time=FIXES.time - 40 * 86_400), NotPublishedError, "They are from 2024-02-20 to 2024-02-20"),
        (FIXES.assign(time=FIXES.time % 86_400), InputError, "have no time that can be read"),
        (FIXES.assign(time=FIXES.time + 600 * FIXES.index), InputError, "no other fix of their vehicle"),
        (FIXES.assign(is_in_service=False), InputError, "15 out_of_service"),
        (FIXES[1:].set_axis(FIXES.iloc[0], axis=1), InputError, "If it has no header"),
        (FIXES[:0], NotPublishedError, "It has no rows"),
    ],
    ids=["swapped", "metres", "other_month", "no_date", "sparse", "off_duty", "no_header", "empty"],
)
def test_unusable_fixes_get_one_message_that_gives_no_vehicle_away(tmp_path, fixes, error, cause):
    with pytest.raises(error, match=f"fixes.csv: .*{cause}") as raised:
        cleaned(tmp_path, fixes)
    assert "secret" not in str(raised.value)
    assert "53.8" not in str(raised.value)
