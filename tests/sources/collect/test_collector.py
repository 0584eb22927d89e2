import gzip
import json
import threading
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import geopandas as gpd
import pandas as pd
import pytest

from tests.support.datex import archived, collecting_study, reply, site_table
from tests.support.loopback import ERROR_PAGE, Server, answer, cut_off, study_with
from ttp_pipeline.errors import InputError, NotPublishedError
from ttp_pipeline.months import Month
from ttp_pipeline.sources.archive.month import month_notes
from ttp_pipeline.sources.collect import collect_forever, collect_once, feed_status, feed_trouble, reread_kept
from ttp_pipeline.sources.timestamps import _moment
from ttp_pipeline.steps.clean import clean_links
from ttp_pipeline.steps.pull import pull_feed
from ttp_pipeline.storage.files import files_under
from ttp_pipeline.study import load_study

MARCH = Month(2024, 3)


def poll(study, server, content):
    server.content["/feed"] = content
    return collect_once(study)


def generic_study(folder, server, keys="", url="/feed", traffic=""):
    return study_with(folder, f'[traffic]\n{traffic}\n[collect]\nurl = "{server.url}{url}"\n{keys}')


def row(link_id, time="2024-03-05T08:00:00Z", **others):
    ends = {"from_lon": 10, "from_lat": 56, "to_lon": 10, "to_lat": 56.009}
    return {"link_id": link_id, "time": time, "travel_time_s": 60} | ends | others


def as_json(document):
    return json.dumps(document).encode()


def test_broken_polls_are_recorded_and_a_repeated_reading_counts_once(tmp_path, server, ttp):
    study, first = collecting_study(tmp_path, server), reply(a=60, b=-1)
    outcomes = [poll(study, server, first).outcome, collect_once(study).outcome]
    server.content["/feed"] = reply("2024-03-05T08:15:00Z", a=70, b=80)
    for fault in (cut_off(300), ERROR_PAGE, answer(503), answer(200, first[:-30])):
        server.faults["/feed"].append(fault)
        outcomes.append(collect_once(study).outcome)
    outcomes += [collect_once(study).outcome, poll(study, server, gzip.compress(first)).outcome]

    assert outcomes == ["stored", "repeated", "unreadable", "unreadable", "failed", "unreadable", "stored", "stored"]
    assert archived(study) == [
        ("a", "05 08:00", 60),
        ("a", "05 08:15", 70),
        ("b", "05 08:00", None),
        ("b", "05 08:15", 80),
    ]
    shown = ttp("collect", study.path, "--status")
    assert shown.status == 1
    for line in ("2 of 2,972 quarter hours", "4 of 2 links; 1 have no value", "3 stored, 1 repeated", "3 replies"):
        assert line in shown.out
    with pytest.raises(NotPublishedError, match="nothing has been collected for 2024-04"):
        pull_feed(study, Month(2024, 4))


def test_requests_are_conditional_and_an_etag_that_never_matches_is_given_up(tmp_path, server):
    study, modified = collecting_study(tmp_path, server), "Tue, 05 Mar 2024 08:01:00 GMT"
    server.content["/feed"] = answer(200, reply(a=60), ETag='"x"', Last_Modified=modified)
    for _ in range(3):
        collect_once(study)
    asked = [
        (each.headers["If-None-Match"], each.headers["If-Modified-Since"])
        for each in server.seen
        if each.path == "/feed"
    ]
    assert asked == [(None, None), ('"x"', modified), (None, modified)]


def test_retry_after_is_obeyed_by_the_next_process_too(tmp_path, server, ttp):
    study = collecting_study(tmp_path, server)
    assert poll(study, server, answer(429, Retry_After=600)).outcome == "failed"
    assert "asked for a wait" in ttp("collect", study.path, "--once").err
    assert len(server.seen) == 1


def test_the_loop_goes_on_after_a_failure(tmp_path, server):
    study, stop, outcomes = collecting_study(tmp_path, server, "every_s = 1"), threading.Event(), []
    server.content["/feed"], server.faults["/feed"] = reply(a=60), [answer(401)]
    collect_forever(study, lambda record: (outcomes.append(record.outcome), stop.set()), stop)
    assert (outcomes, feed_status(study).last_poll.readings) == (["stored"], 1)


def test_a_feed_that_stops_or_freezes_is_trouble_and_one_failed_poll_is_not(tmp_path, server):
    study, now = collecting_study(tmp_path, server, "stale_after_minutes = 30"), datetime.now(UTC)

    def trouble(minutes_ago, time_s):
        return feed_trouble(
            study, poll(study, server, reply((now - timedelta(minutes=minutes_ago)).isoformat(), a=time_s))
        )

    assert trouble(50, 60) is None
    assert "stopped or frozen" in trouble(50, 60)
    assert "no value has changed" in trouble(10, 60)
    assert trouble(5, 61) is None
    assert feed_trouble(study, poll(study, server, answer(500))) is None


def test_days_are_compacted_and_outages_are_told_from_a_frozen_feed(tmp_path, server):
    study = collecting_study(tmp_path, server)
    for step in ("05T08:00", "05T08:15", None, None, "05T09:00", "05T09:00", "05T09:45", "05T10:00", "06T00:00"):
        poll(study, server, reply(f"2024-03-{step}:00Z", a=60) if step else answer(503))
    assert [name[:16] for name in files_under(study.archive / "readings")][:2] == [
        "2024-03-05/whole",
        "2024-03-06/poll-",
    ]
    assert len(archived(study)) == 6
    outages = month_notes(pull_feed(study, MARCH).readings[0].path).outages
    assert [(f"{first:%d %H:%M}", f"{last:%d %H:%M}", detail) for first, last, detail in outages] == [
        ("01 00:00", "05 07:45", "was not polled"),
        ("05 08:30", "05 08:45", "was not collected: 2 polls failed"),
        ("05 10:15", "05 23:45", "was not polled"),
        ("06 00:15", "31 22:45", "was not polled"),
    ]


def test_each_month_gets_the_table_of_its_time(tmp_path, server, monkeypatch):
    monkeypatch.setattr("ttp_pipeline.sources.collect.links.TABLE_BYTES_PER_S", 1e12)
    study = collecting_study(tmp_path, server)
    restamped = site_table(a=10).replace(b"08:20", b"09:20")
    for day, table in {
        "03-01": site_table(a=10),
        "03-02": restamped,
        "03-25": site_table(a=11, c=12),
        "04-02": b"",
    }.items():
        server.content["/sites"] = table
        assert poll(study, server, reply(f"2024-{day}T08:00:00Z", a=60)).outcome == "stored"
    assert len(files_under(study.archive / "tables")) == 2 * 2
    for month, expected in {MARCH: {"a": 10, "c": 12}, Month(2024, 4): {"a": 11, "c": 12}}.items():
        clean_links(study, pull_feed(study, month).links, tmp_path / str(month), month)
        links = gpd.read_parquet(tmp_path / str(month) / "links.parquet").set_index("link_id")
        assert links.bounds["minx"].to_dict() == expected


def test_a_reply_that_cannot_be_read_is_kept_within_a_limit_and_read_later(tmp_path, server):
    content = as_json([row("a", when="05-03-2024 08:00", time=None)])
    wrong = generic_study(tmp_path, server, "keep_unreadable_mb = 0.0002")
    assert "It is kept as unreadable/" in poll(wrong, server, content).detail
    assert "used up" in poll(wrong, server, content + b" ").detail
    fixed = generic_study(tmp_path, server, traffic='date_order = "day_first"\ncolumns = {time = "when"}')
    assert (reread_kept(fixed), reread_kept(fixed)) == ({"stored": 1}, {})
    assert archived(fixed) == [("a", "05 08:00", 60)]
    assert len(pull_feed(fixed, MARCH).links) == 1


def test_waze_has_one_time_at_the_top_and_its_lines_in_the_reply(tmp_path, server):
    columns = 'columns = {link_id = "id", time = "updateTime", travel_time_s = "time", geometry = "line"}'
    study = generic_study(tmp_path, server, traffic=columns)
    route = {"id": 7, "time": 80, "historicTime": 70, "line": [{"x": 10, "y": 56}, {"x": 10.01, "y": 56}]}
    for at_ms in (1709625600000, 1709626500000):
        poll(
            study, server, as_json({"routes": [route], "irregularities": [route | {"id": at_ms}], "updateTime": at_ms})
        )
    assert archived(study) == [("7", "05 08:00", 80), ("7", "05 08:15", 80)]
    (version,) = pull_feed(study, MARCH).links
    clean_links(study, [version], tmp_path / "links")
    assert gpd.read_parquet(tmp_path / "links/links.parquet").total_bounds.tolist() == [10, 56, 10.01, 56]


@pytest.mark.parametrize("count", [4, 5])
@pytest.mark.parametrize("key", ['offset_parameter = "$skip"', 'page_parameter = "page"', 'next_key = "links.next"'])
def test_every_page_is_fetched(tmp_path, server, key, count):
    def page(handler):
        first = int(handler.fields.get("$skip", 2 * int(handler.fields.get("page", 1)) - 2))
        links = {"next": f"?$skip={first + 2}" if first + 2 < count else None}
        handler.send(200, as_json({"value": [row(str(n)) for n in range(count)][first : first + 2], "links": links}))

    study = generic_study(tmp_path, server, key)
    record = poll(study, server, page)
    assert (record.readings, record.detail) == (count, None)


def test_csv_with_no_time_is_dated_by_the_poll_only_if_asked_and_a_cut_one_is_not_stored(tmp_path, server):
    content = b"link_id,travel_time_s,road\na,60,x\nb,70,y\n"
    assert "no column `time`" in poll(generic_study(tmp_path, server), server, content).detail
    study = generic_study(tmp_path, server, 'dated_by = "poll"')
    server.sends_etag = False
    assert [poll(study, server, each).outcome for each in (content, content, content[:-4])] == [
        "stored",
        "repeated",
        "unreadable",
    ]
    assert datetime.now(UTC) - feed_status(study).newest_at < timedelta(minutes=6)


def test_what_broke_off_is_never_read_again_and_a_damaged_file_stops_no_poll(tmp_path, server):
    study, content = generic_study(tmp_path, server), b"link_id,time,travel_time_s\na,2024-03-05T08:00Z,600\n"
    server.faults["/feed"] = [cut_off(len(content) - 2)]
    assert poll(study, server, content).outcome == "unreadable"
    assert reread_kept(study) == {}
    (damaged,) = (study.archive / "readings").rglob("*.parquet")
    damaged.write_bytes(b"PAR1")
    assert collect_once(study).outcome == "stored"
    assert archived(study) == [("a", "05 08:00", 600)]


def test_a_local_time_that_happens_twice_is_settled_by_the_poll():
    wall, zone = datetime(2024, 10, 27, 1, 30, tzinfo=UTC), ZoneInfo("Europe/London")
    for polled in ("00:35", "01:35"):
        polled_at = datetime.fromisoformat(f"2024-10-27T{polled}Z")
        assert _moment(wall, None, zone, polled_at) == polled_at - timedelta(minutes=5)


def test_secrets_reach_the_feeds_server_and_nothing_else(tmp_path, server, ttp, monkeypatch):
    key, token = "k3y-of-the-feed", "0123456789abcdef0123"
    study = generic_study(tmp_path / "study", server, 'headers = {AccountKey = "${FEED_KEY}"}', f"/{token}")
    assert "FEED_KEY is not set" in ttp("collect", study.path, "--once").err
    monkeypatch.setenv("FEED_KEY", key)
    echo = f"{key} is not valid for /{token}".encode()
    with Server() as other:
        threading.Thread(target=other.serve_forever, args=(0.01,), daemon=True).start()
        other.content["/moved"] = as_json([row("a")])
        moved = answer(302, Location=f"{other.url}/moved")
        server.faults[f"/{token}"] = [answer(400, echo), answer(200, echo), answer(200, b"<html>" + echo), moved]
        shown = [ttp("collect", study.path, option) for option in (*["--once"] * 4, "--status")]
        other.shutdown()
    assert [each.status for each in shown[:4]] == [2, 0, 0, 0]
    assert {each.headers["AccountKey"] for each in server.seen} == {key}
    assert other.seen[0].headers["AccountKey"] is None
    stored = [(study.archive / name).read_bytes().decode("latin-1") for name in files_under(study.archive)]
    everything = " ".join([*map(repr, shown), *stored, repr(study), json.dumps(study.result_settings())])
    assert "is not valid for" in everything
    assert key not in everything
    assert token not in everything


def test_a_variable_that_is_a_word_of_the_data_is_left_in_the_table(tmp_path, server, monkeypatch):
    monkeypatch.setenv("CITY", "aarhus")
    study = generic_study(tmp_path, server, url="/feed?city=${CITY}")
    poll(study, server, content := as_json([row(f"aarhus-{number}") for number in range(20)]))
    assert pull_feed(study, MARCH).links[0].path.read_bytes() == content


def test_a_study_with_no_feed_says_so(tmp_path):
    with pytest.raises(InputError, match=r"Set `collect\.url`"):
        collect_once(study_with(tmp_path))


def test_init_drafts_a_study_that_collects(tmp_path, server, ttp, monkeypatch):
    (tmp_path / "reply.xml").write_bytes(content := reply(a=60, b=70))
    (tmp_path / "table.xml").write_bytes(site_table(a=12.5, b=12.6))
    assert ttp("init", tmp_path / "new", "--from", tmp_path / "reply.xml", tmp_path / "table.xml").status == 0
    monkeypatch.setenv("FEED_URL", f"{server.url}/feed")
    study = load_study(tmp_path / "new/study.toml")
    assert (study.traffic.links, poll(study, server, content).readings) == (("../table.xml",), 2)
    assert len(archived(study)) == 2


@pytest.mark.real_data
def test_englands_polls_give_the_times_that_were_published(tmp_path, server, real_data):
    folder = real_data / "data/live/england_datex1"
    server.content["/sites"] = (folder / "locations.xml.gz").read_bytes()
    polls = [path.read_bytes() for path in sorted(folder.glob("fetched-*"))]
    study = collecting_study(tmp_path, server)
    for content in (*polls[:5], polls[4], polls[5][:9000], *polls[5:10], b"<html>Down</html>", *polls[10:]):
        poll(study, server, content)
    ours = pd.read_parquet(pull_feed(study, Month(2013, 4)).readings[0].path).set_index(["link_id", "time"])
    theirs = pd.read_parquet(real_data / "data/england/journey-times-2013-04.parquet").drop_duplicates()
    theirs = theirs.assign(time=pd.to_datetime(theirs["time"], utc=True)).set_index(["section_id", "time"])
    assert len(ours) == 21 * 863
    assert (ours["travel_time_s"].fillna(-1) == theirs["travel_time_s"].reindex(ours.index)).all()


@pytest.mark.real_data
@pytest.mark.parametrize("name", ["TrajectSensorsNH", "reistijdenAmsterdam"])
def test_amsterdams_replies_are_read_with_their_missing_values(tmp_path, server, real_data, name):
    content = (real_data / f"data/live/amsterdam/{name}.geojson.gz").read_bytes()
    columns = 'columns = {link_id = "Id", time = "Timestamp", travel_time_s = "Traveltime"}'
    poll(study := generic_study(tmp_path, server, traffic=columns), server, content)
    times_s = [each["properties"].get("Traveltime") or 0 for each in json.loads(gzip.decompress(content))["features"]]
    status = feed_status(study)
    assert (status.readings, status.missing_readings) == (len(times_s), sum(each <= 0 for each in times_s))
