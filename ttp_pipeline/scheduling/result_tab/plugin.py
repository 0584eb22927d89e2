"""Airflow finds this through the package's `airflow.plugins` entry point."""

from typing import Any

from airflow.plugins_manager import AirflowPlugin


class ResultTabPlugin(AirflowPlugin):
    name = "ttp_result_tab"

    def __init__(self) -> None:
        # The address is relative, so that it also holds for an Airflow under a path prefix.
        address = "ttp/result?dag_id={DAG_ID}&run_id={RUN_ID}"
        self.external_views = [{"name": "Result", "href": address, "destination": "dag_run", "url_route": "ttp-result"}]
        self.react_apps = [{"name": "ttp_own_dags", "bundle_url": "ttp/own_dags.js", "destination": "base"}]

    @property
    def fastapi_apps(self) -> list[Any]:  # type: ignore[override]
        """Every task loads the plugin, but only the API server asks for this and pays for its imports."""
        from ttp_pipeline.scheduling.result_tab.app import app

        return [{"name": self.name, "app": app, "url_prefix": "/ttp"}]
