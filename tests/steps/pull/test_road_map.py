import json
import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from tests.support.loopback import ERROR_PAGE, IMPATIENT, answer, cut_off, gzipped, stall, study_with
from tests.support.osm import map_xml
from ttp_pipeline.errors import DownloadError, InputError
from ttp_pipeline.sources.download import open_downloader
from ttp_pipeline.steps.pull import pull_map
from ttp_pipeline.steps.pull.extent import Box

MAP = map_xml(([1, 2], {})).encode()
NEWER_MAP = map_xml(([1, 2, 3], {})).encode()
BOX = "bbox = [10, 56, 10.1, 56.2]"


def remarked(error):
    return MAP.replace(b"</osm>", f"<remark> runtime error: {error} </remark></osm>".encode())


FAULTS = {
    "429": (answer(429, Retry_After=0), "429"),
    "500": (answer(500), "500"),
    "504": (answer(504), "504"),
    "cut off": (cut_off(99), "closed before"),
    "cut off with no length": (answer(200, MAP[:-9], Content_Length=None), "cut short"),
    "error page": (ERROR_PAGE, "web page"),
    "remark": (answer(200, remarked("open64: too busy")), "too busy"),
}


@pytest.fixture
def map_study(tmp_path, server):
    server.content["/overpass"] = MAP
    services = f"overpass_url = '{server.url}/overpass'\ngeocoder_url = '{server.url}/search'"
    return lambda keys, download=IMPATIENT: study_with(tmp_path, f"[network]\n{services}\n{keys}", download)


def asked_box(server):
    """As south, west, north, east."""
    return [float(number) for number in re.search(r"\]\(([-0-9.,]+)\)", server.seen[-1].fields["data"])[1].split(",")]


def test_the_query_names_the_box_and_the_classes(map_study, server):
    server.faults["/overpass"] = [gzipped()]
    assert pull_map(map_study(f"{BOX}\nclasses = 'motorway'"), None).path.read_bytes() == MAP
    assert asked_box(server) == [56, 10, 56.2, 10.1]
    assert '"^(motorway|motorway_link)$"' in server.seen[0].fields["data"]


def test_the_default_extent_is_that_of_the_usable_links_with_a_margin(map_study, server, tmp_path):
    shapes = shapely.to_wkb([shapely.LineString([(10, 60), (10.1, 60.1)]), shapely.Point(0, 0), None])
    pq.write_table(pa.table({"geometry": shapes, "problem": [None, "bad", "bad"]}), tmp_path / "links.parquet")
    pull_map(map_study(""), tmp_path / "links.parquet")
    assert asked_box(server) == [59.98, 9.96, 60.12, 10.14]


def test_a_place_is_looked_up_once(map_study, server):
    shop = {"osm_type": "node", "boundingbox": ["1", "1", "2", "2"]}
    city = {"osm_type": "relation", "boundingbox": ["56.0", "56.25", "10.0", "10.5"], "display_name": "Aarhus"}
    study = map_study("place = 'Århus & co'\nmargin_m = 0")
    server.faults["/search"] = [answer(200, b"[]"), answer(200, b'{"error": "busy"}')]
    server.content["/search"] = json.dumps([shop, city]).encode()
    with pytest.raises(InputError, match="knows no place 'Århus & co'"):
        pull_map(study, None)
    assert pull_map(study, None) == pull_map(study, None)
    assert (server.seen[0].fields["q"], asked_box(server)) == ("Århus & co", [56, 10, 56.25, 10.5])
    assert [seen.path for seen in server.seen] == ["/search"] * 3 + ["/overpass"]


@pytest.mark.parametrize("keys", [BOX, "source = '{url}/overpass'"])
def test_a_map_is_kept_until_a_refresh_succeeds(map_study, server, keys):
    study = map_study(keys.format(url=server.url))
    first = pull_map(study, None)
    server.content["/overpass"] = NEWER_MAP
    server.faults["/overpass"] = [answer(504)] * 3
    with pytest.raises(DownloadError):
        pull_map(study, None, refresh=True)
    assert pull_map(study, None) == first
    assert pull_map(study, None, refresh=True) == pull_map(study, None)
    assert (pull_map(study, None).path.read_bytes(), first.path.read_bytes(), len(server.seen)) == (NEWER_MAP, MAP, 5)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails_after_bounded_attempts_and_is_not_kept(map_study, server, sleeps, fault):
    reply, cause = FAULTS[fault]
    server.faults["/overpass"] = [reply] * 4
    with pytest.raises(DownloadError, match=cause):
        pull_map(map_study(BOX), None)
    assert len(server.seen) == 3
    assert pull_map(map_study(BOX), None).path.read_bytes() == MAP


def test_a_query_that_was_too_heavy_is_not_repeated(map_study, server):
    server.content["/overpass"] = remarked("Query timed out")
    with pytest.raises(DownloadError, match=r"Query timed out.*overpass_timeout_s"):
        pull_map(map_study(BOX), None)
    assert len(server.seen) == 1


@pytest.mark.parametrize(
    "reply",
    [answer(429), answer(429, Retry_After=1), answer(200, remarked("open64: request_read_and_idx::rate_limited."))],
    ids=["429", "429 with a short wait", "remark"],
)
def test_a_rate_limit_gets_at_least_30_seconds(map_study, server, sleeps, reply):
    server.faults["/overpass"] = [reply] * 2
    assert pull_map(map_study(BOX), None).path.read_bytes() == MAP
    assert sleeps == [30, 30]


@pytest.mark.parametrize(
    "remark",
    [
        "Query run out of memory using about 2048 MB of RAM.",
        "Query ran out of memory in &quot;query&quot; at line 1. It would need at least 517 MB of RAM to continue.",
    ],
    ids=["run", "ran"],
)
def test_a_lack_of_memory_gets_advice_that_changes_the_query(map_study, server, remark):
    server.faults["/overpass"] = [answer(200, remarked(remark))]
    with pytest.raises(InputError, match=r"download\.overpass_memory_mb.*smaller area") as raised:
        pull_map(map_study(BOX), None)
    assert "timeout" not in str(raised.value)
    pull_map(map_study(BOX, f"{IMPATIENT}overpass_memory_mb = 1024"), None)
    assert ["[maxsize:1073741824];" in seen.fields["data"] for seen in server.seen] == [False, True]


@pytest.mark.parametrize(("box", "has_water"), [(BOX, True), ("bbox = [10, 56, 12, 57]", False)])
def test_the_query_asks_for_restrictions_tags_and_landmarks(map_study, server, box, has_water):
    pull_map(map_study(box), None)
    query = server.seen[0].fields["data"]
    assert 'relation(bw.roads)["type"~"^restriction"]' in query
    assert query.endswith("(._;>;.lakes;);out body;" if has_water else "(._;>;);out body;")
    assert ('relation["natural"="water"]' in query, "way(r.lakes)(56.0" in query) == (has_water, has_water)
    assert ('node["place"' in query, "coastline" in query) == (True, has_water)


def test_a_map_from_before_restrictions_is_replaced_but_still_serves_offline(map_study, server):
    study = map_study(BOX)
    with open_downloader(study) as downloader:
        key = ("overpass", Box(*study.network.bbox), study.network.highways)
        downloader.kept_file(key, "older", ".osm", lambda path: path.write_bytes(b"roads only"))
    server.faults["/overpass"] = [answer(504)] * 3
    assert [pull_map(study, None).path.read_bytes() for _ in range(3)] == [b"roads only", MAP, MAP]
    assert len(server.seen) == 4


def test_a_stall_fails(map_study, server):
    server.content["/overpass"] = stall()
    with pytest.raises(DownloadError, match="stalled"):
        pull_map(map_study(f"{BOX}\noverpass_timeout_s = 1", "[download]\ntimeout_s = 0.1\nattempts = 1"), None)


@pytest.mark.parametrize(
    ("keys", "reply", "message"),
    [
        (BOX, answer(404), "404.*Check `network.overpass_url`"),
        (BOX, answer(400, b"<p><strong>Error</strong>: line 1: parse error</p>"), "400.*line 1: parse error"),
        (BOX, answer(200, b"<osm><node id='1'><tag k='place' v='town'/></node></osm>"), "no roads in .*swapped"),
        ("bbox = [-5, 50, 2, 56]", MAP, "limit for Overpass is 25,000 km².*network.classes"),
        ("bbox = [-10, 35, 30, 60]\nclasses = 'motorway'", MAP, "limit for Overpass is 1,000,000 km²"),
        ("bbox = [10.1, 56, 10, 57]", MAP, "west, south, east, north"),
        (f"{BOX}\nplace = 'Aarhus'", MAP, "place and bbox each name a map"),
        ("source = 'roads.osm'", MAP, "roads.osm: no such file. Check `network.source`"),
        ("", MAP, "no link has a position"),
    ],
    ids=range(9),
)
def test_mistakes(map_study, server, keys, reply, message):
    server.content["/overpass"] = reply
    with pytest.raises(InputError, match=message) as raised:
        pull_map(map_study(keys), None)
    assert raised.type is InputError
    assert len(server.seen) == callable(reply)
