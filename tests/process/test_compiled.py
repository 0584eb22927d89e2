import os
import subprocess
import sys

NOWHERE_TO_CACHE = """
from numba.core.caching import _CacheLocator
def refuse(self): raise PermissionError
_CacheLocator.ensure_cache_path = refuse
"""
RUN_A_KERNEL = """
import logging, sys
import numpy as np
from ttp_pipeline.traffic import cross
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message)s")
print(cross(np.array([[20.0]]), np.array([[True]]), 0, 0.5, 5.0)[0])
"""


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_every_kernel_of_the_package_copes_with_nowhere_to_cache_it():
    every_kernel = """
import importlib, pathlib, re
import ttp_pipeline
from numba.extending import is_jitted
root = pathlib.Path(ttp_pipeline.__file__).parent
for file in root.rglob("*.py"):
    if re.search("import.* numba|from numba|process.compiled", file.read_text(encoding="utf-8")):
        module = importlib.import_module(".".join(file.relative_to(root.parent).with_suffix("").parts))
        for value in filter(is_jitted, vars(module).values()):
            print(value.__module__, value.stats.cache_path)
"""
    *kernels, _, result = python(NOWHERE_TO_CACHE + every_kernel + RUN_A_KERNEL)
    assert {line.split()[1] for line in kernels} == {"None"}
    assert any(line.startswith("ttp_pipeline.steps.conflate.") for line in kernels)
    assert result == "15.0"


def test_the_log_says_when_it_compiles_and_not_when_it_loads(tmp_path):
    first, second = (python(RUN_A_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first[0].startswith("Compiling")
    assert first[1:] == second == ["15.0"]
