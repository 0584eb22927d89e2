"""An operator's mishaps, in an Airflow that ran before the package's DAGs were added to it.

Airflow is slow to start, so the episodes share one and run side by side. Each is reported as a subtest.
"""

import html
import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from tests.support.airflow.own_airflow import OwnAirflow
from tests.support.airflow.servers import DagRun, preload_the_pipeline, wait_for
from tests.support.airflow.studies import town_study
from tests.support.airflow.web_ui import chromium, logged_in, open_result_tab
from tests.support.loopback import answer
from tests.support.motorway import motorway_study
from tests.support.webtris import DAILY
from ttp_pipeline import load_study, run_month
from ttp_pipeline.analysis.report import write_report
from ttp_pipeline.months import Month
from ttp_pipeline.storage.locks import locked
from ttp_pipeline.warehouse.kinds import warehouse_at
from ttp_pipeline.warehouse.layout import TABLES

ZONE = "Asia/Kolkata"
MANUAL = Path(__file__).parents[2] / "docs" / "how-to" / "own-airflow.md"


def months_due(count, zone):
    """The last months that a schedule with `day = 1` has started."""
    local = datetime.now(ZoneInfo(zone)) - timedelta(hours=6)
    return [Month(local.year, local.month).shifted(offset) for offset in range(-count, 0)]


class Place:
    """One study, and its monthly DAG."""

    def __init__(self, api, study_file):
        self.api, self.study = api, load_study(study_file, workers=1)
        self.dag_id, self.warehouse = f"ttp_{self.study.name}_monthly", warehouse_at(self.study.warehouse)

    def readings(self, month):
        return self.study.folder / "inputs" / f"readings-{month}.parquet"

    def keep_days(self, month, last_day):
        readings = pd.read_parquet(self.readings(month))
        readings[readings.time.dt.tz_convert(self.study.timezone).dt.day <= last_day].to_parquet(self.readings(month))

    def trigger(self, month, **conf):
        self.api.unpause(self.dag_id)
        return self.api.trigger(self.dag_id, conf={"month": str(month)} | conf)

    def backfill(self, first, last, path="/backfills", **fields):
        """With the form's defaults."""
        dates = {"from_date": f"{first}-10T00:00Z", "to_date": f"{last}-10T00:00Z"}
        return self.api.call("POST", path, {"dag_id": self.dag_id, "max_active_runs": 1} | dates | fields)

    def runs(self, run_type):
        listed = [run for run in self.api.runs(self.dag_id) if run["run_type"] == run_type]
        return {run["partition_key"]: DagRun(self.api, self.dag_id, run["dag_run_id"]) for run in listed}

    def published_by(self, month):
        month = Month.parse(str(month))
        return self.warehouse.run(month)["run_id"] if month in self.warehouse.months() else None

    def wait_until_read_again(self):
        """By the DAG processor."""
        asked = datetime.now(UTC)

        def read_at():
            return datetime.fromisoformat(self.api.call("GET", f"/dags/{self.dag_id}")["last_parsed_time"])

        wait_for(lambda: read_at() > asked, "the DAG to be read again", every_s=2)


def wait_for_a_fresh_look(run, task_id):
    """One that begins after this call, since one may be under way. Returns the task's state after it."""
    for _ in range(2):
        ended = run.task(task_id)["end_date"]

        def state_after(ended=ended):
            task = run.task(task_id)
            return task["state"] if task["end_date"] not in (None, ended) else None

        if (state := wait_for(state_after, f"{task_id} to look again", every_s=2)) != "up_for_reschedule":
            break
    return state


def tab_says(run, words):
    def found():
        assert run.state() != "failed", run.result_tab()
        return words in html.unescape(run.result_tab())

    wait_for(found, f"the tab to say {words!r}", every_s=2)


def a_run_marked_as_failed_while_it_publishes_says_that_it_published(past):
    month, folder = "2024-01", past.study.warehouse
    (folder / "_publish").mkdir(parents=True, exist_ok=True)
    with locked(folder / "_publish" / f"{month}.lock"):
        run = past.trigger(month)
        run.wait_for_task("publish", "running")
        wait_for(lambda: list(folder.glob(f"_work/{month}-*/publish/*.covered")), "publish to reach the lock")
        run.call_off()
    outcome = run.outcome()
    assert (run.task("publish")["state"], past.published_by(month)) == ("failed", run.run_id)
    assert "published nothing" not in run.result_tab()
    assert "Open the report" in run.result_tab()
    assert outcome == "success"
    assert (folder / "reports" / f"{month}.html").is_file()
    events = past.api.call("GET", f"/assets/events?limit=100&source_run_id={run.quoted_id}")["asset_events"]
    assert sorted((event["name"], event["partition_key"]) for event in events) == sorted(
        (f"ttp_past.{table}", month) for table in TABLES
    )


def triggered_runs_count_in_a_backfill(past):
    good = past.trigger("2024-03")
    past.backfill("2024-04", "2024-04")
    good.assert_succeeds()
    past.runs("backfill")["2024-04"].assert_succeeds()
    past.readings("2024-04").unlink()
    assert past.trigger("2024-04").outcome() == "failed"
    offered = past.backfill("2024-03", "2024-04", "/backfills/dry_run", reprocess_behavior="failed")["backfills"]
    assert [run["partition_key"] for run in offered] == ["2024-04"]
    assert past.api.call("GET", good.path)["partition_key"] == "2024-03"


def the_tab_of_an_older_run_shows_no_later_runs_report(past):
    older = DagRun(past.api, past.dag_id, past.published_by("2024-03"))
    link = html.unescape(re.search('href="(report.*?)"', older.result_tab())[1])
    assert "March 2024" in past.api.send("GET", f"/ttp/{link}").text
    run_month(past.study, "2024-03")
    write_report(past.study, "2024-03")
    assert "Open the report" not in older.result_tab()
    assert f"{past.published_by('2024-03')} replaced" in older.result_tab()
    assert past.api.send("GET", f"/ttp/{link}").status_code == 404


def a_short_file_replaces_a_whole_month_only_if_it_is_accepted(past):
    month = "2024-06"
    run_month(past.study, month)
    whole = past.published_by(month)
    past.keep_days(month, 4)
    refused = past.trigger(month)
    assert (refused.outcome(), past.published_by(month)) == ("failed", whole)
    assert re.search("on 30 days.*on 4 days.*Accept a partial month", refused.result_tab())
    accepted = past.trigger(month, accept_partial=True)
    accepted.assert_succeeds()
    assert past.published_by(month) == accepted.run_id


def a_month_that_is_empty_or_misspelt_is_explained(past):
    empty, short = past.trigger(""), past.trigger("2019-3")
    assert (empty.outcome(), short.outcome()) == ("failed", "failed")
    assert "fill in Month, such as 2014-03" in empty.result_tab()
    assert re.search("(?s)<h1>2019-03</h1>.*readings-2019-03.parquet", short.result_tab())
    body = {"logical_date": None, "conf": {"month": "March"}}
    refusal = past.api.send("POST", f"/api/v2/dags/{past.dag_id}/dagRuns", body)
    assert refusal.status_code == 400
    assert "'March' does not match 'a year and a month, such as 2014-03" in refusal.json()["detail"]


def a_late_month_does_not_hold_up_its_backfill(recent, late, *others):
    recent.readings(late).rename(recent.study.folder / "coming")
    recent.api.unpause(recent.dag_id)
    recent.backfill(late, others[-1])
    runs = recent.runs("backfill")
    runs[str(late)].wait_for_task("pull", "up_for_reschedule")
    assert "queued" not in [runs[str(month)].state() for month in others]
    for month in others:
        runs[str(month)].assert_succeeds()
    assert (runs[str(late)].state(), recent.warehouse.months()) == ("running", list(others))


def a_file_that_is_copied_in_slowly_is_waited_for(recent, late):
    run, content = recent.runs("backfill")[str(late)], (recent.study.folder / "coming").read_bytes()
    with recent.readings(late).open("wb", buffering=0) as copy:
        copy.write(content[: len(content) // 2])
        tab_says(run, "may still be being copied")
        copy.write(content[len(content) // 2 :])
    run.assert_succeeds()
    assert "Warning" not in run.result_tab()


def a_small_gap_is_accepted_30_days_after_a_later_month(gap, month):
    later = month.shifted(1)
    run_month(gap.study, later)

    def publish_later_month(days_ago):
        path = gap.warehouse.month_files(later)["runs"]
        row = pd.read_parquet(path).assign(published_at=datetime.now(UTC) - timedelta(days_ago))
        row.to_parquet(path.with_name("draft"))
        path.with_name("draft").replace(path)

    gap.keep_days(month, len(month.days) - 1)
    publish_later_month(days_ago=29.9)
    run = gap.trigger(month)
    tab_says(run, "report on the last day")
    publish_later_month(days_ago=30.1)
    assert wait_for_a_fresh_look(run, "clean") == "success"
    run.call_off()
    assert run.outcome() == "failed"


def a_backfill_while_paused_makes_the_schedule_skip_no_month(airflow, paused, months):
    dates = ["--from-date", f"{months[1]}-10", "--to-date", f"{months[1]}-11"]
    airflow.command("backfill", "create", "--dag-id", paused.dag_id, *dates)
    paused.wait_until_read_again()
    paused.api.unpause(paused.dag_id)
    wait_for(lambda: str(months[-1]) in paused.runs("scheduled"), "the scheduled runs", every_s=2)
    assert list(paused.runs("scheduled")) == [str(months[0]), str(months[2])]


def the_schedule_starts_at_six_in_the_studys_zone(paused, months):
    def six_on_the_first_after(month):
        return datetime.fromisoformat(f"{month.shifted(1)}-01T06:00+05:30")

    last = paused.api.call("GET", paused.runs("scheduled")[str(months[-1])].path)
    assert datetime.fromisoformat(last["run_after"]) == six_on_the_first_after(months[-1])
    coming = paused.api.call("GET", f"/dags/{paused.dag_id}")["next_dagrun_run_after"]
    assert datetime.fromisoformat(coming) == six_on_the_first_after(months[-1].shifted(1))


def the_tab_of_a_run_that_was_called_off_does_not_say_that_it_waits(paused):
    runs = [*paused.runs("scheduled").values(), *paused.runs("backfill").values()]
    for run in runs:
        tab_says(run, "looks again")
        run.call_off()
    assert {run.outcome() for run in runs} == {"failed"}
    assert "looks again" not in runs[0].result_tab()
    assert "called off" in runs[0].result_tab()


def the_tab_of_a_cancelled_or_cleared_run_says_so(paused):
    api = paused.api
    wait_for(lambda: api.call("GET", f"/backfills?dag_id={paused.dag_id}")["backfills"][0]["completed_at"], "its end")
    api.call("PATCH", f"/dags/{paused.dag_id}", {"is_paused": True})
    cleared = next(iter(paused.runs("scheduled").values()))
    cleared.clear("pull")
    backfill = paused.backfill("2020-01", "2020-01")
    api.call("PUT", f"/backfills/{backfill['id']}/cancel")
    cancelled = paused.runs("backfill")["2020-01"]
    assert "cancelled with its backfill" in cancelled.result_tab()
    cancelled.clear("pull")
    assert "Airflow never starts it" in cancelled.result_tab()
    assert "Unpause the DAG" in cleared.result_tab()
    assert "published nothing" not in cleared.result_tab()


def a_late_feed_is_published_once_it_is_whole(webtris, feed, months):
    feed.published_until = (months[0].days[-1], 4)
    webtris.api.unpause(webtris.dag_id)
    wait_for(lambda: len(webtris.runs("scheduled")) == len(months), "the scheduled runs", every_s=2)
    partial, absent = webtris.runs("scheduled").values()
    tab_says(partial, "report in the last period")
    assert not webtris.warehouse.months()
    feed.published_until = (months[0].days[-1], 96)
    partial.assert_succeeds()
    assert "Warning" not in partial.result_tab()
    assert (absent.state(), webtris.warehouse.months()) == ("running", months[:1])


def an_outage_is_sat_out_for_7_days(webtris, server):
    run = list(webtris.runs("scheduled").values())[-1]
    server.content[DAILY] = answer(503)
    tab_says(run, "the server failed")
    for days_ago, state in [(6.9, "up_for_reschedule"), (7.1, "up_for_retry")]:
        last_answer = {"value": (datetime.now(UTC) - timedelta(days_ago)).isoformat()}
        assert run.api.send("PUT", f"/api/v2{run.path}/taskInstances/pull/state-store/last_answer", last_answer).ok
        assert wait_for_a_fresh_look(run, "pull") == state
    run.call_off()


def the_tab_is_only_on_our_runs_and_follows_dark_mode(api, theirs, ours):
    with chromium() as browser, logged_in(browser, api.url, api.password, "UTC") as page:
        page.evaluate("localStorage.setItem('theme', 'dark')")
        body = open_result_tab(page, ours.dag_id, ours.run_id).locator("body:has(h1)")
        colours = body.evaluate("body => [getComputedStyle(body).backgroundColor, getComputedStyle(body).color]")
        background, text = ([int(part) for part in re.findall(r"\d+", colour)] for colour in colours)
        assert max(background) < 60 < 200 < min(text)
        page.goto(f"/dags/theirs/runs/{theirs.quoted_id}")
        tab = page.locator("a[href$='/plugin/ttp-result']")
        tab.wait_for(state="attached")
        tab.wait_for(state="hidden", timeout=20_000)


def a_typo_in_a_study_is_shown_in_words(paused):
    paused.study.path.write_text(paused.study.path.read_text().replace("poll_minutes", "poll_minuets"))
    words = "Did you mean `schedule.poll_minutes`?"
    page = paused.api.send("GET", f"/ttp/report?dag_id={paused.dag_id}&month=2020-01")
    assert page.headers["content-type"].startswith("text/html")
    assert words in page.text
    wait_for(lambda: words in str(paused.api.call("GET", "/importErrors")), "the import error", every_s=2)


def install(airflow, ttp, study_files):
    """By the manual's command, and the variables that it prints."""
    program, *arguments = shlex.split(re.search(r"ttp airflow .*--install.*", MANUAL.read_text())[0])
    given = {"study.toml": study_files, "/path/to/dags": [airflow.dags_folder]}
    outcome = ttp(*(part for argument in arguments for part in given.get(argument, [argument])))
    assert (program, outcome.status) == ("ttp", 0)
    airflow.environment |= dict(shlex.split(line)[0].split("=", 1) for line in re.findall("TTP_.*", outcome.out))


@pytest.mark.browser
@pytest.mark.servers
@pytest.mark.usefixtures("town")  # It compiles the kernels, which would use up the patience with the first run.
def test_an_operators_mishaps(tmp_path, server, ttp, subtests):
    due, due_in_london = months_due(3, ZONE), months_due(2, "Europe/London")
    # These schedules start nothing during the test.
    idle = "[schedule]\nfirst_month = '2999-01'\npoll_minutes = 0.2"
    begun = f"[schedule]\nday = 1\nfirst_month = '{due[0]}'"
    towns = {
        "past": (["2024-01", "2024-03", "2024-04", "2024-06"], idle),
        "recent": (due, idle),
        "gap": (due[:2], idle),
        "paused": ([], f"{begun}\npoll_minutes = 60"),
    }
    files = [
        town_study(tmp_path / name, list(map(str, months)), name=name, timezone=ZONE, sections=sections, pairs=2)
        for name, (months, sections) in towns.items()
    ]
    schedule = f"day = 1\nfirst_month = '{due_in_london[0]}'\npoll_minutes = 0.3"
    motorway, feed = motorway_study(tmp_path / "motorway", server, schedule)
    airflow = OwnAirflow(tmp_path / "airflow")
    with airflow.running(["theirs"]) as api:
        api.unpause("theirs")
        theirs = api.trigger("theirs")
        theirs.assert_succeeds()

    install(airflow, ttp, [*files, motorway])
    preload_the_pipeline(airflow.home)
    past, recent, gap, paused, webtris = places = [Place(api, file) for file in (*files, motorway)]
    stories = [
        [(a_run_marked_as_failed_while_it_publishes_says_that_it_published, past)],
        [(triggered_runs_count_in_a_backfill, past), (the_tab_of_an_older_run_shows_no_later_runs_report, past)],
        [
            (a_short_file_replaces_a_whole_month_only_if_it_is_accepted, past),
            (a_month_that_is_empty_or_misspelt_is_explained, past),
        ],
        [
            (a_late_month_does_not_hold_up_its_backfill, recent, *due),
            (a_file_that_is_copied_in_slowly_is_waited_for, recent, due[0]),
        ],
        [(a_small_gap_is_accepted_30_days_after_a_later_month, gap, due[0])],
        [
            (a_backfill_while_paused_makes_the_schedule_skip_no_month, airflow, paused, due),
            (the_schedule_starts_at_six_in_the_studys_zone, paused, due),
            (the_tab_of_a_run_that_was_called_off_does_not_say_that_it_waits, paused),
            (the_tab_of_a_cancelled_or_cleared_run_says_so, paused),
        ],
        [
            (a_late_feed_is_published_once_it_is_whole, webtris, feed, due_in_london),
            (an_outage_is_sat_out_for_7_days, webtris, server),
        ],
    ]
    with airflow.running(["theirs", *(place.dag_id for place in places)]), ThreadPoolExecutor(len(stories)) as pool:
        failures = [failure for told in pool.map(tell, stories) for failure in told]
        ours = next(iter(paused.runs("scheduled").values()))
        failures += tell([(the_tab_is_only_on_our_runs_and_follows_dark_mode, api, theirs, ours)])
        failures += tell([(a_typo_in_a_study_is_shown_in_words, paused)])
    for name, error in failures:
        with subtests.test(name):
            if error:
                raise error


def tell(story):
    """Each episode's name, and what it raised."""
    told = []
    for episode, *arguments in story:
        try:
            episode(*arguments)
            told.append((episode.__name__, None))
        except Exception as error:
            told.append((episode.__name__, error))
    return told
