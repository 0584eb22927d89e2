"""The tab's page and the report, served by Airflow's API server behind its login."""

import json
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlencode

import jinja2
from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import requires_access_dag
from airflow.models.dagrun import DagRun
from airflow.models.taskinstance import TaskInstance
from airflow.models.xcom import XComModel
from airflow.utils.session import create_session
from fastapi import Depends, FastAPI
from fastapi.responses import FileResponse, HTMLResponse
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from ttp_pipeline.errors import InputError, TtpError
from ttp_pipeline.months import Month
from ttp_pipeline.scheduling import studies
from ttp_pipeline.scheduling.connection import use_connection
from ttp_pipeline.scheduling.result_tab.status import MESSAGE_KEY, RunStatus, TaskStatus
from ttp_pipeline.scheduling.which_month import month_of_run
from ttp_pipeline.storage.files import read_bytes
from ttp_pipeline.study import Study

_PAGE = jinja2.Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8"), autoescape=True)
# The report gets an origin of its own, so that nothing in it can act as the operator who is logged in.
_REPORT_POLICY = "sandbox allow-scripts allow-downloads allow-modals"
# Whoever may read a DAG's XComs may read its results.
_MAY_READ = [Depends(requires_access_dag("GET", DagAccessEntity.XCOM))]

app = FastAPI(openapi_url=None)


@app.get("/own_dags.js")
def own_dags() -> FileResponse:
    """The script that keeps the tab off other people's DAGs."""
    return FileResponse(Path(__file__).with_name("own_dags.js"), media_type="text/javascript")


@app.get("/result", dependencies=_MAY_READ)
def result(dag_id: str, run_id: str) -> HTMLResponse:
    """The tab."""
    with create_session() as session:
        run = session.scalar(select(DagRun).where(DagRun.dag_id == dag_id, DagRun.run_id == run_id))
        if run is None or not studies.is_monthly_dag(dag_id):
            return _page(headline="This tab shows the runs of ttp-pipeline's monthly DAGs, and this is not one.")
        month, status = _month_of(run), _status_of(run, session)
    problem, report_query = None, None
    try:
        study = _study_of(dag_id)
        if month and status.has_published:
            _require_own(study, month, run_id)
            if status.has_done("report") or status.has_done("confirm"):
                report_query = urlencode({"dag_id": dag_id, "month": month, "run_id": run_id})
    except (OSError, TtpError) as error:
        problem = str(error)
    return _page(
        title=month or "No month",
        headline=status.headline,
        notices=status.notices,
        is_active=status.state in ("queued", "running"),
        problem=problem,
        report_query=report_query,
    )


@app.get("/report", dependencies=_MAY_READ)
def report(dag_id: str, month: str, run_id: str | None = None) -> HTMLResponse:
    """The month's report, from the study's warehouse. With a run's id, only while the month is that run's."""
    try:
        study = _study_of(dag_id)
        use_connection()
        if run_id:
            _require_own(study, Month.parse(month), run_id)
        content = read_bytes(study.warehouse / "reports" / f"{Month.parse(month)}.html")
    except (OSError, TtpError) as error:
        return _page(404, title=month, headline="The report cannot be shown.", problem=str(error))
    return HTMLResponse(content, headers={"Content-Security-Policy": _REPORT_POLICY})


def _page(status_code: int = 200, **content: object) -> HTMLResponse:
    return HTMLResponse(_PAGE.render(content), status_code, headers={"Cache-Control": "no-store"})


def _study_of(dag_id: str) -> Study:
    roster = studies.configured_roster()
    for study in roster.studies:
        if studies.dag_id(study, "monthly") == dag_id:
            return study
    raise InputError(
        "\n".join(roster.problems) or f"{dag_id} is not among the API server's {studies.STUDIES_VARIABLE}."
    )


def _require_own(study: Study, month: Month, run_id: str) -> None:
    from ttp_pipeline.warehouse.published import PublishedMonth

    use_connection()
    published = PublishedMonth.read(study.warehouse, month)
    if published.run_id != run_id:
        raise InputError(
            f"The run {published.run_id} replaced this run's tables and report at "
            f"{published.published_at:%Y-%m-%d %H:%M} UTC."
        )


def _month_of(run: DagRun) -> Month | None:
    try:
        return month_of_run((run.conf or {}).get("month"), run.partition_key)
    except InputError:
        return None


def _status_of(run: DagRun, session: Session) -> RunStatus:
    said = select(XComModel.task_id, XComModel.map_index, XComModel.value).where(
        XComModel.dag_run_id == run.id, XComModel.key == MESSAGE_KEY
    )
    messages = {(task_id, index): _message(value) for task_id, index, value in session.execute(said)}
    states = (
        select(TaskInstance.task_id, TaskInstance.map_index, TaskInstance.state)
        .where(TaskInstance.dag_id == run.dag_id, TaskInstance.run_id == run.run_id)
        .order_by(TaskInstance.start_date)
    )
    tasks = [
        TaskStatus(task, state, *messages.get((task, index), ())) for task, index, state in session.execute(states)
    ]
    kind: Literal["running", "paused", "cancelled"] | None = None
    limit = None
    if backfill := run.backfill:
        # Airflow cancels a backfill by pausing it and calling it complete.
        kind = "running" if not backfill.is_paused else "cancelled" if backfill.completed_at else "paused"
        active = session.scalar(
            select(func.count()).where(DagRun.backfill_id == backfill.id, DagRun.state == "running")
        )
        limit = backfill.max_active_runs if (active or 0) >= backfill.max_active_runs else None
    return RunStatus(run.state, tasks, bool(run.dag_model and run.dag_model.is_paused), kind, limit)


def _message(stored: Any) -> tuple[str, str | None]:
    """Airflow stores an XCom as JSON, or as JSON inside a string. Another backend stores only a reference."""
    try:
        message = json.loads(stored) if isinstance(stored, str) else stored
        return str(message["text"]), message.get("ending")
    except (KeyError, TypeError, ValueError):
        return "See the task's log.", None
