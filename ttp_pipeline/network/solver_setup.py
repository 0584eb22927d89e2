"""The one way in which a network is handed to the solver, for a month's pairs and for a single trip."""

from collections.abc import Iterable

from ttp_pipeline.network.shapes import Shapes
from ttp_pipeline.network.turns import TurnGraph
from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.solver import BatchSolver, HourTimes, RoadGraph


def solver_on(
    turns: TurnGraph,
    shapes: Shapes,
    is_measured: Flags,
    speed_limit_time_s: Floats,
    training: Iterable[tuple[int, HourTimes]],
    *,
    shuffles: bool = True,
) -> BatchSolver:
    """A solver of legal paths, whose ends `turns.ends` gives. `training` has the measured edges' times by hour."""
    arcs = turns.tails, turns.heads
    graph = RoadGraph(
        *arcs, is_measured, speed_limit_time_s, turns.edge_of_arc, turns.junction_of_node, shapes.is_near_copy
    )
    return BatchSolver(graph, training, shuffles=shuffles)
