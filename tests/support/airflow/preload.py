"""An Airflow plugin that imports the pipeline once in the scheduler, whose forks then run each task without delay."""

import sys

if "scheduler" in sys.argv:
    import ttp_pipeline.analysis.report
    import ttp_pipeline.pipeline  # noqa: F401
