"""The monthly DAG's timetable, which Airflow finds through the package's `airflow.plugins` entry point."""

import os
import secrets
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any, Self

import pendulum
from airflow.plugins_manager import AirflowPlugin
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction
from airflow.timetables.trigger import CronPartitionTimetable
from airflow.utils.types import DagRunType

from ttp_pipeline.months import Month
from ttp_pipeline.scheduling import listener, which_month
from ttp_pipeline.study import Study

if TYPE_CHECKING:
    from airflow.models.dagrun import DagRun

PLAIN_VARIABLE = "TTP_PLAIN_TIMETABLE"


def monthly_schedule(study: Study) -> dict[str, Any]:
    """The DAG's arguments that say when it runs. TTP_PLAIN_TIMETABLE is for a scheduler that loads no plugins."""
    day, first_month = study.schedule.day, study.schedule.first_month
    if os.environ.get(PLAIN_VARIABLE, "0") in ("", "0"):
        return {"schedule": MonthlyTimetable(day, study.timezone, first_month), "catchup": False}
    from airflow import sdk

    cron = f"0 {which_month.START_HOUR} {day} * *"
    return {
        "schedule": sdk.CronPartitionTimetable(cron, timezone=study.timezone, run_offset=-1, key_format="%Y-%m"),
        "start_date": which_month.start_time(Month.parse(first_month), day, study.timezone) if first_month else None,
        "catchup": bool(first_month),
    }


class MonthlyTimetable(CronPartitionTimetable):
    """One partition a month, run on a set day of the month after.

    The parent class backfills a month only if the set day lies inside the range, so it can lose either end. It also
    takes a backfill for a schedule that has fallen behind, and starts last month unasked.

    Airflow's database stores this class's import path, so it must not move.
    """

    def __init__(self, day: int, timezone: str, first_month: str | None = None) -> None:
        super().__init__(f"0 {which_month.START_HOUR} {day} * *", timezone=timezone, run_offset=-1, key_format="%Y-%m")
        self.day = day
        self.zone_name = timezone
        self.first_month = first_month
        self.description = f"{self.description} ({timezone}), for the month before"

    def serialize(self) -> dict[str, Any]:
        return {"day": self.day, "timezone": self.zone_name, "first_month": self.first_month}

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> Self:
        return cls(data["day"], data["timezone"], data.get("first_month"))

    def next_dagrun_info_v2(
        self, *, last_dagrun_info: DagRunInfo | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        last = self._scheduled_month(last_dagrun_info)
        month = which_month.next_scheduled_month(last, pendulum.now("UTC"), self.day, self.zone_name)
        if self.first_month:
            first = Month.parse(self.first_month)
            month = max(first, last.shifted(1)) if last else first
        if restriction.earliest is not None:
            first = which_month.first_month_starting(restriction.earliest, self.day, self.zone_name)
            if restriction.catchup:
                month = last.shifted(1) if last else first
            month = max(month, first)
        run = self._run(month, which_month.start_time(month, self.day, self.zone_name))
        return run if restriction.latest is None or run.run_after <= restriction.latest else None

    def run_info_from_dag_run(self, *, dag_run: "DagRun") -> DagRunInfo:
        """Airflow passes only the run of the latest month. If that is a backfill's, it hides where the schedule is."""
        from sqlalchemy import select
        from sqlalchemy.orm import object_session

        if session := object_session(dag_run):
            table = type(dag_run)
            query = select(table.partition_key, table.run_type, table.state).where(table.dag_id == dag_run.dag_id)
            runs = session.execute(query.where(table.run_type.in_(("scheduled", "backfill")))).all()
            reached = which_month.month_reached(
                max((Month.parse(key) for key, kind, _ in runs if key and kind == "scheduled"), default=None),
                Month.parse(self.first_month) if self.first_month else None,
                {Month.parse(key) for key, kind, state in runs if key and kind == "backfill" and state != "failed"},
            )
            if reached:
                return self._run(reached, which_month.start_time(reached, self.day, self.zone_name))
        return super().run_info_from_dag_run(dag_run=dag_run)

    def iter_partition_dagrun_infos(self, *, earliest: datetime, latest: datetime) -> Iterator[DagRunInfo]:
        for month in which_month.backfill_months(earliest, latest, pendulum.now("UTC"), self.zone_name):
            # The UI shows this time in the browser's zone, where the month's first moment may be in the month before.
            yield self._run(month, month.start(self.zone_name) + timedelta(days=1))

    def generate_run_id(
        self, *, run_type: DagRunType, run_after: pendulum.DateTime, data_interval: DataInterval | None, **extra: Any
    ) -> str:
        """Such as `backfill__2014-03__9f2c41d7`. The parent's begin with a time that reads as another month."""
        return run_type.generate_run_id(
            suffix=f"{extra.get('partition_key') or run_after.isoformat()}__{secrets.token_hex(4)}"
        )

    def _run(self, month: Month, run_after: datetime) -> DagRunInfo:
        return DagRunInfo(
            run_after=pendulum.instance(run_after),
            data_interval=None,
            partition_date=pendulum.instance(month.start(self.zone_name)),
            partition_key=str(month),
        )

    def _scheduled_month(self, run: DagRunInfo | None) -> Month | None:
        """Airflow does not pass a run's type, but only a backfilled run is dated within its own month."""
        if run is None or run.partition_key is None:
            return None
        month = Month.parse(run.partition_key)
        return month if run.run_after >= month.end(self.zone_name) else None


class TimetablePlugin(AirflowPlugin):
    name = "ttp_pipeline"
    timetables = [MonthlyTimetable]  # noqa: RUF012 (the parent declares it an instance variable)
    listeners = [listener]  # noqa: RUF012
