"""`ttp_<name>_collect`, for each study in TTP_STUDIES that has a `collect.url`."""

from datetime import UTC, datetime, timedelta

from airflow.sdk import DAG, task

from ttp_pipeline.scheduling.failures import plain_failures
from ttp_pipeline.scheduling.studies import configured_roster, dag_id
from ttp_pipeline.study import Study

DOC = """
Polls the live feed once a run, as `ttp collect --once` does. The monthly DAG reads what it stores.

One failed poll is recorded, and leaves the run green. A run is red if the feed has stopped or frozen for
`collect.stale_after_minutes`, or refuses the credentials. `ttp collect STUDY --status` shows the month's coverage.
"""
# A poll that hangs must not hold up the later ones, but the first of a new day also compacts the day before.
TIMEOUT = timedelta(minutes=30)


def define(study: Study) -> None:
    @task(retries=0, execution_timeout=TIMEOUT, priority_weight=1000)
    def poll() -> None:
        """Poll the feed, and store what came of it. The next run is the retry."""
        from ttp_pipeline.scheduling.collecting import poll_feed

        with plain_failures():
            poll_feed(study)

    with DAG(
        dag_id(study, "collect"),
        description=f"Poll the live feed of {study.name}",
        doc_md=DOC,
        schedule=timedelta(seconds=study.collect.every_s),
        start_date=datetime(2020, 1, 1, tzinfo=UTC),
        catchup=False,
        max_active_runs=1,
        tags={"ttp"},
    ):
        poll()


for configured in configured_roster().studies:
    if configured.collect.url:
        define(configured)
