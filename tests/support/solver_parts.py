"""The solver's parts, put together for the tests that look at one of them."""

import numpy as np

from ttp_pipeline.solver.network import ArcGraph
from ttp_pipeline.solver.roads import Roads
from ttp_pipeline.solver.trip import TripSearch
from ttp_pipeline.solver.window import Layout, Window


def window_of(tails, heads, times, is_varying=None):
    """An edge that does not vary takes its first time throughout."""
    tails, heads, times = np.asarray(tails, np.int32), np.asarray(heads, np.int32), np.asarray(times, float)
    is_varying = np.ones(len(tails), bool) if is_varying is None else is_varying
    roads = Roads(ArcGraph(tails, heads, int(max(tails.max(), heads.max())) + 1))
    return Window.of_edges(Layout(roads, is_varying, times[:, 0]), times[is_varying])


def trip_of(case):
    return TripSearch(window_of(*case[:3]), case.source, case.target)
