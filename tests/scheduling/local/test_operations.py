"""`ttp airflow` across a restart, and with a study that is large or wrong."""

import re
import shutil
import signal
import threading
from datetime import datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from zoneinfo import ZoneInfo

import pytest

from tests.support.airflow.servers import DagRun, living, preload_the_pipeline, ttp_airflow, wait_for
from tests.support.airflow.studies import assert_same_as_ttp_run, town_study, use_random_pairs
from ttp_pipeline.months import Month
from ttp_pipeline.warehouse.published import published_months

ZONE = "Asia/Tokyo"
AIRFLOWS_LIMIT_ON_MAPPED_TASKS = 1024
SECRET = "open-sesame-4711"


@pytest.fixture
def feed_server(tmp_path):
    """A folder, and the URL at which it is served."""
    folder = tmp_path / "served"
    folder.mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield folder, f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.servers
@pytest.mark.usefixtures("town")  # It compiles the kernels.
def test_the_network_dag_late_readings_and_a_restart(tmp_path, feed_server):
    local = datetime.now(ZoneInfo(ZONE)) - timedelta(hours=6)
    due = Month(local.year, local.month).shifted(-1)
    schedule = f"[schedule]\nday = 1\nfirst_month = '{due}'\npoll_minutes = 0.15\n[resources]\nbatch_pairs = 4"
    late = town_study(tmp_path / "late", ["2020-01", str(due)], name="late", timezone=ZONE, sections=schedule)
    served, url = feed_server
    pattern = "readings-{year}-{month}.parquet"
    late.write_text(late.read_text().replace(f"inputs/{pattern}", f"{url}/{pattern}?token={SECRET}"))

    def serve_readings(month):
        shutil.copyfile(late.parent / "inputs" / f"readings-{month}.parquet", served / "draft")
        (served / "draft").replace(served / f"readings-{due}.parquet")

    home, warehouse = tmp_path / "home", tmp_path / "warehouse"
    arguments = (late, "--home", home, "--warehouse", warehouse, "--workers", 2)
    preload_the_pipeline(home)

    with ttp_airflow(*arguments) as airflow:
        api = airflow.api
        api.unpause("ttp_late_network")
        api.trigger("ttp_late_network").assert_succeeds()
        assert list(warehouse.glob("_cache/*/*/link_matches.parquet"))

        scheduled = the_schedule_waits_for_late_readings(api, due)
        serve_readings("2020-01")
        scheduled.wait_for_task("clean", "up_for_reschedule")
        serve_readings(due)
        scheduled.wait_for_task("slice", "running", "success")
        processes = airflow.descendants()
        airflow.process.send_signal(signal.SIGINT)
        assert airflow.process.wait() == 0
        assert not living(processes)

    with ttp_airflow(*arguments) as airflow:
        assert airflow.api.password == api.password
        DagRun(airflow.api, scheduled.dag_id, scheduled.run_id).assert_succeeds()
        processes = airflow.descendants()
        airflow.process.kill()
        wait_for(lambda: not living(processes), "a killed launcher's processes to end")

    assert_same_as_ttp_run(late, warehouse, [str(due)])
    logs = [path.read_text() for path in home.rglob("*.log")]
    assert any(f"{url}/readings-{due}.parquet" in log for log in logs)
    assert not any(SECRET in log for log in logs)
    assert SECRET.encode() not in (home / "airflow.db").read_bytes()


@pytest.mark.servers
@pytest.mark.extended
def test_bad_input_the_gate_and_five_thousand_pairs(tmp_path):
    gate = "[resources]\nbatch_pairs = 1\n[gate]\nmin_observed_share = 1.0"
    large = town_study(tmp_path, ["2023-12"], name="large", blocks=12, sections=gate)
    use_random_pairs(large, 5000)
    with ttp_airflow(large, "--workers", 2) as airflow:
        airflow.api.unpause("ttp_large_monthly")
        bad_input_fails_at_once(airflow.api)
        gated = the_gate_stops_a_month(airflow.api)
        large.write_text(large.read_text().replace("min_observed_share = 1.0", ""))
        five_thousand_pairs_can_be_mapped_and_called_off(gated, tmp_path / "warehouse")


def bad_input_fails_at_once(api):
    expected = {None: "This run has no month", "2014-01": "readings-2014-01.parquet"}
    for month, run in [(month, api.trigger("ttp_large_monthly", month)) for month in expected]:
        assert run.outcome() == "failed"
        assert run.task("pull")["try_number"] == 1
        assert expected[month] in run.log("pull")
    body = {"logical_date": None, "conf": {"month": "March"}}
    assert api.send("POST", "/api/v2/dags/ttp_large_monthly/dagRuns", body).status_code == 400


def the_gate_stops_a_month(api):
    # The run's own date is in another month and year than the parameter.
    run = api.trigger("ttp_large_monthly", "2023-12", logical_date="2024-01-31T23:30:00Z")
    assert run.outcome() == "failed"
    assert (run.task("slice")["state"], run.task("slice")["try_number"]) == ("failed", 1)
    assert "min_observed_share" in run.log("slice")
    assert re.search("(?s)<h1>2023-12</h1>.*slice: failed.*min_observed_share", run.result_tab())
    assert run.task("discard")["state"] == "success"
    return run


def five_thousand_pairs_can_be_mapped_and_called_off(run, warehouse):
    run.clear("slice")
    assert run.wait_for_task("solve", "success")["rendered_map_index"].endswith(" of 5000")
    batches = run.api.call("GET", f"{run.path}/taskInstances?task_id=solve")["total_entries"]
    assert 100 < batches <= AIRFLOWS_LIMIT_ON_MAPPED_TASKS
    run.api.call("PATCH", run.path, {"state": "failed"})
    assert (run.outcome(), run.task("discard")["state"]) == ("failed", "success")
    assert not published_months(warehouse)


def the_schedule_waits_for_late_readings(api, due):
    dag_id = "ttp_late_monthly"
    api.unpause(dag_id)
    (started,) = wait_for(lambda: api.runs(dag_id), "the scheduled run")
    assert (started["run_type"], started["partition_key"]) == ("scheduled", str(due))
    run = DagRun(api, dag_id, started["dag_run_id"])
    run.wait_for_task("pull", "up_for_reschedule")
    return run
