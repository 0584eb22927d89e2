"""Prints, as JSON, what Airflow makes of the DAG folder.

It runs in a process of its own, since importing Airflow takes over the logging and the warning filters.
"""

import json
import os
import sys
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import pendulum
from airflow.dag_processing.dagbag import DagBag
from airflow.serialization.serialized_objects import DagSerialization

NOW = pendulum.datetime(2013, 11, 20)


def describe_tasks(dag):
    return {
        task.task_id: {
            "upstream": sorted(task.upstream_task_ids),
            "doc": task.doc_md,
            "retries": task.retries,
            "mode": getattr(task, "mode", None),
            "assets": [asset.name for asset in task.outlets],
        }
        for task in dag.tasks
    }


def describe_schedule(dag):
    """Asks the DAG as the scheduler holds it: stored, and read back through the plugin."""
    stored = DagSerialization.from_dict(json.loads(json.dumps(DagSerialization.to_dict(dag))))
    with patch("pendulum.now", return_value=NOW):
        scheduled = [stored.next_dagrun_info(last_automated_run_info=None)]
        for _ in range(2):
            scheduled.append(stored.next_dagrun_info(last_automated_run_info=scheduled[-1]))
        bounds = datetime(2012, 12, 1, tzinfo=UTC), datetime(2013, 2, 1, tzinfo=UTC)
        backfilled = list(stored.iter_dagrun_infos_between(*bounds))
        after_backfill = stored.next_dagrun_info(last_automated_run_info=backfilled[-1])
    return {
        "type": DagSerialization.to_dict(dag)["dag"]["timetable"]["__type"],
        "scheduled": [[run.partition_key, f"{run.run_after.astimezone(UTC):%Y-%m-%d %H:%M}"] for run in scheduled],
        "backfilled": [run.partition_key for run in backfilled],
        "after_backfill": after_backfill.partition_key,
        "keys_match_dates": all(
            stored.timetable.resolve_partition_date(run.partition_key) == run.partition_date
            for run in scheduled + backfilled
        ),
    }


if __name__ == "__main__":
    loaded_by_airflow = set(sys.modules)
    bag = DagBag()
    description = {
        "imported": sorted({name.partition(".")[0] for name in set(sys.modules) - loaded_by_airflow}),
        "import_errors": list(bag.import_errors.values()),
        "tasks": {dag_id: describe_tasks(dag) for dag_id, dag in bag.dags.items()},
        "schedules": {dag_id: describe_schedule(dag) for dag_id, dag in bag.dags.items() if dag.params},
    }
    from ttp_pipeline.scheduling.dag_files import write_dag_files

    os.environ["TTP_PLAIN_TIMETABLE"] = "1"
    installed = DagBag(write_dag_files(Path(sys.argv[1]).with_name("own"))[0].parent)
    errors = [Path(name).name for name in installed.import_errors]
    description["installed"] = {"dags": sorted(installed.dags), "errors": errors}
    description["plain"] = describe_schedule(installed.dags["ttp_past_monthly"])
    Path(sys.argv[1]).write_text(json.dumps(description))
