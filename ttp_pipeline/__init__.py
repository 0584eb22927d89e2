"""Traffic-tolerant paths: the k routes that together stay closest to the fastest one, day after day."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ttp_pipeline.analysis.live import RankedPath, Ranking, Router
    from ttp_pipeline.analysis.trip import Destination, Planner, ReliableReach, Trip
    from ttp_pipeline.errors import InputError, TtpError
    from ttp_pipeline.pipeline import Summary, run_month
    from ttp_pipeline.solver import Solution, TrafficGraph, UnreachableTargetError, solve
    from ttp_pipeline.study import Study, load_study
    from ttp_pipeline.warehouse.views import open_results

__all__ = [
    "Destination",
    "InputError",
    "Planner",
    "RankedPath",
    "Ranking",
    "ReliableReach",
    "Router",
    "Solution",
    "Study",
    "Summary",
    "TrafficGraph",
    "Trip",
    "TtpError",
    "UnreachableTargetError",
    "load_study",
    "open_results",
    "run_month",
    "solve",
]

# Loaded on first use, so that `ttp --help` and DAG parsing do not pay for Numba or DuckDB.
_NAMES_BY_MODULE = {
    "errors": ("InputError", "TtpError"),
    "pipeline": ("Summary", "run_month"),
    "warehouse.views": ("open_results",),
    "analysis.live": ("RankedPath", "Ranking", "Router"),
    "analysis.trip": ("Destination", "Planner", "ReliableReach", "Trip"),
    "solver": ("Solution", "TrafficGraph", "UnreachableTargetError", "solve"),
    "study": ("Study", "load_study"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
