import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

from tests.support import oracle
from tests.support.solver_parts import trip_of
from ttp_pipeline.solver import distances
from ttp_pipeline.solver.exact import pricing


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_importing_the_solver_loads_nothing_else():
    loaded = python("import sys; from ttp_pipeline import TrafficGraph, solve; print(*sys.modules)").split()
    assert not {"geopandas", "osmnx", "airflow", "duckdb", "pandas"} & set(loaded)
    assert {name.split(".")[1] for name in loaded if name.startswith("ttp_pipeline.")} == {"solver", "process"}


def test_after_warm_up_no_solve_needs_another_kernel():
    # Counting loaded signatures gives the same answer whatever the disk cache holds.
    code = """
import sys
from numba.extending import is_jitted
from tests.support import oracle
from ttp_pipeline.solver import warm_up
from ttp_pipeline.solver import TrafficGraph, solve
from ttp_pipeline.solver.methods import METHODS

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("ttp_pipeline.solver.")]
    kernels = [value for module in modules for value in vars(module).values() if is_jitted(value)]
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.signatures}

warm_up()
warmed = loaded()
graph = TrafficGraph(*oracle.grid_case(0, side=9, instant_count=40)[:3])
for method in METHODS:
    for target in (1, 80):
        solve(graph, 0, target, 5, method, work_limit=10**8)
print(len(warmed) > 10, sorted(name for name, _ in loaded() - warmed))
"""
    assert python(code) == "True []"


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_the_inner_loops_use_vector_lanes():
    trip = trip_of(oracle.grid_case(0, side=3, instant_count=8))
    labels = pricing.Prefixes(np.zeros((2, 8)), *np.zeros((3, 2), np.int32))
    for kernel, arguments in [
        (distances.relax_arc, (trip.times, 0, np.zeros(8), np.zeros((1, 8)), 0, 0.0, np.zeros(8))),
        (pricing.extend_label, (trip.corridor, trip.times, labels, 0, 0, 0.0, 1)),
    ]:
        fresh = numba.njit(fastmath={"reassoc", "nsz"})(kernel)
        fresh(*arguments)
        assert re.search(r"addpd", fresh.inspect_asm(fresh.signatures[0]))
