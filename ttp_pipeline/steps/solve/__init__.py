"""The solve step: a batch of pairs and a month's windows in, Parquet files of routes and fastest times out."""

from ttp_pipeline.solver import warm_up
from ttp_pipeline.steps.solve.output import Output
from ttp_pipeline.steps.solve.step import MonthSolver, Pair, month_solver

__all__ = ["MonthSolver", "Output", "Pair", "month_solver", "warm_up"]
