"""Run `ttp run` as a user would, and watch its time and memory from outside."""

import os
import re
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.pipeline.feed import MONTH

_SAMPLE_EVERY_S = 0.1


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_gb: float
    """Resident memory summed over all processes, so shared libraries and mapped files count once per process."""
    cpu_s: float = 0.0
    """User and system time of all processes. Only the total has it."""
    peak_once_gb: float = 0.0
    """As `peak_gb`, but with the mapped files of only the process that has most. Only the total has it."""


def watch_run(study_file: Path, warehouse: Path | str, python: str = sys.executable) -> dict[str, Usage]:
    """Each step's usage, and under `total` the whole command's, its start-up included."""
    command = [
        python,
        "-P",
        "-m",
        "ttp_pipeline",
        "run",
        str(study_file),
        f"--month={MONTH}",
        f"--warehouse={warehouse}",
    ]
    steps: dict[str, Usage] = {}
    samples_gb, once_gb, log = [0.0], [0.0], []
    started, cpu_before_s = time.perf_counter(), children_cpu_s()
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        finished = threading.Event()
        threading.Thread(target=_sample, args=(process, samples_gb, once_gb, finished), daemon=True).start()
        step_start = 0
        for line in process.stderr:
            log.append(line)
            if found := re.search(r"(\w+) took ([\d.]+) s", line):
                # A feed of speeds is conflated within `clean`, and so logs that step twice.
                before = steps.get(found[1], Usage(0, 0))
                steps[found[1]] = Usage(before.seconds + float(found[2]), max(before.peak_gb, *samples_gb[step_start:]))
                step_start = len(samples_gb) - 1
        finished.set()
    if process.returncode:
        raise RuntimeError(f"ttp run failed:\n{''.join(log)}")
    total = Usage(time.perf_counter() - started, max(samples_gb), children_cpu_s() - cpu_before_s, max(once_gb))
    return steps | {"total": total}


def children_cpu_s() -> float:
    """Of all the processes that this one has started and that have ended."""
    return os.times().children_user + os.times().children_system


def _sample(process: psutil.Process, samples_gb: list[float], once_gb: list[float], finished: threading.Event) -> None:
    while not finished.wait(_SAMPLE_EVERY_S):
        with suppress(psutil.Error):
            sizes = [each.memory_info() for each in (process, *process.children(True))]
            samples_gb.append(sum(size.rss for size in sizes) / 1e9)
            once_gb.append(samples_gb[-1] - sum(sorted(getattr(size, "shared", 0) for size in sizes)[:-1]) / 1e9)
