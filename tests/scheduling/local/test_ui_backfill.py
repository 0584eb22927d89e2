import ipaddress
import shutil
from pathlib import Path

import psutil
import pytest

from tests.support.airflow.servers import DagRun, living, ttp_airflow, wait_for
from tests.support.airflow.studies import assert_same_as_ttp_run, town_study
from tests.support.airflow.web_ui import chromium, logged_in, open_result_tab, preview_backfill, start_backfill
from ttp_pipeline.warehouse.kinds import warehouse_at
from ttp_pipeline.warehouse.layout import TABLES

MONTHS = ["2023-12", "2024-01"]
DAG_ID = "ttp_demo_monthly"


@pytest.mark.browser
@pytest.mark.servers
@pytest.mark.extended
def test_a_backfill_from_the_ui_publishes_exactly_its_months_and_one_called_off_is_made_up(tmp_path):
    # The months on either side have readings too, so that running one of them would show.
    study = town_study(
        tmp_path, ["2023-11", *MONTHS, "2024-02"], timezone="America/Chicago", sections="[resources]\nbatch_pairs = 2"
    )
    warehouse = tmp_path / "results"
    plugins = warehouse / "_airflow" / "plugins"
    plugins.mkdir(parents=True)
    shutil.copy(Path(__file__).parents[2] / "support" / "airflow" / "hold_solves.py", plugins)
    hold = plugins / f"{MONTHS[-1]}.hold"
    hold.touch()
    with ttp_airflow(study, "--warehouse", warehouse, "--workers", 2) as airflow:
        api = airflow.api
        assert api.send("GET", "/api/v2/monitor/health").json()["triggerer"]["status"] == "healthy"
        for path in ("/api/v2/dags", f"/ttp/result?dag_id={DAG_ID}&run_id=a", f"/ttp/report?dag_id={DAG_ID}&month=a"):
            assert api.send("GET", path).status_code == 401
        assert api.send("POST", "/auth/token", {"username": "admin", "password": "admin"}).status_code == 401

        with chromium() as browser:
            with logged_in(browser, api.url, api.password, "Pacific/Honolulu") as page:
                assert preview_backfill(page, DAG_ID, "2023-12-31", "2024-01-31") == MONTHS
            with logged_in(browser, api.url, api.password, "Pacific/Auckland") as page:
                assert preview_backfill(page, DAG_ID, "2023-12-01", "2024-01-01") == MONTHS
                start_backfill(page)

        runs = backfilled(api)
        assert [run.run_id.split("__")[1] for run in runs] == MONTHS
        call_off_during_solve(runs[-1])
        hold.unlink()
        runs[0].assert_succeeds()
        assert [str(month) for month in warehouse_at(warehouse).months()] == MONTHS[:-1]
        made_up = backfill_missing_and_errored(api)
        assert [run.run_id.split("__")[1] for run in made_up] == MONTHS[-1:]
        the_ui_shows_the_month_the_summary_and_the_report(runs[0])
        made_up[0].assert_succeeds()
        assert [task["rendered_map_index"] for task in runs[0].tasks("solve")] == ["pairs 1-2 of 4", "pairs 3-4 of 4"]
        events = api.call("GET", "/assets/events?limit=100")["asset_events"]
        assert sorted((event["name"], event["partition_key"]) for event in events) == sorted(
            (f"ttp_demo.{table}", month) for table in TABLES for month in MONTHS
        )

        processes = airflow.descendants()
        addresses = listening_addresses(processes)
        assert addresses
        assert all(address.is_loopback for address in addresses)
        airflow.process.terminate()
        assert airflow.process.wait() == 0
        assert not living(processes)

    assert_same_as_ttp_run(study, warehouse, MONTHS)
    assert sorted(path.stem for path in (warehouse / "reports").iterdir()) == [*MONTHS, "index"]
    assert not list((warehouse / "_work").glob("202[34]-*"))


def backfilled(api):
    return [DagRun(api, DAG_ID, run["dag_run_id"]) for run in api.runs(DAG_ID) if run["run_type"] == "backfill"]


def call_off_during_solve(run):
    run.wait_for_task("solve", "running")
    run.api.call("PATCH", run.path, {"state": "failed"})
    assert run.outcome() == "failed"
    assert "This run published nothing" in run.result_tab()


def backfill_missing_and_errored(api):
    """Returns the runs that it adds."""
    earlier = len(backfilled(api))
    wait_for(lambda: api.call("GET", f"/backfills?dag_id={DAG_ID}")["backfills"][0]["completed_at"], "the backfill")
    dates = {"from_date": f"{MONTHS[0]}-01T00:00Z", "to_date": f"{MONTHS[-1]}-01T00:00Z"}
    api.call("POST", "/backfills", {"dag_id": DAG_ID, "reprocess_behavior": "failed"} | dates)
    return backfilled(api)[earlier:]


def the_ui_shows_the_month_the_summary_and_the_report(run):
    with chromium() as browser, logged_in(browser, run.api.url, run.api.password, "UTC") as page:
        tab = open_result_tab(page, DAG_ID, run.run_id)
        assert tab.locator("h1").inner_text() == MONTHS[0]
        assert "Pairs solved" in tab.locator("pre").first.inner_text()
        tab.get_by_role("link", name="Open the report").click()
        tab.get_by_text("December 2023").first.wait_for()
        # Drawn by the report's scripts, which must work in its sandbox.
        tab.locator(".js-plotly-plot").first.wait_for()


def listening_addresses(processes):
    pids = {process.pid for process in processes}
    sockets = psutil.net_connections()
    return [ipaddress.ip_address(s.laddr.ip) for s in sockets if s.pid in pids and s.status == psutil.CONN_LISTEN]
