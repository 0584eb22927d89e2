"""What the `generic` format takes by settings alone."""

import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.feed_files import LINKS, clean, clean_folder, links_named, readings, source, write_study
from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds.rows import reading_tables
from ttp_pipeline.steps.clean import clean_links

ONE_READING = readings(("a", "2024-03-01 08:00", 60))


def links_of(folder, content, **keys):
    clean_links(write_study(folder, **keys), [source(folder, content, "links")], folder)
    return gpd.read_parquet(folder / "links.parquet").set_index("link_id")


def columns(section="columns", **names):
    return f"[traffic.{section}]\n" + "".join(f"{ours} = {theirs!r}\n" for ours, theirs in names.items())


def test_detectors_with_a_compass_point_a_heading_or_no_direction(tmp_path, caplog):
    rows = "a,10,56,NB,500\nb,10,56.1,225,\nc,10,56.2,,\nd,10,56.3,inner,\ne,ten,56,N,\n"
    links = links_of(tmp_path, f"link_id,Longitude,Latitude,Dir,length_m\n{rows}")
    assert links.heading_deg.fillna(-1).tolist()[:4] == [0, 225, -1, -1]
    assert links.is_heading_signed.tolist()[:4] == [True, False, False, False]
    assert (set(links.kind[:4]), links.length_m.count()) == ({"site"}, 0)
    assert links.problem.dropna().to_dict() == {"e": "unreadable_coordinates"}
    assert "'inner'" in caplog.text
    assert "'ten'" in caplog.text


def test_direction_codes_are_not_taken_for_degrees(tmp_path):
    with pytest.raises(InputError, match="1, 5 look like codes"):
        links_of(tmp_path, "link_id,lon,lat,direction\na,10,56,1\nb,10,56,5\n")


def test_a_link_with_ends_is_no_detector_whatever_else_it_has(tmp_path):
    links = links_of(tmp_path, "link_id,from_lon,from_lat,to_lon,to_lat,lon,lat,direction\na,10,56,10,56.1,10,56,?\n")
    assert links.kind.tolist() == ["ends"]


def test_a_line_that_cannot_be_read_is_quoted_and_a_stray_point_costs_no_length(tmp_path, caplog):
    stray = "56.0,10.0 56.003,10.0 56.005,{} 56.009,10.0"
    rows = f'a,"{stray.format(10.9)}"\nb,"{stray.format(1000)}"\nc,see map 4\nd,\n'
    links = links_of(tmp_path, f"link_id,geometry\n{rows}")
    assert links.drawn_length_m.tolist()[:2] == pytest.approx([1002, 1002], abs=1)
    assert links.problem.dropna().to_dict() == {"c": "unreadable_coordinates", "d": "missing_coordinates"}
    assert "'see map 4'" in caplog.text


@pytest.mark.parametrize(("name", "length"), [("length_km", 1.609344), ("length_miles", 1)])
def test_lengths_in_other_units(tmp_path, name, length):
    links = links_of(
        tmp_path, LINKS.replace("length_m", "L").replace("1000", str(length)), tables=columns(**{name: "L"})
    )
    assert links.length_m.tolist() == pytest.approx([1609.344] * 2)


def test_links_named_only_by_osm_nodes(tmp_path):
    rows = readings(
        ("2024-03-01T08:00Z", 7, 9007199254740993, 2, 36),
        ("2024-03-01T08:00Z", 7, 2, 9007199254740993, 18),
        header="utc_timestamp,osm_way_id,osm_start_node_id,osm_end_node_id,speed_kph_mean",
    )
    matches = pd.DataFrame({"link_id": ["9007199254740993-2", "2-9007199254740993"], "matched_length_m": 100.0})
    tables = columns(time="utc_timestamp", speed_kph="speed_kph_mean")
    cleaned = clean_folder(tmp_path, {"u.csv": rows}, links="u.csv", readings="u.csv", matches=matches, tables=tables)
    assert [cleaned.unfilled(link_id) for link_id in matches.link_id] == [{"01 08:00": 10}, {"01 08:00": 20}]
    link = gpd.read_parquet(tmp_path / "links.parquet").iloc[1]
    assert (link.kind, link.osm_from_node, link.osm_to_node, link.osm_way_id) == ("nodes", 9007199254740993, 2, 7)


@pytest.mark.parametrize(
    ("header", "yes", "no"), [("is_observed", "TRUE", "0"), ("is_imputed", "", "y"), ("% Observed", 20, "0.0 %")]
)
def test_imputed_rows_are_kept_and_are_not_observed(tmp_path, header, yes, no):
    marks = {"08:00": (yes, 1), "08:15": (no, 0), "08:30": ("maybe", 1), "08:45": (yes, 0)}
    rows = [("a", f"2024-03-01 {time}", 60, *mark) for time, mark in marks.items()]
    cleaned = clean(tmp_path, readings(*rows, header=f"link_id,time,travel_time_s,{header},samples"))
    assert cleaned.times.is_observed.tolist() == [True, False]
    assert cleaned.quality["clean"] == {"kept": 2, "unreadable_mark": 1, "no_vehicles": 1}


def test_a_file_a_day_dates_its_rows(tmp_path):
    files = {
        f"405_{day}-2024.csv": readings(("a", "23:45", seconds), header="link_id,time,travel_time_s")
        for day, seconds in {"02-29": 50, "03-01": 61, "03-02": 62, "04-01": 70}.items()
    }
    keys = {"readings": "405_{month}-{day}-{year}.csv", "zone": "Europe/Berlin", "timezone": "UTC"}
    cleaned = clean_folder(tmp_path, files | {"links.csv": LINKS}, **keys)
    assert cleaned.unfilled("a") == {"29 23:45": 50, "01 23:45": 61, "02 23:45": 62}
    with pytest.raises(InputError, match=r"It has no date.*\{day\}"):
        clean_folder(tmp_path, {}, readings="405_{month}-*-{year}.csv")
    with pytest.raises(InputError, match=r"also needs \{year\} and \{month\}"):
        write_study(tmp_path, readings="{day}.csv")


def as_workbook(text):
    pd.read_csv(io.StringIO(text), header=None).to_excel(stream := io.BytesIO(), header=False, index=False)
    return stream.getvalue()


@pytest.mark.parametrize(
    "resave",
    [str, lambda text: "Counts\nwhen;where;x;how long\n" + text.replace(",", ";").replace(".", ","), as_workbook],
    ids=["plain", "with_a_header", "workbook"],
)
def test_columns_by_position(tmp_path, resave):
    tables = columns(time=1, link_id=2, travel_time_s=4) + columns("link_columns", link_id=1, geometry=2)
    rows = "2024-03-01 08:00,a,x,61.5\n2024-03-01 08:15,a,x,62.5\n"
    cleaned = clean(tmp_path, resave(rows), links='a,"56.0,10.0 56.009,10.0"\n', tables=tables)
    assert (cleaned.unfilled("a"), cleaned.quality["clean"]) == ({"01 08:00": 61.5, "01 08:15": 62.5}, {"kept": 2})


def test_a_missing_header_and_a_position_too_far_are_explained(tmp_path):
    with pytest.raises(InputError, match="no header, give each column's position"):
        clean(tmp_path, "2024-03-01 08:00,a,61\n")
    with pytest.raises(InputError, match="3 columns, so `travel_time_s` is not at position 9"):
        clean(tmp_path, "2024-03-01 08:00,a,61\n", tables=columns(time=1, link_id=2, travel_time_s=9))


@pytest.mark.parametrize("minutes", [1, 5, 10, 15, 60])
def test_timestamps_that_mark_the_end_give_what_those_that_mark_the_start_do(tmp_path, minutes):
    """Across the month's two ends and the night on which the clocks go forward."""
    nights = ["2024-02-29 22:00Z", "2024-03-30 23:00Z", "2024-03-31 20:00Z"]
    starts = pd.DatetimeIndex(
        np.concatenate([pd.date_range(at, periods=180 // minutes, freq=f"{minutes}min") for at in nights])
    )

    def cleaned(stamps, **keys):
        local = stamps.tz_convert("Europe/Berlin").strftime("%Y-%m-%d %H:%M")
        rows = readings(*(("a", time, 60 + index) for index, time in enumerate(local)))
        return clean(tmp_path, rows, zone="Europe/Berlin", interval_minutes=minutes, **keys)

    at_end, at_start = cleaned(starts + pd.Timedelta(minutes=minutes), time_marks="end"), cleaned(starts)
    pd.testing.assert_frame_equal(at_end.times, at_start.times)
    assert at_end.quality == at_start.quality


def test_a_wide_table_gives_what_its_long_form_does(tmp_path):
    times = pd.date_range("2024-03-01 08:00", periods=12, freq="10min")
    wide = pd.DataFrame({"a": np.arange(12) * 5, "b": np.arange(12) + 40.25, "other": 1.0}, index=times)
    long = wide.rename_axis("time").reset_index().melt("time", var_name="link_id", value_name="speed_mph")
    expected = clean(tmp_path, long)
    assert expected.quality["clean"] == {"kept": 23, "missing_value": 1, "unknown_link": 12}
    wide.to_excel(workbook := io.BytesIO())
    for content in (
        wide,
        wide.to_csv(),
        wide.to_csv(sep=";", decimal=",", index_label="Timestamp"),
        workbook.getvalue(),
    ):
        cleaned = clean(tmp_path, content, wide="speed_mph")
        pd.testing.assert_frame_equal(cleaned.times, expected.times)
        assert cleaned.quality == expected.quality
    with pytest.raises(InputError, match=r"no column `time`.*Each row needs its date and time"):
        clean(tmp_path, wide.to_csv(index=False), wide="speed_mph")


@settings(max_examples=40)
@given(
    st.lists(st.lists(st.sampled_from(["1.5", "7", "", "x", "NaN"]), min_size=2, max_size=4), min_size=1, max_size=6)
)
def test_every_cell_of_a_wide_table_is_read_in_its_place_or_counted(tmp_path_factory, rows):
    folder = tmp_path_factory.mktemp("wide")
    file = source(folder, readings(*((f"t{at}", *row) for at, row in enumerate(rows)), header="time,a,b,c"))
    for table in reading_tables(write_study(folder, wide="speed_kph"), file):
        read = [row for batch in table.batches() for row in batch.to_pylist()]
        assert len(read) + table.skipped.total() == 3 * len(rows)
        for row in read:
            cell = rows[int(row["time"][1:])]["abc".index(row["link_id"])]
            assert str(row["speed_kph"]) == {"1.5": "1.5", "7": "7.0", "x": "nan"}.get(cell, "None")


def test_a_wide_tables_column_with_no_header_is_counted(tmp_path):
    cleaned = clean(tmp_path, "time,a,,b,\n2024-03-01 08:00,60,61,62,\n", wide="travel_time_s")
    assert cleaned.quality["clean"] == {"kept": 2, "missing_link_id": 1}


def test_a_header_that_states_another_unit_gets_a_warning(tmp_path, caplog):
    rows = ONE_READING.replace("travel_time_s", "Speed (mph)")
    clean(tmp_path, rows, tables=columns(speed_mph="Speed (mph)"))
    assert not caplog.text
    clean(tmp_path, rows, tables=columns(speed_kph="Speed (mph)"))
    assert "`Speed (mph)` says mph, and is read as `speed_kph`" in caplog.text


def implied_lengths(folder, rows, names):
    header = "link_id,time,travel_time_s,speed_kph"
    cleaned = clean(folder, readings(*rows, header=header), links=links_named(*names))
    return cleaned, pd.read_parquet(cleaned.folder / "link_lengths.parquet").implied_length_m.fillna(0).tolist()


def test_speed_times_time_gives_the_length_from_the_training_days_alone(tmp_path):
    rows = [
        ("a", f"2024-03-01 08:{minute}", *row)
        for minute, row in {"00": (200, 36), "15": (100, 72), "30": (90, 9)}.items()
    ]
    rows += [("a", f"2024-03-20 0{hour}:00", 500, 36) for hour in range(9)]
    rows += [("a", "2024-03-02 08:00", "", 18), ("b", "2024-03-01 08:00", 100, "")]
    cleaned, lengths_m = implied_lengths(tmp_path, rows, "ab")
    assert lengths_m == [2000, 0]
    assert [cleaned.at("a", f"2024-03-0{day} 08:00").travel_time_s for day in (1, 2)] == [200, 400]


def test_one_wrong_ratio_for_all_links_is_a_unit_and_no_cut(tmp_path, caplog):
    _, lengths_m = implied_lengths(tmp_path, [(name, "2024-03-01 08:00", 100, 58) for name in "abc"], "abc")
    assert lengths_m == [0, 0, 0]
    assert "1.61 times the length of most links" in caplog.text
