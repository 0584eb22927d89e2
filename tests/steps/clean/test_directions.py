"""Directions that a column gives, and not the line or the id."""

import geopandas
import pytest

from tests.support.feed_files import LINKS, clean, readings, source, write_study
from ttp_pipeline.sources.feeds.directions import compass_heading_deg
from ttp_pipeline.steps.clean import clean_links

AT = "2024-03-04 08:00"
DIRECTED = "link_id,time,direction,travel_time_s"


def drawn_east(*links):
    """Each is an id, a direction and the latitude of its line."""
    rows = [(name, direction, f'"LINESTRING(10 {lat}, 10.02 {lat})"') for name, direction, lat in links]
    return readings(*rows, header="link_id,direction,geometry")


def running_west(folder, *links):
    clean_links(write_study(folder), [source(folder, drawn_east(*links))], folder)
    table = geopandas.read_parquet(folder / "links.parquet")
    return [link.link_id for link in table.itertuples() if link.geometry.coords[0][0] > 10]


def test_lines_are_turned_only_where_the_feed_does_not_draw_them_as_driven(tmp_path, caplog):
    eastbound = [(f"e{n}", "EB", 56 + n / 100) for n in range(9)]
    assert running_west(tmp_path, *eastbound[:2], ("w", "WB", 57)) == ["w"]
    assert running_west(tmp_path, *eastbound, ("shared", "westbound", 56)) == ["shared"]
    assert running_west(tmp_path, *eastbound, ("ring", "WB", 57)) == []
    assert "1 lines run against their direction and are taken as drawn" in caplog.text
    assert running_west(tmp_path, ("a", "N", 56), ("b", "S", 57), ("codes", "W", 58)) == []


def test_one_id_for_both_directions_is_told_apart(tmp_path, caplog):
    links = drawn_east(("7", "EB", 56), ("7", "WB", 56), ("8", "EB", 57))
    rows = readings((7, AT, "East", 60), (7, AT, "W", 180), (8, AT, "E", 70), header=DIRECTED)
    cleaned = clean(tmp_path, rows, links=links)
    assert dict(zip(cleaned.times.link_id, cleaned.times.travel_time_s, strict=True)) == {
        "7:E": 60,
        "7:W": 180,
        "8": 70,
    }
    assert "column `direction`" not in caplog.text
    assert clean(tmp_path, readings((7, AT, 60)), links=links).unfilled("7:E") == {"04 08:00": 60}
    assert "go to the first, such as '7:E'" in caplog.text


def test_directions_that_the_links_do_not_list_are_warned_of(tmp_path, caplog):
    clean(tmp_path, readings(("a", AT, 1, 60), ("a", AT, 2, 180), header=DIRECTED), links=LINKS)
    assert "1 ids have readings in several directions, such as 'a'" in caplog.text


@pytest.mark.parametrize(
    ("degrees", "words"),
    [
        (45, "NE northeast Nordost Nordosten nord-est noreste noordoost nordøst"),
        (135, "Südost Suedosten sud-est sudest sureste zuidoost southeastbound"),
        (180, "Süd Süden Sued sud sur zuid syd SB"),
        (270, "West Westen ouest oeste ovest vest westwards"),
        (None, "O NO inbound clockwise both P"),
    ],
)
def test_compass_words(degrees, words):
    assert {word: compass_heading_deg(word) for word in words.split()} == dict.fromkeys(words.split(), degrees)
