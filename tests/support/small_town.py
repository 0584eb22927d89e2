"""A town that a test may change, small enough to run in a second."""

import pandas as pd

from ttp_pipeline.demo import write_town
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse.layout import SCHEMAS

MARCH = "2024-03"
# The town forbids no turn, and has no corridors or demand.
_EMPTY = {"forbidden_turns", "month_faults"}  # The town forbids no turn, and its feed need have no fault.
FILLED_TABLES = {table for table, schema in SCHEMAS.items() if not schema.is_optional} - _EMPTY


class SmallTown:
    def __init__(self, folder, **shape):
        self.study_file = write_town(folder, **{"blocks": 4, "pairs": 3, "hours": [8], "k": [2]} | shape)
        self.inputs, self.warehouse = folder / "inputs", folder / "warehouse"

    def study(self, **options):
        return load_study(self.study_file, **{"workers": 1} | options)

    def run(self, month=MARCH, **options):
        return run_month(self.study(**options), month)

    def set(self, section, line):
        """Add or replace one key of the study file."""
        key, header = line.partition("=")[0], f"[{section}]"
        lines = [each for each in self.study_file.read_text().splitlines() if not each.startswith(key)]
        lines += [] if header in lines else [header]
        lines.insert(lines.index(header) + 1, line)
        self.study_file.write_text("\n".join(lines) + "\n")

    def edit_readings(self, edit, month=MARCH):
        """Replace the readings by `edit(readings, local_times)`."""
        path = self.inputs / f"readings-{month}.parquet"
        readings = pd.read_parquet(path)
        edit(readings, readings["time"].dt.tz_convert("Europe/London").dt).to_parquet(path, index=False)
