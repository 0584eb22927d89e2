"""The parsers of lines, directions, units and files' names."""

import json
from datetime import date

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tests.support.feed_files import write_study
from ttp_pipeline.months import Month
from ttp_pipeline.sources.feeds import expand_pattern
from ttp_pipeline.sources.feeds.directions import compass_heading_deg, numeric_heading_deg
from ttp_pipeline.sources.feeds.drawn_lines import parse_shape
from ttp_pipeline.sources.feeds.file_names import date_in_name, id_in_name
from ttp_pipeline.sources.feeds.units import stated_unit
from ttp_pipeline.steps.clean.stray_points import without_stray_points


@st.composite
def lines(draw, min_points=2):
    """Points in units of 0.00001 degrees, in steps of up to 500 m."""
    start = (
        draw(st.integers(-17_000_000, 17_000_000)),
        draw(st.integers(200_000, 7_000_000)) * draw(st.sampled_from([1, -1])),
    )
    step = st.integers(-300, 300)
    return np.cumsum([start, *draw(st.lists(st.tuples(step, step), min_size=min_points - 1, max_size=40))], axis=0)


def encoded(points):
    letters = ""
    for step in np.diff(points[:, ::-1], axis=0, prepend=[[0, 0]]).ravel().tolist():
        rest = 2 * step if step >= 0 else -2 * step - 1
        while rest >= 32:
            rest, low = divmod(rest, 32)
            letters += chr(low + 95)
        letters += chr(rest + 63)
    return letters


def listed(points, separator=" "):
    return separator.join(f"{lat / 1e5:.5f},{lon / 1e5:.5f}" for lon, lat in points)


def points_of(text):
    return np.round(shapely.get_coordinates(parse_shape(text)) * 1e5).tolist()


def test_the_example_in_the_polyline_specification():
    assert parse_shape("_p~iF~ps|U_ulLnnqC_mqNvxq`@").coords[:] == [(-120.2, 38.5), (-120.95, 40.7), (-126.453, 43.252)]
    six_decimals = np.array([[-73_900_001, 40_700_002], [-73_900_003, 40_710_004]])
    assert shapely.get_coordinates(parse_shape(encoded(six_decimals))) == pytest.approx(six_decimals / 1e6, abs=1e-9)


@given(lines())
def test_every_spelling_of_a_line_gives_its_points(points):
    line = shapely.LineString(points / 1e5)
    feature = {"type": "Feature", "geometry": line.__geo_interface__, "properties": {}}
    lists = [listed(points, separator) for separator in (" ", "  ", ";", "|", ", ")]
    spellings = [line.wkt, line.wkb_hex, shapely.to_geojson(line), json.dumps(feature), encoded(points)]
    for text in spellings + [text for text in lists if len(text) not in (254, 255, 256)]:
        assert points_of(text) == points.tolist(), text


@given(lines(min_points=20), st.integers(0, 12))
def test_a_cut_line_keeps_its_whole_points_and_no_other(points, shift):
    for text in (listed(points).replace(" ", "  ", shift)[:255], encoded(points)[: 25 + shift]):
        kept = points_of(text)
        assert len(kept) >= 3
        assert kept == points[: len(kept)].tolist()


def test_pairs_with_no_space_between_them_are_parted():
    assert points_of("40.71,-73.9 40.72,-73.9001140.73,-73.9") == [
        [-739e4, 4071e3],
        [-7390011, 4072e3],
        [-739e4, 4073e3],
    ]


@pytest.mark.parametrize(
    "text", ["unknown", "NULL", "BBBBBBBB", "12", "40.7 -73.9 40.8", "{}", '{"type": 1}', "1.5,2,3 4,5"]
)
def test_other_text_is_no_shape(text):
    assert parse_shape(text) is None


@given(st.text("0123456789.,- ;{}[]\"':?@_~`LINESTRG()", max_size=60))
def test_no_text_raises(text):
    shape = parse_shape(text)
    assert shape is None or isinstance(shape, shapely.Geometry)


@given(lines(min_points=4), st.data())
def test_a_stray_point_goes_and_the_rest_stay(points, data):
    at = data.draw(st.integers(0, len(points)))
    line = shapely.LineString(points / 1e5)
    mistyped = shapely.LineString(np.insert(points / 1e5, at, points[0] / 1e5 + (0, 1.5), axis=0))
    assert without_stray_points(np.array([line, mistyped])).tolist() == [line, line]


def test_long_straight_roads_and_bends_have_no_stray_point():
    roads = [
        [(10, 56), (10, 56.001), (10, 56.1)],
        [(10, 56), (10.05, 56.05), (10.1, 56)],
        [(9, 56), (10, 56), (11, 56)],
    ]
    assert without_stray_points(shapely.linestrings(roads)).tolist() == shapely.linestrings(roads).tolist()


def test_directions():
    words = {"N": 0, "sb": 180, "E/B": 90, "Westbound": 270, "North-East": 45, "SSW": 202.5, "both": None, "B": None}
    assert {word: compass_heading_deg(word) for word in words} == words
    numbers = {"0": 0, "360": 0, "-90": 270, "12,5°": 12.5, "999": None, "N": None}
    assert {text: numeric_heading_deg(text) for text in numbers} == numbers


@pytest.mark.parametrize(
    ("quantity", "headers"),
    [
        ("speed", {"Speed (mph)": "speed_mph", "avgSpeedKmh": "speed_kph", "v [km/h]": "speed_kph", "Speed": None}),
        ("speed", {"speed m/s": "speed_mps", "miles per hour": "speed_mph", "oomph": None}),
        ("travel_time", {"tt_min": "travel_time_minutes", "min_travel_time": None, "Time (s)": "travel_time_s"}),
        ("length", {"LENGTH_MI": "length_miles", "Length (km)": "length_km", "len_m": "length_m", "Length": None}),
    ],
)
def test_the_unit_that_a_header_states(quantity, headers):
    assert {header: stated_unit(quantity, header) for header in headers} == headers


def test_a_files_name_prefers_the_listed_ids(tmp_path):
    study = write_study(tmp_path, readings="in/{link_id}_*.csv")
    assert id_in_name(study, "in/A_I5N_W1.csv", {"A", "B"}) == "A"
    assert id_in_name(study, "in/A_2_W1.csv", {"A", "A_2"}) == "A_2"
    assert id_in_name(study, "in/C_I5N_W1.csv", {"A"}) == "C_I5N"
    assert id_in_name(write_study(tmp_path, readings="{link_id}*.csv"), "12.csv", {"1"}) == "12"


@pytest.mark.parametrize(
    "pattern", ["405_{month}-{day}-{year}.csv", "{year}/{month}/{day}.gz", "https://127.0.0.1/a?d={year}{month}{day}"]
)
def test_each_days_name_gives_back_its_date(tmp_path, pattern):
    study, month = write_study(tmp_path, readings=pattern), Month(2024, 2)
    names = expand_pattern(study, pattern, month, [], month.days)
    assert [date.fromisoformat(date_in_name(study, name)) for name in names] == month.days


@pytest.mark.parametrize(
    "text", ["LINESTRING(10.5\xa056.1,\xa010.6\xa056.2)", "56.1 10.5 56.2 10.6", "[[10.5, 56.1], [10.6, 56.2]]"]
)
def test_further_spellings_of_a_line(text):
    assert parse_shape(text) == shapely.LineString([(10.5, 56.1), (10.6, 56.2)])
