import geopandas as gpd
import pytest

from tests.support.sketch import Sketch


@pytest.fixture
def study_file(tmp_path):
    sketch = Sketch(tmp_path / "study")
    sketch.grid(1)
    sketch.links_along("a", (0, 0), (300, 0))
    sketch.link("far", (0, 5000), (300, 5000))
    return sketch.write()


def test_it_prints_a_summary_and_writes_geoparquet_without_readings(ttp, study_file, tmp_path):
    out = tmp_path / "new folder" / "matches.parquet"
    outcome = ttp("conflate", study_file, "--out", out, "--warehouse", tmp_path / "elsewhere")
    assert outcome.status == 0
    assert "Links matched: 2 of 3" in outcome.out
    assert "off_map: 1" in outcome.out
    assert gpd.read_parquet(out).status.tolist() == ["matched", "matched", "unmatched"]
    assert not (study_file.parent / "warehouse").exists()


def test_a_downloaded_map_is_kept_until_it_is_refreshed(ttp, study_file, server, tmp_path):
    text = study_file.read_text().replace(
        'network.source = "map.osm"', f'network.overpass_url = "{server.url}/overpass"'
    )
    study_file.write_text(text)
    server.content["/overpass"] = (study_file.parent / "map.osm").read_bytes()
    assert "Links matched: 2 of 3" in ttp("conflate", study_file).out
    newer = Sketch(tmp_path / "newer")
    newer.grid(1)
    newer.road("new", (0, 5000), (300, 5000))
    newer.link("any", (0, 0), (300, 0))
    server.content["/overpass"] = (newer.write().parent / "map.osm").read_bytes()
    for options, matched in (((), 2), (["--refresh-map"], 3), ((), 3)):
        assert f"Links matched: {matched} of 3" in ttp("conflate", study_file, *options).out
    assert len(server.seen) == 2


def test_a_geopackage_also_shows_where_unmatched_links_lie(ttp, study_file, tmp_path):
    out = tmp_path / "matches.gpkg"
    out.write_text("an older file")
    assert ttp("conflate", study_file, "--out", out).status == 0
    assert gpd.read_file(out, layer="link_matches").geometry.notna().tolist() == [True, True, False]
    assert gpd.read_file(out, layer="link_ends").geometry.notna().all()
    assert gpd.read_file(out, layer="edges").crs.to_epsg() == 4326


@pytest.mark.parametrize("name", ["matches.gpkg", "matches.parquet"])
def test_a_link_that_breaks_a_restriction_is_counted_and_shown(ttp, tmp_path, name):
    sketch = Sketch(tmp_path / "study")
    sketch.road("in", (0, 0), (500, 0))
    sketch.road("left", (500, 0), (500, 500))
    sketch.road("on", (500, 0), (900, 0))
    sketch.forbid(1, (500, 0), 2)
    sketch.link("illegal", (0, 0), (500, 500))
    sketch.link("legal", (0, 0), (900, 0))
    outcome = ttp("conflate", sketch.write(), "--out", tmp_path / name)
    assert "break a turn restriction, which paths still obey: 1 (such as illegal)" in outcome.out
    out = tmp_path / name
    review = gpd.read_file(out, layer="link_matches") if name.endswith("gpkg") else gpd.read_parquet(out)
    assert review.forbidden_turns.fillna("").tolist() == ["relation 1", ""]


@pytest.mark.parametrize(("name", "cause"), [("m.shp", "must end in"), ("study/map.osm/m.gpkg", "not a folder")])
def test_a_bad_output_name_is_refused_before_any_work(ttp, study_file, tmp_path, name, cause):
    outcome = ttp("conflate", study_file, "--out", tmp_path / name)
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert not (study_file.parent / "warehouse").exists()
