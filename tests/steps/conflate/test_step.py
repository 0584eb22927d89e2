import pandas as pd

from tests.support.sketch import Sketch, source
from ttp_pipeline.months import Month
from ttp_pipeline.steps.conflate import conflate
from ttp_pipeline.storage.quality import read_quality


def draw(sketch):
    sketch.grid(2)
    sketch.links_along("a", (0, 0), (450, 0), (600, 450))
    sketch.link("far", (0, 5000), (600, 5000))
    return sketch


def test_the_conflation_is_redone_only_when_its_inputs_change(sketch):
    first = draw(sketch).conflate().folder
    written = (first / "edges.parquet").stat().st_mtime_ns
    assert sketch.conflate("solve.k = 2\npairs.random = 7\npairs.snap_m = 5").folder == first
    assert (first / "edges.parquet").stat().st_mtime_ns == written
    folders = [first, sketch.conflate("conflate.connector_m = 5").folder]
    folders.append(sketch.conflate(overrides="link_id,action\nfar,exclude\n").folder)
    sketch.link("new", (0, 300), (600, 300))
    folders.append(sketch.conflate().folder)
    assert len(list((sketch.folder / "warehouse" / "_cache" / "roads").glob("*/"))) == 1
    sketch.road("new", (0, 0), (-300, 0))
    assert len({*folders, sketch.conflate().folder}) == 5


def test_the_order_of_the_links_changes_nothing(tmp_path):
    one, other = draw(Sketch(tmp_path / "one")), draw(Sketch(tmp_path / "other"))
    other.links.reverse()
    ours, theirs = (
        {path.name: path.read_bytes() for path in sketch.conflate().folder.iterdir()} for sketch in (one, other)
    )
    assert len(ours) == 10
    assert ours == theirs


def test_every_link_is_counted_once(sketch):
    draw(sketch).links.append({**sketch.links[0], "link_id": "broken", "problem": "no_coordinates"})
    counts = read_quality(sketch.conflate().folder / "quality.parquet")
    assert counts["conflate"] == {"kept": 4, "off_map": 1, "no_coordinates": 1}
    assert counts["map"]["kept"] == 6


def test_only_the_months_of_a_temporary_closure_get_a_network_of_their_own(sketch):
    sketch.road("main", (0, 0), (500, 0))
    sketch.road("works", (500, 0), (900, 0), **{"access:conditional": "no @ (2021 Feb 20-2021 Mar 05)"})
    sketch.link("main", (0, 0), (500, 0))
    lasting = sketch.conflate('network.roads = "all"')
    inputs = lasting.study, source(sketch.folder / "map.osm"), sketch.folder / "links.parquet", None
    january, february, march, april = (conflate(*inputs, Month(2021, number)).folder for number in (1, 2, 3, 4))
    assert lasting.folder == january == april != february == march
    assert not lasting.edges.is_restricted.any()
    assert set(pd.read_parquet(march / "edges.parquet").query("is_restricted").name) == {"works"}
