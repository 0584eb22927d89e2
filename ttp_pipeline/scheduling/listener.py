"""Two things that Airflow's forms get wrong for a monthly DAG, put right by the scheduler as it starts each run."""

from contextlib import suppress
from typing import TYPE_CHECKING

from airflow.listeners import hookimpl

from ttp_pipeline.errors import InputError
from ttp_pipeline.scheduling.studies import MOST_ACTIVE_RUNS, is_monthly_dag
from ttp_pipeline.scheduling.which_month import month_of_run

if TYPE_CHECKING:
    from airflow.models.dagrun import DagRun


@hookimpl
def on_dag_run_running(dag_run: "DagRun") -> None:
    """The changes are saved with the run's new state."""
    if not is_monthly_dag(dag_run.dag_id):
        return
    if dag_run.partition_key is None:
        # A backfill finds a month's runs by their partition, and the list of runs shows it.
        with suppress(InputError):
            key = str(month_of_run((dag_run.conf or {}).get("month"), None))
            dag_run.partition_date = dag_run.get_dag().timetable.resolve_partition_date(key)
            dag_run.partition_key = key
    # The form's default. A waiting run counts as active, so one late month would hold up all the others.
    if dag_run.backfill and dag_run.backfill.max_active_runs == 1:
        dag_run.backfill.max_active_runs = MOST_ACTIVE_RUNS
