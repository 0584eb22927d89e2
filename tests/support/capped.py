"""Run code that must refuse its input, in a process whose memory and processor time are capped."""

import subprocess
import sys

import pytest

# The caps are set after the imports, and count from what those took.
_PROGRAM = """
import resource, sys, time
from pathlib import Path
import psutil
from ttp_pipeline.errors import InputError
{imports}

path = Path(sys.argv[1])
before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 3 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + {cpu_s},) * 2)
try:
    {call}
except InputError as error:
    print(error)
assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb < 1000 * {memory_mb}
"""


def capped_refusal(imports, call, path, *, cpu_s=15, memory_mb=400):
    """The message of the InputError that the expression `call` raises on `path`."""
    if sys.platform != "linux":
        pytest.skip("the caps are Linux's")
    program = _PROGRAM.format(imports=imports, call=call, cpu_s=cpu_s, memory_mb=memory_mb)
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout
