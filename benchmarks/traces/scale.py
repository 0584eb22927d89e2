"""Usage: python -m benchmarks.traces.scale STUDY MONTH [--copies N]

Runs a study of traces in Parquet, and again with each vehicle copied N times, a little later and a little aside.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from ttp_pipeline.months import Month
from ttp_pipeline.storage.database import connect, identifier, literal
from ttp_pipeline.study import load_study


def main(arguments: list[str] | None = None) -> None:
    """Print the CPU time and the peak memory of `ttp run` with one worker, in Markdown."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.traces.scale", description="Multiply a fleet.")
    parser.add_argument("study", type=Path, help="its readings must be one Parquet file, with seconds since 1970")
    parser.add_argument("month", type=Month.parse)
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 10])
    options = parser.parse_args(arguments)
    study = load_study(options.study)
    start_s, end_s = (each(study.timezone).timestamp() for each in (options.month.start, options.month.end))
    vehicle = identifier(str(study.traffic.columns.get("vehicle_id", "vehicle_id")))
    print("| Fixes | CPU time | Peak memory |\n|--:|--:|--:|")
    for copies in options.copies:
        with tempfile.TemporaryDirectory(prefix="ttp-benchmark-") as scratch, connect(study) as connection:
            fixes, study_file = Path(scratch) / "fixes.parquet", Path(scratch) / "study.toml"
            changed = f"{vehicle} || '-' || range AS {vehicle}, time + 7 * range AS time, lon + 1e-5 * range AS lon"
            rows = f"SELECT fixes.* REPLACE ({changed}) FROM {literal(str(study.folder / study.traffic.readings[0]))}"
            rows += f" AS fixes, range({copies}) WHERE time >= {start_s} AND time < {end_s}"
            ((count,),) = connection.execute(f"COPY ({rows}) TO {literal(str(fixes))}").fetchall()
            text = options.study.read_text()
            for key, path in {"readings": fixes, "source": study.folder / str(study.network.source)}.items():
                text = re.sub(rf"(?m)^{key} = .*", f"{key} = {json.dumps(path.as_posix())}", text)
            study_file.write_text(text)
            command = [
                sys.executable,
                "-m",
                "ttp_pipeline",
                "run",
                str(study_file),
                f"--month={options.month}",
                "--workers=1",
            ]
            with subprocess.Popen(command, stdout=sys.stderr) as process:
                _, status, usage = os.wait4(process.pid, 0)
            if status:
                raise RuntimeError("ttp run failed")
            print(
                f"| {count:,} | {usage.ru_utime + usage.ru_stime:.0f} s | {usage.ru_maxrss / 2**20:.2f} GB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
