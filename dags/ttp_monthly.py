"""`ttp_<name>_monthly`, for each study in TTP_STUDIES."""

from airflow.sdk import DAG, Param, task

from ttp_pipeline.scheduling import monthly_tasks
from ttp_pipeline.scheduling.assets import late_events, table_assets
from ttp_pipeline.scheduling.failures import DOWNLOAD_RETRIES, RETRIES, waiting_settings
from ttp_pipeline.scheduling.studies import MOST_ACTIVE_RUNS, configured_roster, dag_id
from ttp_pipeline.scheduling.timetable import monthly_schedule
from ttp_pipeline.study import Study

DOC = """
Solves one month and publishes its tables. On day {day} it runs the month before, in {timezone}.

- **One month:** Trigger, Single Run, and fill in Month.
- **Several months:** Trigger, Backfill, and pick any date in the first month and any in the last.
- **A run's Result tab** has its month, its summary and its report, or why it waits or failed.
- **A run is green only if it published.** After a failure the month's earlier results stay.
"""

MONTH = Param(
    None,
    type=["null", "string"],
    # Airflow's refusal quotes the pattern, so it begins with words, which can match nothing.
    pattern=r"a year and a month, such as 2014-03 ^|^ *([12][0-9]{3}-(0?[1-9]|1[0-2]))? *$",
    title="Month",
    description="The month of a single run, such as 2014-03. Leave it empty in a backfill.",
)
ACCEPT_PARTIAL = Param(
    False,
    type="boolean",
    title="Accept a partial month",
    description="Publish the month as it is, even if more readings may come or a fuller month is published. "
    'In a backfill, also tick "Override parameters on existing runs".',
)


def define(study: Study) -> None:
    @task.sensor(mode="reschedule", retries=DOWNLOAD_RETRIES, **waiting_settings(study))
    def pull() -> bool:
        """Fetch the readings, the links and the map. Waits while the month's files are not published."""
        return monthly_tasks.pull(study)

    @task.sensor(mode="reschedule", retries=DOWNLOAD_RETRIES, **waiting_settings(study))
    def clean() -> bool:
        """Check the readings, and average them by link and 15 minutes. Waits until the month is whole."""
        return monthly_tasks.clean(study)

    @task
    def conflate() -> None:
        """Match the feed's links to the map's directed edges."""
        monthly_tasks.conflate(study)

    @task
    def estimate() -> None:
        """Set faulty readings aside, fill the gaps, and lay the links' times on the edges."""
        monthly_tasks.estimate(study)

    @task(task_id="slice")
    def slice_windows() -> list[monthly_tasks.BatchTicket]:
        """Apply the gate, cut one window per hour, and deal the pairs into batches."""
        return monthly_tasks.slice_windows(study)

    @task(
        doc_md="Choose the paths of one batch of pairs, for every hour, method and k, and measure them.",
        map_index_template="{{ task.op_kwargs.batch.label }}",
    )
    def solve(batch: monthly_tasks.BatchTicket) -> None:
        monthly_tasks.solve(study, batch)

    @task
    def measure() -> None:
        """Join the batches' errors, journeys and reliability, and measure the links and the corridors."""
        monthly_tasks.measure(study)

    @task(outlets=table_assets(study))
    def publish() -> str:
        """Replace the month's tables, all at once. The log ends with a summary of the month."""
        return monthly_tasks.publish(study)

    @task(outlets=[late_events(study)])
    def confirm() -> None:
        """Fail the run unless it has published. If it was called off too late, send its events and write its report."""
        monthly_tasks.confirm(study)

    @task
    def discard() -> None:
        """Remove the run's work files, after a failure too."""
        monthly_tasks.discard(study)

    @task
    def report() -> None:
        """Write the month's HTML report into the warehouse's `reports` folder."""
        monthly_tasks.report(study)

    with DAG(
        dag_id(study, "monthly"),
        description=f"Traffic-tolerant paths for {study.name}, one month a run",
        doc_md=DOC.format(day=study.schedule.day, timezone=study.timezone),
        **monthly_schedule(study),
        max_active_runs=MOST_ACTIVE_RUNS,
        params={"month": MONTH, "accept_partial": ACCEPT_PARTIAL},
        # Later tasks go first, so that months which only wait do not hold up one that can be finished.
        default_args=RETRIES | {"weight_rule": "upstream"},
        tags={"ttp"},
    ):
        batches = pull() >> clean() >> conflate() >> estimate() >> slice_windows()
        solved = solve.expand(batch=batches)
        published = solved >> measure() >> publish()
        # `solved` too, or one failed batch would let the clean-up start under the others.
        [solved, published] >> discard().as_teardown()
        # Only a teardown still runs after a run is marked as failed.
        [published, published >> report()] >> confirm().as_teardown(on_failure_fail_dagrun=True)


for configured in configured_roster().studies:
    define(configured)
