"""The true fastest driven times, by a time-dependent Dijkstra over legal moves."""

import heapq

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.turns import Topology, legal_moves
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.storage.database import Connection
from ttp_pipeline.traffic import QUARTER_HOUR_S, MonthTimes, cross, packed

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


def fastest_driven_s(results: Connection, month: str, times: MonthTimes, columns: Ints) -> pd.DataFrame:
    """Solved pairs x departures. It is exact because leaving later never arrives sooner."""

    def rows(table: str, names: str) -> pd.DataFrame:
        return results.table(table).filter(f"month = '{month}'").select(names).order("1").df()

    edges = rows("edges", "edge_id, from_node, to_node, reverse_edge_id")
    first, forbidden = packed(rows("forbidden_turns", "edge_ids")["edge_ids"].tolist())
    node_ids, (tail, head) = np.unique(edges[["from_node", "to_node"]].to_numpy().T, return_inverse=True)
    number = pd.Index(edges["edge_id"]).get_indexer
    moves = legal_moves(
        Topology(tail, head, number(edges["reverse_edge_id"]), node_ids), Runs(first, number(forbidden))
    )
    states = (moves.first, moves.onto, times.row_of_edge[moves.edge], times.scale_of_edge[moves.edge])
    fastest_s = {}
    for pair_id, source, target in rows("pairs", "pair_id, source_node, target_node").dropna().to_numpy():
        ends = np.flatnonzero(node_ids[tail] == source), node_ids[head[moves.edge]] == target
        fastest_s[pair_id] = [
            _earliest_arrival_s(*states, times.times_s, times.is_observed, *ends, leave_s) - leave_s
            for leave_s in columns * float(QUARTER_HOUR_S)
        ]
    return pd.DataFrame.from_dict(fastest_s, orient="index", columns=columns)


@kernel
def _earliest_arrival_s(
    first: Ints,
    onto: Ints,
    rows: NDArray[np.int32],
    scales: Floats,
    times_s: Floats,
    is_observed: NDArray[np.bool_],
    starts: Ints,
    is_end: NDArray[np.bool_],
    leave_s: float,
) -> float:
    queue = [(cross(times_s, is_observed, rows[state], scales[state], leave_s)[0], state) for state in starts]
    heapq.heapify(queue)
    # An edge takes as long whichever way it is entered, so the first to reach a state leaves it first too.
    is_reached = np.zeros(len(rows), np.bool_)
    is_reached[starts] = True
    while queue:
        clock_s, state = heapq.heappop(queue)
        if is_end[state]:
            return clock_s
        for after in onto[first[state] : first[state + 1]]:
            if not is_reached[after]:
                is_reached[after] = True
                heapq.heappush(queue, (cross(times_s, is_observed, rows[after], scales[after], clock_s)[0], after))
    return np.inf
