import gzip
import json
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis_jsonschema import from_schema

from tests.support.awkward_town import PAIR_NAMES, ROAD_NAME, SKIPPED_PAIR
from tests.support.service import PATIENCE_S, running
from ttp_pipeline.analysis.served import ServedMonth
from ttp_pipeline.analysis.trip import Planner
from ttp_pipeline.months import Month
from ttp_pipeline.service import solving
from ttp_pipeline.warehouse.folder import FolderWarehouse

CSV = {"Content-Type": "text/csv"}


def test_a_trip_is_what_the_command_prints_and_the_stored_paths(ttp, study, client, trip):
    printed = ttp("trip", study.path, *(f"--{key}={value}" for key, value in trip.items()), "--format", "json")
    answer = client.get("/api/trip", **trip).json()
    assert answer == json.loads(printed.out)
    stored = client.get("/api/paths", pair="007", hour=8).json()
    assert [(path["edge_ids"], path["geometry"]) for path in stored] == [
        (path["edge_ids"], path["geometry"]) for path in answer["paths"]
    ]


def test_reach_is_the_planners(client, served, trip):
    reach = client.get("/api/reach", **{"from": trip["from"], "hour": 8, "minutes": 2, "day_type": "weekend"}).json()
    assert reach == served.planner.reach(trip["from"], 8, 2, day_type="weekend").model_dump(mode="json")
    assert client.get("/api/month").json()["day_types"] == ["working", "weekend", "holiday"]


def test_a_months_times_are_read_once(study, monkeypatch):
    monkeypatch.setattr("ttp_pipeline.analysis.live.router.load_month_times", None)
    assert ServedMonth(study.warehouse).stored_paths("007", 8)


def test_pairs_and_names_are_listed(client):
    pairs = {pair["pair_id"]: pair["name"] for pair in client.get("/api/pairs").json()["pairs"]}
    assert pairs.items() > PAIR_NAMES.items()
    assert [pair["pair_id"] for pair in client.get("/api/pairs", offset=1, limit=1).json()["pairs"]] == [*pairs][1:2]
    assert client.get("/api/places", name="bold").json()[0]["name"] == ROAD_NAME


def test_uploads_rank_as_the_command_does_until_they_are_too_old(ttp, study, served, tmp_path):
    links = served.router.links.query("is_measured").index
    rows = [f"{link},{30 + 7 * place % 90},2024-06-05 08:00" for place, link in enumerate(links)]
    (file := tmp_path / "live.csv").write_text("\n".join(["link_id,travel_time_s,time", *rows]))
    route = ("--pair", "007", "--hour", 8, "--live", file, "--at", "2024-06-05T08:20", "--format", "json")
    with running(study, served) as client:
        assert client.request("POST", "/api/live", data=file.read_bytes(), headers=CSV).json() == {
            "rows": {"used": len(links)}
        }
        fresh = client.get("/api/ranking", pair="007", at="2024-06-05T08:20").json()
        stale = client.get("/api/ranking", pair="007", hour=8).json()
    assert fresh["paths"] == json.loads(ttp("route", study.path, *route).out)
    assert (fresh["live_links"], fresh["too_old_links"], fresh["paths"][0]["age_s"]) == (len(links), 0, 1200)
    assert (stale["live_links"], stale["too_old_links"], stale["paths"][0]["live_share"]) == (0, len(links), 0)
    assert stale["newest_live_at"] == fresh["newest_live_at"]


def test_each_link_keeps_its_latest_time_and_every_row_is_counted(study, served):
    now = datetime.now(UTC)
    with running(study, served) as client:
        assert client.upload([]).json() == {"rows": {}}
        assert client.upload([{"link_id": "L001", "travel_time_s": 50}]).json() == {"rows": {"used": 1}}
        counts = client.upload(
            [
                {"link_id": "L001", "travel_time_s": 60, "time": (now - timedelta(minutes=30)).isoformat()},
                {"link_id": "L002", "speed_kph": 30, "is_observed": False},
                {"link_id": "L002", "speed_kph": 40, "time": (now + timedelta(days=1)).isoformat()},
                {"link_id": "L003", "speed_kph": 40, "time": "yesterday"},
                {"link_id": "L004", "travel_time_s": 1e308},
                {"link_id": 17, "travel_time_s": 5},
            ]
        ).json()["rows"]
        health = client.get("/health").json()
    outcomes = ("older than the link's latest", "used", "in the future", "unreadable time", "no time", "unknown link")
    assert counts == dict.fromkeys(outcomes, 1)
    assert (health["status"], health["month"], health["live_links"]) == ("ok", "2024-03", 2)


@pytest.mark.parametrize(
    ("path", "changes", "message"),
    [
        ("/api/trip", {"k": 11}, "k can be at most 10."),
        ("/api/trip", {"close": ["L001"] * 21}, "at most 20 items"),
        ("/api/trip", {"hour": 9}, "2024-03 has no solved hour 9"),
        ("/api/trip", {"work_limit": 10**18}, "work_limit is not something that this request takes."),
        ("/api/trip", {"month": "2020-01"}, "'2020-01' is not served here. Choose from 2024-03."),
        ("/api/ranking", {"pair": SKIPPED_PAIR, "hour": 8}, "It was skipped"),
        ("/api/ranking", {"pair": "007", "at": "0001-01-01"}, "is not a date and time"),
    ],
)
def test_bad_questions_are_refused_with_the_cause(study, client, trip, path, changes, message):
    reply = client.get(path, **(trip if path == "/api/trip" else {}) | changes)
    assert (reply.status_code, message in reply.json()["detail"]) == (422, True), reply.text
    assert str(study.warehouse) not in reply.text


@pytest.mark.parametrize(
    ("body", "content_type", "status"),
    [
        (b'[{"link_id": "L001", "travel_time_s": "soon"}]', "application/json", 422),
        (b"[" * 100_000, "application/json", 422),
        (b"\xff\xfe", "application/json", 422),
        (b"", "text/csv", 422),
        (b"link_id,seconds\nL001,5", "text/csv", 422),
        (gzip.compress(b"link_id,travel_time_s\nL001,5"), "text/csv", 422),
        (b'{"type": "FeatureCollection", "features": []}', "text/csv", 422),
        (b"link_id,travel_time_s\nL001,5", "text/plain", 415),
    ],
    ids=range(8),
)
def test_bad_uploads_are_refused(client, body, content_type, status):
    reply = client.request("POST", "/api/live", data=body, headers={"Content-Type": content_type})
    assert (reply.status_code, bool(reply.json()["detail"])) == (status, True)


def test_a_slow_solve_holds_up_nothing_and_a_full_queue_is_refused(study, served, trip, monkeypatch):
    started, release, solve = threading.Semaphore(0), threading.Event(), Planner.trip

    def slow_at_17(planner, **question):
        if question["hour"] == 17:
            started.release()
            assert release.wait(PATIENCE_S)
        return solve(planner, **question)

    monkeypatch.setattr(Planner, "trip", slow_at_17)
    monkeypatch.setattr(solving, "_MOST_WAITING", 0)
    with running(study, served) as client, ThreadPoolExecutor(5) as pool:
        try:
            slow = [pool.submit(client.get, "/api/trip", **trip | {"hour": 17})]
            assert started.acquire(timeout=PATIENCE_S)
            assert client.get("/api/trip", **trip).ok
            slow += [pool.submit(client.get, "/api/trip", **trip | {"hour": 17}) for _ in range(4)]
            assert next(as_completed(slow, PATIENCE_S)).result().status_code == 429
            assert client.get("/api/ranking", pair="007", hour=8).ok
        finally:
            release.set()
        assert sorted(each.result().status_code for each in slow) == [200, 200, 200, 200, 429]


@pytest.mark.slow
def test_a_new_month_is_served_with_no_failed_request_and_a_broken_one_is_not(town, tmp_path):
    april = FolderWarehouse(town.warehouse).month_files(Month(2024, 4))
    warehouse = shutil.copytree(town.warehouse, tmp_path / "copy", ignore=shutil.ignore_patterns("_*", "*2024-04"))
    (tmp_path / "broken").write_bytes(b"not Parquet")

    def ask_until(is_done):
        deadline = time.monotonic() + PATIENCE_S
        while not is_done(health := client.get("/health").json()):
            assert client.get("/api/trip", **trip).ok
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return health

    with running(town.study.model_copy(update={"warehouse": warehouse}), reload_s=0.05) as client:
        pair = client.get("/api/pairs").json()["pairs"][0]
        trip = {"from": "{},{}".format(*pair["origin"]), "to": "{},{}".format(*pair["destination"]), "hour": 8}
        assert client.upload([{"link_id": "L001", "travel_time_s": 50}]).ok
        FolderWarehouse(warehouse).publish(Month(2024, 4), april | {"paths": tmp_path / "broken"})
        assert ask_until(lambda health: health["status"] == "behind")["month"] == "2024-03"
        FolderWarehouse(warehouse).publish(Month(2024, 4), april)
        assert ask_until(lambda health: (health["month"], health["status"]) == ("2024-04", "ok"))["live_links"] == 1
        assert client.get("/api/trip", **trip).json()["month"] == "2024-04"
        assert client.get("/api/trip", **trip, month="2024-03").json()["month"] == "2024-03"
        assert client.get("/api/month").json()["months"] == ["2024-03", "2024-04"]


def test_a_service_that_keeps_to_a_month_serves_no_other(town):
    with running(town.study, ServedMonth(town.warehouse, "2024-03")) as client:
        assert client.get("/api/month", month="2024-03").json()["months"] == ["2024-03"]
        assert "Choose from 2024-03." in client.get("/api/month", month="2024-04").json()["detail"]


@pytest.mark.slow
def test_no_request_made_from_the_schema_gets_a_server_error(client, served, trip):
    known = {key: [value] for key, value in trip.items()} | {
        "pair": list(PAIR_NAMES),
        "at": [trip["from"], "2024-03-31T01:30", "2199-12-31T23:59-23:00", "1980-01-01T00:00+23:00"],
        "name": ["bold"],
        "close": [served.planner.link_ids[:2]],
        "close_at": [[trip["to"]]],
        "link_id": served.planner.link_ids,
    }
    known["time"] = known["at"]

    def objects(properties, required):
        """Values that mean something are mixed in, so that requests get past the first look-up."""
        values = {
            name: st.sampled_from(known[name]) | from_schema(schema) if name in known else from_schema(schema)
            for name, schema in properties.items()
        }
        return st.fixed_dictionaries({name: values.pop(name) for name in required}, optional=values)

    def statuses_of(method, path, operation):
        parameters, statuses = operation.get("parameters", []), set()
        options = {
            "params": objects(
                {each["name"]: each["schema"] for each in parameters},
                [each["name"] for each in parameters if each["required"]],
            )
        }
        if method == "post":
            row = operation["requestBody"]["content"]["application/json"]["schema"]["items"]
            options["json"] = st.lists(objects(row["properties"], row["required"]), max_size=5)
        options = st.fixed_dictionaries(options)
        if method == "post":
            text = st.text().map(lambda rows: f"link_id,travel_time_s,time\n{rows}".encode())
            options |= st.fixed_dictionaries({"data": text | st.binary(), "headers": st.just(CSV)})

        @settings(max_examples=150)
        @given(options)
        def send(request):
            reply = client.request(method, path, **request)
            assert reply.status_code < 500, reply.text
            statuses.add(reply.status_code)

        send()
        return statuses

    paths = client.get("/openapi.json").json()["paths"]
    assert len(paths) == 13
    for path, operations in paths.items():
        for method, operation in operations.items():
            assert 200 in statuses_of(method, path, operation), path
