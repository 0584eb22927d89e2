"""An Airflow plugin that keeps a month's solves running for as long as a file of that name lies beside it."""

import time
from pathlib import Path

from airflow.listeners import hookimpl
from airflow.plugins_manager import AirflowPlugin


class Holder:
    @hookimpl
    def on_task_instance_running(self, previous_state, task_instance):
        while task_instance.task_id == "solve" and any(
            hold.stem in task_instance.run_id for hold in Path(__file__).parent.glob("*.hold")
        ):
            time.sleep(0.5)


class HoldSolves(AirflowPlugin):
    name = "hold_solves"
    listeners = (Holder(),)
