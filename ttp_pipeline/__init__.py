"""Traffic-tolerant paths: the k routes that together stay closest to the fastest one, day after day."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ttp_pipeline.errors import InputError
    from ttp_pipeline.solver import Solution, TrafficGraph, UnreachableTargetError, solve
    from ttp_pipeline.study import Study, load_study

__all__ = ["InputError", "Solution", "Study", "TrafficGraph", "UnreachableTargetError", "load_study", "solve"]

# Loaded on first use, so that `ttp --help` and DAG parsing do not pay for Numba or DuckDB.
_MODULE_OF = {
    "InputError": "errors",
    "Solution": "solver",
    "Study": "study",
    "TrafficGraph": "solver",
    "UnreachableTargetError": "solver",
    "load_study": "study",
    "solve": "solver",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
