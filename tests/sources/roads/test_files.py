import bz2
import gzip
import io
import re
import zipfile

import osmium
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.osm import ends, map_xml, node_xml, position, roads_of, way_xml
from ttp_pipeline.errors import InputError

XML = map_xml(([1, 2, 3], {"name": "Søftenvej"}), ([2, 12], {"oneway": "-1"}), ([3, 4], {"highway": "footway"}))
BODY = XML.partition("\n")[2]
ENDS = [(1, 2), (2, 1), (2, 3), (3, 2), (12, 2)]


def place(node):
    return 'lon="{}" lat="{}"'.format(*position(int(node)))


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def pbf(tmp_path_factory):
    path = tmp_path_factory.mktemp("pbf") / "map.osm.pbf"
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(XML.encode(), "osm")), writer)
    return path.read_bytes()


SPELLINGS = {
    "gzip": gzip.compress(XML.encode()),
    "bzip2": bz2.compress(XML.encode()),
    "bzip2 in several streams": bz2.compress(XML[:200].encode()) + bz2.compress(XML[200:].encode()),
    "out geom": re.sub(r"<node .*\n", "", re.sub(r'<nd ref="(\d+)"', lambda nd: f"{nd[0]} {place(nd[1])}", XML)),
    "zip": zipped(README_txt="Hello", map_osm=XML),
    "byte-order mark": XML.encode("utf-8-sig"),
    "UTF-16": XML.replace("UTF-8", "UTF-16").encode("utf-16"),
    "UTF-16 that calls itself UTF-8": XML.encode("utf-16"),
    "Latin-1": XML.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "Windows-1252": XML.replace("UTF-8", "windows-1252").encode("cp1252"),
    "no declaration": BODY,
    "blank first line": "\n  " + XML,
    "no version": XML.replace(' version="0.6"', ""),
    "no version, gzip": gzip.compress(XML.replace(' version="0.6"', "").encode()),
    "root in a comment": XML.replace("<osm ", "<!-- an <osm> file --><osm "),
    "Overpass": XML.replace("<node", '<note>ODbL</note><meta osm_base="2024-01-01T00:00:00Z"/><node', 1),
    "ways first": '<osm version="0.6">' + "".join(reversed(BODY.splitlines()[1:-1])) + "</osm>",
    "everything twice": '<osm version="0.6">' + "".join(BODY.splitlines()[1:-1] * 2) + "</osm>",
}


@pytest.mark.parametrize("spelling", [*SPELLINGS, "pbf"])
def test_every_spelling_gives_the_same_roads(tmp_path, pbf, spelling):
    folder = tmp_path / 'it\'s [a] "mäp", 100%'
    folder.mkdir()
    roads, outcomes = roads_of(folder, SPELLINGS.get(spelling, pbf))
    assert ends(roads) == ENDS
    assert set(roads.name.dropna()) == {"Søftenvej"}
    assert (outcomes["kept"], sorted(path.name for path in (folder / "out").iterdir())) == (
        2,
        ["dated_rules.json", "forbidden_roads.parquet", "quality.parquet", "roads.parquet"],
    )


def test_negative_and_large_ids(tmp_path):
    nodes = [-2, 2, -1, 13_000_000_003]
    xml = "".join(node_xml(node) for node in nodes[:3]) + f'<node id="{nodes[3]}" lon="10.1" lat="56"/>'
    roads, _ = roads_of(tmp_path, f"<osm>{xml}{way_xml(-7, nodes, {'oneway': 'yes'})}</osm>")
    assert (ends(roads), list(roads.osm_way_ids[0])) == ([(-2, nodes[3])], [-7])
    assert [lon for lon, _ in roads.geometry[0].coords] == [10.002, 10.002, 10.001, 10.1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"link_id,time\n1,2\n", "not an OpenStreetMap file"),
        (b"<html><body>Not found</body></html>", "not an OpenStreetMap file"),
        (zipped(roads_shp="x"), "holds 0 maps"),
        (XML[:-40], "damaged"),
        (gzip.compress(XML.encode())[:-30], "damaged"),
        (bz2.compress(XML.encode())[:-30], "damaged"),
        (zipped(map_osm=XML)[:-30], "damaged"),
        (XML.replace('lon="10.', 'lon="570000.'), "degrees"),
        (XML.replace('lat="56.', 'lat="156.'), "degrees"),
        (XML.replace('id="1"', 'id="one"'), "damaged"),
        (XML.replace("</osm>", "<remark>runtime error: Query timed out</remark></osm>"), "Query timed out"),
        (XML.encode("cp1252"), "save it as UTF-8"),
        ('<osmChange version="0.6"/>', "osmChange"),
        ('<osm version="0.6"><way id="1"><nd lat="1" lon="1"/></way></osm>', "out tags geom"),
        ("<osm/>", "no way is tagged highway"),
        (map_xml(([1, 2], {"highway": "footway"})), "1 other highway class"),
        (map_xml(([1, 2], {}), missing=[1, 2]), "1 outside the extract"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_bad_map_is_named_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"^my map\.osm: .*{cause}"):
        roads_of(tmp_path, content)


def test_a_pbf_that_is_cut_short_is_refused(tmp_path, pbf):
    with pytest.raises(InputError, match="cut short"):
        roads_of(tmp_path, pbf[:-10])


@given(st.data())
def test_random_damage_gives_roads_or_a_refusal(tmp_path_factory, pbf, data):
    content = bytearray(data.draw(st.sampled_from([pbf, XML.encode(), SPELLINGS["zip"], SPELLINGS["UTF-16"]])))
    content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    try:
        outcome = len(roads_of(tmp_path_factory.mktemp("map"), bytes(content))[0]) > 0
    except InputError as error:
        outcome = str(error).startswith("my map.osm: ")
    assert outcome


@pytest.mark.parametrize(("limit", "size"), [("ways.MAX_WAYS", 2), ("ways.MAX_POINTS", 5), ("read.MAX_SEGMENTS", 3)])
def test_a_map_may_reach_a_limit_but_not_pass_it(tmp_path, monkeypatch, limit, size):
    monkeypatch.setattr(f"ttp_pipeline.sources.roads.{limit}", size)
    assert ends(roads_of(tmp_path, XML)[0]) == ENDS
    monkeypatch.setattr(f"ttp_pipeline.sources.roads.{limit}", size - 1)
    with pytest.raises(InputError, match=r"pass the limit of .*network\.classes"):
        roads_of(tmp_path, XML)


def versioned(xml, version, attributes=""):
    return xml.replace(" id=", f' version="{version}" {attributes} id=', 1)


@pytest.mark.parametrize("ending", ["osm", "osh.pbf"])
def test_a_history_file_is_read_as_its_newest_state(tmp_path, ending):
    moved = f'<node id="2" version="2" {place(22)}/>'
    nodes = [node_xml(1), versioned(node_xml(2, {"barrier": "bollard"}), 1), moved, *map(node_xml, (3, 4, 5, 6))]
    ways = [
        *(versioned(way_xml(1, [1, 2, 3], tags), version) for version, tags in ((1, {}), (2, {"oneway": "yes"}))),
        versioned(way_xml(2, [3, 4], {}), 1) + '<way id="2" version="2" visible="false"/>',
        versioned(way_xml(3, [3, 5], {}), 1) + versioned(way_xml(3, [3, 5], {"highway": "footway"}), 2),
        versioned(way_xml(4, [3, 6], {}), 1) + '<way id="4" version="2"><nd ref="3"/><nd ref="6"/></way>',
    ]
    content = f'<osm version="0.6">{"".join(nodes + ways)}</osm>'.encode()
    if ending != "osm":
        with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "old"), ending)) as writer:
            osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(content, "osm")), writer)
        content = (tmp_path / "old").read_bytes()
    roads, outcomes = roads_of(tmp_path, content)
    assert list(roads.geometry[0].coords) == [position(node) for node in (1, 22, 3)]
    assert (len(roads), outcomes) == (1, {"kept": 1, "deleted": 2, "other_highway_class": 1, "repeated": 2})


def test_a_history_in_which_only_a_node_changed(tmp_path):
    versions = versioned(node_xml(2, {"barrier": "bollard"}), 1) + f'<node version="2" id="2" {place(22)}/>'
    way = way_xml(1, [1, 2, 3], {"oneway": "yes"})
    roads, _ = roads_of(tmp_path, f'<osm version="0.6">{node_xml(1)}{versions}{node_xml(3)}{way}</osm>')
    assert [list(line.coords) for line in roads.geometry] == [[position(node) for node in (1, 22, 3)]]


def test_what_was_deleted_in_an_editor_is_left_out(tmp_path):
    roads, outcomes = roads_of(tmp_path, XML.replace('<way id="2"', "<way id='2' action='delete' visible='true'"))
    assert (ends(roads), outcomes["deleted"]) == ([(1, 3), (3, 1)], 1)
