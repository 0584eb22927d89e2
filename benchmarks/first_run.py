"""Time `ttp demo` with nothing compiled, and then again. Run `python -m benchmarks.first_run`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.pipeline.watch import children_cpu_s


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="ttp-benchmark-") as folder:
        environment, seconds = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}, []
        for name in ("First", "Second"):
            started, cpu_before_s = time.perf_counter(), children_cpu_s()
            command = [sys.executable, "-m", "ttp_pipeline", "demo", f"--out={Path(folder, name)}"]
            subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
            seconds.append(time.perf_counter() - started)
            print(f"{name} demo: {seconds[-1]:.1f} s, and {children_cpu_s() - cpu_before_s:.1f} s of CPU", flush=True)
    print(f"Ratio: {seconds[0] / seconds[1]:.1f}")


if __name__ == "__main__":
    main()
