"""The k traffic-tolerant paths problem: arrays in, paths out. docs/methods.md explains the methods and files."""

from ttp_pipeline.solver.graph import TrafficGraph
from ttp_pipeline.solver.solution import Solution, solve
from ttp_pipeline.solver.trip import UnreachableTargetError

__all__ = ["Solution", "TrafficGraph", "UnreachableTargetError", "solve"]
