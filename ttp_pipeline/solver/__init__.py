"""The k traffic-tolerant paths problem: arrays in, paths out. docs/background/methods.md explains the methods."""

from ttp_pipeline.solver.batch import BatchSolver, HourTimes, RoadGraph, Solved, warm_up
from ttp_pipeline.solver.graph import TrafficGraph, solve
from ttp_pipeline.solver.methods import Solution
from ttp_pipeline.solver.trip import UnreachableTargetError

__all__ = [
    "BatchSolver",
    "HourTimes",
    "RoadGraph",
    "Solution",
    "Solved",
    "TrafficGraph",
    "UnreachableTargetError",
    "solve",
    "warm_up",
]
