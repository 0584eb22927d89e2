import json
from datetime import date, timedelta
from itertools import pairwise, repeat

import pandas as pd
import pytest

from tests.support.loopback import ERROR_PAGE, answer, study_with
from tests.support.webtris import DAILY, Webtris, in_older_order, report_row, site, speed_mph
from ttp_pipeline.errors import DownloadError, InputError, NotPublishedError
from ttp_pipeline.months import Month
from ttp_pipeline.steps.clean import clean_links, clean_readings
from ttp_pipeline.steps.pull import pull_feed, pull_links
from ttp_pipeline.storage.quality import read_quality

YEAR = date.today().year - 2
JUNE = Month(YEAR, 6)
LATE = Month(date.today().year, date.today().month).shifted(-5)


@pytest.fixture
def study_of(tmp_path, server):
    def make(keys="", pause_s=0):
        client = f"[traffic.webtris]\nurl = '{server.url}/api/'\npause_s = {pause_s}\n{keys}"
        return study_with(tmp_path, f"[traffic]\nformat = 'webtris'\n{client}")

    return make


def rows_of(files):
    return pd.concat(pd.read_parquet(file.path) for file in files)


def cleaned_links(study):
    clean_links(study, pull_links(study), study.folder)
    return pd.read_parquet(study.folder / "links.parquet").set_index("link_id")


def cleaned_month(study, month):
    """Every site stands for a mile of road."""
    links = cleaned_links(study)
    matches = pd.DataFrame({"link_id": links.index, "matched_length_m": 1609.344, "published_length_m": float("nan")})
    matches.to_parquet(study.folder / "matches.parquet")
    feed = pull_feed(study, month)
    return clean_readings(study, month, feed, study.folder / "links.parquet", study.folder / "matches.parquet").folder


def observed_times(cleaned):
    return pd.read_parquet(cleaned / "readings.parquet").query("is_observed")


def page(rows, row_count, *rels):
    header = {"row_count": row_count, "links": [{"href": "", "rel": rel} for rel in rels]}
    return answer(200, json.dumps({"Header": header, "Rows": rows}).encode())


@pytest.mark.parametrize("order", [dict, in_older_order])
def test_batches_and_pages_bring_every_row_once_under_its_own_site(study_of, server, order):
    api = Webtris(server, [order(site(number, post="M62/1A" if number < 3 else None)) for number in range(35)], [32])
    rows = rows_of(pull_feed(study_of("page_size = 400"), JUNE).readings)
    assert sorted(zip(rows["Site Id"], rows["Report Date"], rows["Avg mph"], strict=True)) == sorted(
        (site_id, f"{day}T00:00:00", str(speed_mph(site_id, day, 32))) for site_id in api.sites for day in JUNE.days
    )
    asked = [(len(seen.fields["sites"].split(",")), seen.fields["page"]) for seen in api.requests]
    assert asked[:5] == [(30, "1"), (30, "2"), (30, "3"), (4, "1"), (1, "1")]
    # These sites stop short of midnight, so the end of the earlier batches is asked for once more.
    assert [seen.fields["start_date"] for seen in api.requests[5:]] == [f"3006{YEAR}"] * 2


def test_requests_are_paced(study_of, server):
    api = Webtris(server, [site(1)])
    pull_feed(study_of("page_size = 20", pause_s=0.2), JUNE)
    assert [later.at - earlier.at >= 0.2 for earlier, later in pairwise(api.requests)] == [True, True]


def test_a_failed_run_resumes_and_a_finished_one_needs_no_server(study_of, server):
    api = Webtris(server, [site(number) for number in range(31)])
    server.faults[DAILY] = [api.report, answer(500), ERROR_PAGE, answer(200, b'{"Header": {')]
    with pytest.raises(DownloadError):
        pull_feed(study_of(), JUNE)
    server.seen.clear()
    feed = pull_feed(study_of(), JUNE)
    assert ([seen.fields["sites"] for seen in api.requests], len(rows_of(feed.readings))) == (["30"], 31 * 30 * 2)
    server.stop()
    assert pull_feed(study_of(), JUNE) == feed


def speeds_pulled(study, month):
    return (rows_of(pull_feed(study, month).readings)["Avg mph"] != "").sum()


@pytest.mark.parametrize("month", [LATE, JUNE], ids=["late", "old"])
@pytest.mark.parametrize("no_data", [answer(204), answer(400)], ids=["204", "400"])
@pytest.mark.parametrize("pads_last_day", [False, True])
def test_a_part_of_a_month_is_never_final(study_of, server, month, no_data, pads_last_day):
    api = Webtris(server, [site(1)], intervals=(8, 94, 95))
    api.no_data, api.pads_last_day, api.published_until = no_data, pads_last_day, (month.days[0], 0)
    with pytest.raises(NotPublishedError, match="months late"):
        pull_feed(study_of(), month)
    earlier = 3 * len(month.days) - 3
    for day, periods, speeds in [(9, 96, 30), (-1, 9, earlier + 1), (-1, 95, earlier + 2), (-1, 96, earlier + 3)]:
        api.published_until = (month.days[day], periods)
        assert speeds_pulled(study_of(), month) == speeds


def test_a_site_that_comes_after_the_rest_of_its_batch_is_fetched(study_of, server):
    api = Webtris(server, [site(1), site(2), site(3)])
    api.ends_of_sites = {"2": (JUNE.days[-1], 40), "3": (date.min, 0)}
    assert speeds_pulled(study_of(), JUNE) == 119
    del api.ends_of_sites["3"]
    assert speeds_pulled(study_of(), JUNE) == 179
    del api.ends_of_sites["2"]
    assert speeds_pulled(study_of(), JUNE) == 180


def test_a_server_that_fails_while_a_month_arrives_leaves_no_mix_of_old_and_new(study_of, server):
    api = Webtris(server, [site(number) for number in range(31)])
    api.published_until = (JUNE.days[9], 96)
    pull_feed(study_of(), JUNE)
    api.published_until = (date.max, 96)
    server.content[DAILY] = lambda asked: (answer(503) if asked.fields["sites"] == "30" else api.report)(asked)
    for _ in range(2):
        with pytest.raises(DownloadError, match="before every site's"):
            pull_feed(study_of(), JUNE)
    server.content[DAILY] = api.report
    assert speeds_pulled(study_of(), JUNE) == 31 * 30 * 2


def test_a_month_that_arrives_during_a_pull_is_fetched_for_every_site(study_of, server):
    api = Webtris(server, [site(number) for number in range(31)])
    api.published_until = (date.min, 0)

    def publish_then_report(asked):
        api.published_until = (date.max, 96)
        api.report(asked)

    server.faults[DAILY] = [api.report, publish_then_report]
    assert speeds_pulled(study_of(), JUNE) == 31 * 30 * 2


def test_a_month_that_stands_still_is_not_downloaded_again(study_of, server):
    api = Webtris(server, [site(1), site(2)], intervals=range(96))
    api.published_until = (JUNE.days[-1], 4)
    feed = pull_feed(study_of(), JUNE)
    api.rows_sent = 0
    server.seen.clear()
    assert pull_feed(study_of(), JUNE) == feed
    assert ([seen.path for seen in server.seen], api.rows_sent) == (["/api/sites", DAILY], 8)


@pytest.mark.parametrize(("month", "requests"), [(LATE, 2), (JUNE, 1)], ids=["late", "old"])
def test_a_whole_month_is_fetched_again_for_corrections_only_in_its_first_year(study_of, server, month, requests):
    api = Webtris(server, [site(1)])
    study = study_of()
    pull_feed(study, month)
    pull_feed(study, month)
    for note in study.cache_folder.glob("downloads/requests/*.json"):
        fetched_at = f"{date.today() - timedelta(8)} 00:00+00:00"
        note.write_text(json.dumps(json.loads(note.read_text()) | {"fetched_at": fetched_at}))
    pull_feed(study, month)
    assert len(api.requests) == requests


def test_an_old_month_is_told_of_the_ten_years_kept(study_of, server):
    Webtris(server, [site(1)])
    with pytest.raises(InputError, match=f"keeps ten years of readings, which today begin on {YEAR - 8}") as raised:
        pull_feed(study_of(), Month(YEAR - 9, 6))
    assert raised.type is InputError


@pytest.mark.parametrize("number", [3, 10])
def test_each_speed_of_a_clock_change_day_has_an_instant_of_its_own(study_of, server, number):
    month = Month(YEAR, number)
    sunday = max(day for day in month.days if day.isoweekday() == 7)
    Webtris(server, [site(1)], intervals=range(96))
    observed = observed_times(cleaned_month(study_of(), month))
    local = observed.instant.dt.tz_convert("Europe/London").dt
    that_day = observed[local.date == sunday]
    assert (len(that_day), that_day.instant.min()) == (92, pd.Timestamp(f"{sunday} 00:00Z"))
    expected = map(speed_mph, repeat(1), local.date, local.hour * 4 + local.minute // 15)
    assert list(3600 / observed.travel_time_s) == pytest.approx(list(expected))


ROW = report_row(site(1), JUNE.days[0], 0)


@pytest.mark.parametrize(
    ("replies", "kind", "message"),
    [
        ([page([ROW], 5, "nextPage"), answer(204)], DownloadError, "promised 5 rows and had 1"),
        ([page([ROW], 1, "nextPage")] * 9, DownloadError, "never end"),
        ([page([{"Speed": "1"}], 1)] * 3, DownloadError, "not a WebTRIS report"),
        ([answer(400, b"Report Request Invalid")], InputError, "Report Request Invalid"),
        ([answer(200, b'"Report Request Invalid"')], InputError, "invalid"),
    ],
    ids=range(5),
)
def test_broken_reports(study_of, server, replies, kind, message):
    Webtris(server, [site(1)])
    server.faults[DAILY] = list(replies)
    with pytest.raises(kind, match=message):
        pull_feed(study_of(), JUNE)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", "1 2 3"),
        ("include_inactive = true", "1 2 3 4"),
        ("roads = 'a1m'", "2"),
        ("roads = ['M6', 'A1(M)']", "2 3"),
        ("bbox = [-1.5, 53, -0.5, 54]", "3"),
        ("sites = [4, 1]", "1 4"),
    ],
)
def test_selection(study_of, server, keys, expected):
    Webtris(server, [site(1), site(2, post="A1M/2B"), site(3, post="M6/3A", lon=-1), site(4, status="Inactive")])
    assert list(rows_of(pull_links(study_of(keys)))["Id"]) == expected.split()


@pytest.mark.parametrize(("keys", "message"), [("sites = 9", "lists 9"), ("roads = 'M1'", "selects 0 of the 1 sites")])
def test_a_selection_of_nothing(study_of, server, keys, message):
    Webtris(server, [site(1)])
    with pytest.raises(InputError, match=message):
        pull_links(study_of(keys))


def test_road_and_direction_come_from_the_name(study_of, server):
    loop = "TMU Site 1/2 on link {}; GPS Ref: 1;2; {}"
    sites = [
        site(1, post="A1M/2259B", direction="Southbound"),
        site(2, post="M25/5001A", direction="Clockwise", lon=-0.13, lat=51.69),
        site(3, post="M25/5001B", direction="Anti-clockwise", lon=-0.13, lat=51.69),
        site(4) | {"Description": loop.format("A5 northbound between A1 and A2", "Westbound"), "Name": "1/2"},
        site(5, post="M62/1005K"),
        site(6) | {"Description": loop.format("A5 northbound exit for B1", "Northbound")},
        site(7) | {"Description": None},
    ]
    api = Webtris(server, sites)
    links = cleaned_links(study_of())
    assert [tuple(links.loc[link, ["kind", "road", "heading_deg"]]) for link in "1234"] == [
        ("site", "A1(M)", 180),
        ("site", "M25", 90),
        ("site", "M25", 270),
        ("site", "A5", 270),
    ]
    assert list(links.problem.dropna()) == ["site_on_slip_road", "site_on_slip_road", "site_without_direction"]
    pull_feed(study_of(), JUNE)
    assert api.requests[0].fields["sites"] == "1,2,3,4"


@pytest.mark.parametrize("order", [dict, in_older_order])
def test_saved_replies_give_the_same_times_in_both_orders_and_account_for_every_row(tmp_path, order):
    rows = [report_row(site(1), JUNE.days[0], interval) for interval in range(32, 36)]
    rows[1] |= {"Avg mph": "", "Total Volume": ""}
    rows[2] |= {"Total Volume": "0"}
    rows[3] |= {"Site Name": "M1/1A"}
    (tmp_path / "sites.json").write_text(json.dumps({"row_count": 2, "sites": [order(site(1)), order(site(2))]}))
    (tmp_path / "june.json").write_text(json.dumps({"Header": {"row_count": 4, "links": []}, "Rows": rows}))
    study = study_with(tmp_path, "[traffic]\nformat = 'webtris'\nlinks = 'sites.json'\nreadings = 'june.json'")
    cleaned = cleaned_month(study, JUNE)
    observed = observed_times(cleaned)
    assert observed[["link_id", "instant", "travel_time_s"]].to_numpy().tolist() == [
        ["1", pd.Timestamp(f"{YEAR}-06-01 07:00Z"), pytest.approx(3600 / int(rows[0]["Avg mph"]))]
    ]
    outcomes = read_quality(cleaned / "quality.parquet")["clean"]
    assert (sum(outcomes.values()), outcomes["kept"]) == (4, 1)


@pytest.mark.real_data
def test_the_real_list_of_sites(tmp_path, real_data):
    path = real_data / "data/england/webtris-sites.csv"
    links = cleaned_links(study_with(tmp_path, f"[traffic]\nformat = 'webtris'\nlinks = '{path}'"))
    listed = pd.read_csv(path, dtype={"Id": str}).set_index("Id")
    usable = links[links.problem.isna()].join(listed, how="inner")
    compass = usable.direction.map({"Northbound": 0, "Eastbound": 90, "Southbound": 180, "Westbound": 270}).dropna()
    assert len(links) == len(listed)
    assert len(compass) > 8000
    assert (usable.heading_deg[compass.index] == compass).mean() > 0.995
