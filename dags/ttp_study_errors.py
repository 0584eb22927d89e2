"""Shows each study that does not load as an Airflow import error.

It is a file of its own because a file that raises loses all of its DAGs.
"""

from ttp_pipeline.errors import InputError
from ttp_pipeline.scheduling.studies import configured_roster

if problems := configured_roster().problems:
    raise InputError("\n".join(problems))
