"""A file for each link, from a server that limits how often it is asked. Time is simulated."""

import re
from types import SimpleNamespace

import pytest
import tenacity

from tests.support.loopback import answer, serve, study_with
from ttp_pipeline.errors import DownloadError
from ttp_pipeline.months import Month
from ttp_pipeline.sources.download import client
from ttp_pipeline.steps.pull import pull_feed
from ttp_pipeline.study import load_study
from ttp_pipeline.study.presets import write_study

MARCH = Month(2014, 3)
HEADER = "REPORT_ID,POINT_1_LNG,POINT_1_LAT,POINT_2_LNG,POINT_2_LAT\n"


@pytest.fixture
def clock(monkeypatch):
    def sleep(seconds):
        clock.now += seconds

    clock = SimpleNamespace(now=0.0, sleep=sleep, monotonic=lambda: clock.now)
    monkeypatch.setattr(tenacity.nap, "time", clock)
    monkeypatch.setattr(client, "time", clock)
    return clock


def publish(server, links):
    server.content["/traffic_metadata.csv"] = (HEADER + "".join(f"{n},10,56,10,57\n" for n in range(links))).encode()
    server.content |= {f"/trafficData{link}.csv": f"link {link}".encode() for link in range(links)}


def limit(server, clock, per_minute):
    """Answer 429, with no `Retry-After`, to what is over the limit. Returns the times of those answers."""
    served, refused = [], []

    def respond(handler):
        is_over = sum(clock.now - at < 60 for at in served) >= per_minute
        (refused if is_over else served).append(clock.now)
        return handler.send(429) if is_over else serve(handler)

    for path in server.content:
        server.faults[path] = [respond] * 9
    return refused


def own_study(folder, server):
    files = f"links = '{server.url}/traffic_metadata.csv'\nreadings = '{server.url}/trafficData{{link_id}}.csv'"
    return study_with(folder, f"[traffic]\nformat = 'citypulse'\n{files}", download="")


@pytest.mark.slow
def test_the_aarhus_preset_stays_under_a_limit_and_asks_for_each_file_once(tmp_path, server, clock, monkeypatch):
    path = write_study("aarhus", tmp_path)
    pinned = f"/owner/repository/{'a1' * 20}"
    monkeypatch.setattr(client, "_GITHUB_FILES", server.url)
    path.write_text(re.sub(r'https://raw[^"]*/', f"{server.url}{pinned}/", path.read_text("utf-8")), "utf-8")
    publish(server, 449)
    for name in list(server.content):
        server.content[pinned + name] = server.content.pop(name)
    refused = limit(server, clock, per_minute=61)
    for month in (MARCH, MARCH.shifted(1)):
        assert len(pull_feed(load_study(path), month).readings) == 449
    assert (len(server.seen), refused) == (450, [])


def test_a_tighter_limit_slows_the_download_down(tmp_path, server, clock):
    publish(server, 60)
    refused = limit(server, clock, per_minute=10)
    assert len(pull_feed(own_study(tmp_path, server), MARCH).readings) == 60
    assert 0 < len(refused) <= 5


def test_a_stopped_pull_goes_on_where_it_was_and_a_finished_one_asks_again(tmp_path, server, clock):
    publish(server, 5)
    study = own_study(tmp_path, server)
    server.faults["/trafficData3.csv"] = [answer(429)] * 5
    with pytest.raises(DownloadError, match="what has been downloaded is kept"):
        pull_feed(study, MARCH)
    server.seen.clear()
    pull_feed(study, MARCH)
    assert [seen.path for seen in server.seen] == ["/trafficData3.csv", "/trafficData4.csv"]
    server.content["/trafficData0.csv"] = b"corrected"
    assert pull_feed(study, MARCH).readings[0].path.read_bytes() == b"corrected"
