import json

import pytest

from tests.support.awkward_town import LATE_LINK, SKIPPED_PAIR
from ttp_pipeline.analysis.live import Router
from ttp_pipeline.analysis.live.link_times import judge_rows, read_rows
from ttp_pipeline.warehouse.views import open_results


@pytest.fixture(scope="module")
def read_live(awkward):
    links = Router(awkward.warehouse, hours=[]).links
    return lambda path, columns=(): judge_rows(read_rows(path, path.name, dict(columns)), links, path.name, "UTC")


@pytest.fixture
def live(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "live.csv").write_text(text, encoding=encoding)
        return tmp_path / "live.csv"

    return write


def test_an_instant_saved_by_ttp_query_picks_the_path_that_weights_does(ttp, awkward, live):
    with open_results(awkward.warehouse) as results:
        instant, rank, time_s = results.sql(
            """WITH times AS (
                SELECT instant, rank, sum(travel_time_s) AS time_s
                FROM (SELECT rank, unnest(edge_ids) AS edge_id FROM paths
                      WHERE pair_id = '007' AND hour = 8 AND method = 'exact')
                JOIN weights USING (edge_id) WHERE hour = 8 AND split = 'test' GROUP BY ALL)
            SELECT instant::VARCHAR, arg_min(rank, time_s) AS best, min(time_s)
            FROM times GROUP BY instant ORDER BY best DESC, instant"""
        ).fetchone()
    saved = ttp("query", awkward.study_file, f"FROM link_times WHERE instant = '{instant}'", "--format", "csv").out
    outcome = ttp("route", awkward.study_file, "--pair", "007", "--hour", 8, "--live", live(saved), "--format", "json")
    first = json.loads(outcome.out)[0]
    assert rank > 1
    assert (first["place"], first["rank"], first["time_s"]) == (1, rank, pytest.approx(time_s, abs=1e-3))
    assert first["live_share"] > 0.9


def test_times_too_far_from_the_departure_count_as_missing(ttp, awkward, live):
    links = Router(awkward.warehouse, hours=[]).links.query("is_measured").index
    rows = [f"{link},500,2024-06-20 {'05:00' if link == 'L001' else '08:00'}" for link in links]
    file = live("\n".join(["link_id,travel_time_s,time", *rows]))
    route = ("route", awkward.study_file, "--pair", "007", "--hour", 8, "--live", file, "--format", "json")

    fresh = ttp(*route, "--at", "2024-06-20T08:20")
    assert "too old 1." in fresh.err
    assert "The newest time is of 2024-06-20 08:00" in fresh.err
    assert all(path["age_s"] == 1200 and path["live_share"] > 0.5 for path in json.loads(fresh.out))

    stale = ttp(*route, "--at", "2024-06-20T08:20", "--max-age", 19)
    assert f"too old {len(links)}." in stale.err
    for path in json.loads(stale.out):
        assert (path["age_s"], path["live_share"], path["time_s"]) == (None, 0, path["mean_time_s"])


@pytest.mark.parametrize(
    ("header", "when"),
    [
        ("timestamp", "2024-06-05 22:00"),
        ("Messzeit", "05.06.2024 22:00"),
        ("time", "06/05/2024 10:00 PM"),
        ("day,clock", "2024-06-05,22:00"),
        ("epoch", "1717621200"),
    ],
)
def test_an_old_time_is_old_under_any_name_and_spelling(ttp, awkward, live, header, when):
    route = ("route", awkward.study_file, "--pair", "007", "--hour", 8, "--live")
    file = live(f"link_id,travel_time_s,{header}\nL001,500,{when}")
    assert "too old 1." in ttp(*route, file, "--at", "2024-06-06T08:00").err
    assert "used 1." in ttp(*route, file, "--at", "2024-06-05T22:10").err


def test_a_live_reading_passes_the_checks_of_a_months(live, read_live):
    rows = ["L001,,999,", "L002,0.5,,", "L003,50000,,", "L004,,,25", "L005,,,200"]
    times, outcomes = read_live(live("\n".join(["link_id,travel_time_s,speed_kph,speed_mph", *rows])))
    assert (list(times.times_s), outcomes) == (["L004"], {"impossibly fast": 3, "impossibly slow": 1, "used": 1})


def test_a_file_that_covers_nothing_falls_back_and_says_so(ttp, awkward, live):
    outcome = ttp("route", awkward.study_file, "--pair", "=1+1", "--hour", 8, "--live", live("link_id,speed_kph\nx,5"))
    assert outcome.status == 0
    assert outcome.out.split()[:4] == ["place", "rank", "time_s", "live_share"]
    assert "unknown link 1" in outcome.err
    assert "ranked by history alone" in outcome.err


def test_every_row_is_counted_once(awkward, live, read_live):
    rows = [
        "Link ID;Travel time (s);speed_kph;samples;time",
        "L001;10,5;;3;2024-03-20 08:15",
        "L001;99;;3;2024-03-20 08:00",
        "L005;7;;3;2024-03-20 08:15",
        "L005;-1;;3;2024-03-20 08:30",
        "L002;;36;1;",
        "L002;;36;1;",
        "L003;20;;0;",
        "L004;n/a;0;;",
        f"{LATE_LINK};20;;;",
        "other;20;;;",
    ]
    times, outcomes = read_live(live("\n".join(rows), "utf-16"))
    with open_results(awkward.warehouse) as results:
        (length_m,) = results.sql("SELECT published_length_m FROM link_matches WHERE link_id = 'L002'").fetchone()
    assert times.times_s == pytest.approx({"L001": 10.5, "L002": length_m / 10})
    assert outcomes == {
        "used": 2,
        "repeated": 1,
        "older than the link's latest": 2,
        "no time": 3,
        "link not measured that month": 1,
        "unknown link": 1,
    }


@pytest.mark.parametrize("header", ["link_id,travel_time_s", "section,seconds", "section,travel_time_s"])
def test_columns_may_have_our_names_or_the_feeds(live, read_live, header):
    times, _ = read_live(live(f"{header}\nL001,12"), {"link_id": "section", "travel_time_s": "seconds"})
    assert times.times_s == {"L001": 12}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("link_id,seconds\nL001,5", (), "live.csv: no column `travel_time_s` or `speed_kph`"),
        ("travel_time_s\n5", (), "live.csv: no column `link_id`"),
        ("", (), "live.csv"),
        ("link_id,travel_time_s\nL001,5\nL001,6", (), "link 'L001' has more than one time"),
        ("link_id,travel_time_s,time\nL001,5,01/02/2024\nL001,6,02/01/2024", (), "more than one time"),
        ("link_id,travel_time_s,is_observed\nL001,5,maybe", (), "true or false, not 'maybe'"),
        ("link_id,travel_time_s", ("--live", "absent.csv"), "absent.csv: cannot read"),
        ("link_id,travel_time_s", ("--pair", "7"), "has no pair '7'"),
        ("link_id,travel_time_s", ("--pair", SKIPPED_PAIR), "It was skipped"),
        ("link_id,travel_time_s", ("--hour", 9), "no solved hour 9. It has 8, 17"),
        ("link_id,travel_time_s", ("--k", 5), "no k 5. It has 3"),
        ("link_id,travel_time_s", ("--at", "noon"), "'noon' is not a date and time"),
        ("link_id,travel_time_s", ("--method", "best"), "no method 'best'"),
        ("link_id,travel_time_s", ("--month", "2024-05"), "2024-05 is not published. It has 2024-03"),
    ],
)
def test_bad_input_is_explained(ttp, awkward, live, text, options, message):
    outcome = ttp("route", awkward.study_file, "--pair", "007", "--hour", 8, "--live", live(text), *options)
    assert (outcome.status, outcome.out, message in outcome.err) == (2, "", True), outcome.err
