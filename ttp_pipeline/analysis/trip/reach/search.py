"""How far along each edge a vehicle gets in time. Leaving later never arrives sooner, so Dijkstra's search is exact."""

import heapq

import numpy as np

from ttp_pipeline.network.roads import Cut
from ttp_pipeline.network.turns import legal_moves
from ttp_pipeline.process.arrays import Flags, Floats, Indices, Ints
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.traffic import QUARTER_HOUR_S, MonthTimes, cross


class TimedSearch:
    """Searches from some nodes of a cut network, by legal turns and at each quarter hour's times."""

    def __init__(self, cut: Cut, times: MonthTimes, node_ids: list[int]) -> None:
        network, self._times = cut.network, times
        self._moves = legal_moves(network.topology, network.runs)
        self._rows, self._scales = times.row_of_edge[cut.parent], times.scale_of_edge[cut.parent] * cut.share
        self._starts = np.flatnonzero(np.isin(network.from_node, node_ids))
        # A near copy is no way through, but its own last edge can be driven on like any other.
        stops = network.runs.first[1:][network.is_near_copy]
        self._copy_ends = network.runs.edges[np.column_stack([stops - 2, stops - 1])]

    def run(self, column: int, limit_s: float) -> tuple[Floats, Floats]:
        """Leave at the start of a column. Per edge: the share of it covered in time, and the seconds to its end.

        The seconds are infinite where they would be over the limit.
        """
        moves, times, leave_s = self._moves, self._times, float(column * QUARTER_HOUR_S)
        shares, left_s = np.zeros(len(self._rows)), np.full(len(self._rows), np.inf)
        _search(
            moves.first,
            moves.onto,
            moves.edge,
            self._starts,
            self._copy_ends,
            self._rows,
            self._scales,
            times.times_s,
            times.is_observed,
            leave_s,
            leave_s + limit_s,
            shares,
            left_s,
        )
        return shares, left_s - leave_s


@kernel
def _search(
    first: Ints,
    onto: Ints,
    edge_of_state: Ints,
    starts: Ints,
    copy_ends: Ints,
    rows: Indices,
    scales: Floats,
    times_s: Floats,
    is_observed: Flags,
    leave_s: float,
    deadline_s: float,
    shares: Floats,
    left_s: Floats,
) -> None:
    entered_s = np.full(len(edge_of_state), np.inf)
    entered_s[starts] = leave_s
    queue = [(leave_s, state) for state in starts]
    while queue:
        clock_s, state = heapq.heappop(queue)
        if clock_s > entered_s[state]:
            continue
        edge = edge_of_state[state]
        clock_s = _drive(times_s, is_observed, rows[edge], scales[edge], clock_s, deadline_s, edge, shares, left_s)
        for move in range(first[state], first[state + 1]):
            if clock_s <= deadline_s and clock_s < entered_s[onto[move]]:
                entered_s[onto[move]] = clock_s
                heapq.heappush(queue, (clock_s, onto[move]))
    for copy in range(len(copy_ends)):
        clock_s, edge = left_s[copy_ends[copy, 0]], copy_ends[copy, 1]
        if clock_s <= deadline_s:
            _drive(times_s, is_observed, rows[edge], scales[edge], clock_s, deadline_s, edge, shares, left_s)


@kernel
def _drive(
    times_s: Floats,
    is_observed: Flags,
    row: int,
    scale: float,
    entered_s: float,
    deadline_s: float,
    edge: int,
    shares: Floats,
    left_s: Floats,
) -> float:
    """Record how much of an edge is covered by the deadline, and return when its end is reached."""
    end_s, _ = cross(times_s, is_observed, row, scale, entered_s)
    if end_s <= deadline_s:
        shares[edge], left_s[edge] = 1.0, min(left_s[edge], end_s)
        return end_s
    share, clock_s = 0.0, entered_s
    while clock_s < deadline_s:
        quarter = int(clock_s / QUARTER_HOUR_S)
        until_s = min((quarter + 1.0) * QUARTER_HOUR_S, deadline_s)
        share, clock_s = share + (until_s - clock_s) / (scale * times_s[row, quarter]), until_s
    shares[edge] = max(shares[edge], min(share, 1.0))
    return end_s
