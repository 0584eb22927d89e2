"""The WebTRIS preset in a real Airflow, against a stand-in that is four months behind."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.airflow.servers import DagRun, ttp_airflow, wait_for
from tests.support.motorway import motorway_study
from ttp_pipeline.months import Month
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse.kinds import warehouse_at

DAG_ID = "ttp_webtris_monthly"


@pytest.mark.servers
@pytest.mark.extended
@pytest.mark.usefixtures("town")  # It compiles the kernels, which would use up the patience with the first run.
def test_each_month_is_published_once_it_is_whole_and_any_task_can_be_cleared(tmp_path, server):
    local = datetime.now(ZoneInfo("Europe/London")) - timedelta(hours=7)
    months = [Month(local.year, local.month).shifted(offset) for offset in range(-5, 0)]
    study, feed = motorway_study(tmp_path, server, f"day = 1\nfirst_month = '{months[0]}'\npoll_minutes = 1")
    warehouse = warehouse_at(load_study(study).warehouse)
    feed.published_until = (months[1].days[-1], 4)

    with ttp_airflow(study, "--workers", 2) as airflow:
        api = airflow.api
        api.unpause(DAG_ID)
        wait_for(lambda: len(api.runs(DAG_ID)) >= len(months), "the scheduled runs")
        whole, partial, *absent = (DagRun(api, DAG_ID, run["dag_run_id"]) for run in api.runs(DAG_ID))
        whole.assert_succeeds()
        wait_for(lambda: "report in the last period" in partial.result_tab(), "the partial month to wait", every_s=2)
        for run in absent:
            run.wait_for_task("pull", "up_for_reschedule")
        assert warehouse.months() == months[:1]

        feed.published_until = (months[2].days[20], 96)
        partial.assert_succeeds()
        assert "Warning" not in partial.result_tab()
        listed = [(run["run_type"], run["partition_key"], run["state"]) for run in api.runs(DAG_ID)]
        states = ["success"] * 2 + ["running"] * 3
        assert listed == [("scheduled", str(month), state) for month, state in zip(months, states, strict=True)]
        assert api.call("GET", "/assets/events?name_pattern=ttp_webtris.paths")["total_entries"] == 2

        accepted = absent.pop(0)
        for run in absent:
            api.call("PATCH", run.path, {"state": "failed"})
        wait_for(lambda: "report on the last day" in accepted.result_tab(), "the third month to wait", every_s=2)
        api.call("PATCH", f"{accepted.path}/taskInstances/clean", {"new_state": "success"})
        accepted.assert_succeeds()
        assert f"Warning: {months[2]} is not whole" in accepted.result_tab()

        too_old = api.trigger(DAG_ID, "2014-01")
        for run, month, task_id in [(whole, months[0], "solve"), (partial, months[1], "publish")]:
            before = warehouse.run(month)["published_at"]
            run.clear(task_id)
            run.assert_succeeds()
            assert warehouse.run(month)["published_at"] > before
        assert [run.outcome() for run in absent] == ["failed"] * 2
        assert too_old.outcome() == "failed"
        assert re.search("(?s)<h1>2014-01</h1>.*keeps ten years", too_old.result_tab())
