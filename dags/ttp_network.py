"""`ttp_<name>_network`, for each study in TTP_STUDIES."""

from airflow.sdk import DAG, task

from ttp_pipeline.scheduling.failures import DOWNLOAD_RETRIES, RETRIES, plain_failures
from ttp_pipeline.scheduling.studies import configured_roster, dag_id
from ttp_pipeline.study import Study

DOC = """
Downloads the map again and matches the links to it. It runs only when triggered.

Later monthly runs use the new network. Published months keep the one that they were solved on.
"""


def define(study: Study) -> None:
    @task(retries=DOWNLOAD_RETRIES)
    def refresh_network() -> None:
        """Pull the links and a fresh map, then conflate them."""
        from ttp_pipeline import pipeline

        with plain_failures():
            pipeline.refresh_network(study)

    with DAG(
        dag_id(study, "network"),
        description=f"A fresh map and conflation for {study.name}",
        doc_md=DOC,
        schedule=None,
        catchup=False,
        max_active_runs=1,
        default_args=RETRIES,
        tags={"ttp"},
    ):
        refresh_network()


for configured in configured_roster().studies:
    define(configured)
