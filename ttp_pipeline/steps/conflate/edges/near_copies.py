"""Where a junction offers two ways to make one move, such as a slip lane and the turn beside it, only one is allowed.

Links end in the middle of junctions and share their times out by length, so either way can look a second quicker than
the other, and each such junction would double the number of paths that seem worth keeping.

Each run that is forbidden here has a legal stand-in that costs strictly less. So the cheapest legal path between any
two places follows none of them, and every journey that was possible still is.
"""

from typing import NamedTuple

import numpy as np

from ttp_pipeline.network.arrays import is_among, ranges, stable_hash
from ttp_pipeline.network.components import distances_from
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.roads import Network
from ttp_pipeline.network.shapes import NEAR_COPY_M, stays_near
from ttp_pipeline.network.turns import Moves, legal_moves
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.process.compiled import inner_kernel, inner_subroutine
from ttp_pipeline.process.heap import drop_first, push
from ttp_pipeline.steps.conflate.edges.connectors import UNMEASURED_PRICE

_LONGEST_S = 60.0
"""At the speed limits: a large junction in a town, or an interchange on a motorway."""
_OWN_ROAD_M = 300.0
"""A measured way that is longer than this has times of its own, however close it runs to another."""
_MOST_ROUNDS = 6
_ROOTS_AT_ONCE = 4_096
_END = -1
_STATE_BITS = 25
"""A key of the heap is a cost and then a state, which settles ties."""


class _Streets(NamedTuple):
    """What the search knows of each edge."""

    cost: Floats
    time_s: Floats
    is_compared: Flags
    """Two ways are compared only if one of them has such an edge."""
    is_in_run: Flags
    first_vertex: Ints
    xyz: Floats


class _Tree(NamedTuple):
    """The cheapest ways from one edge. Each array has an entry per state."""

    parent: Ints
    """-1 if it was not reached."""
    elapsed_s: Floats
    is_compared: Flags
    reached: Ints
    keys: Ints
    queue: Ints
    way: Ints


def near_copy_runs(network: Network, routes: Runs, is_restricted: Flags, *, only_by_measured: bool = False) -> Runs:
    """The runs to forbid. None is part of a link's route.

    Forbidding a run can tempt a path into a small loop that gets round it, so the search goes on until none is found.
    `only_by_measured` leaves two unmeasured ways alone. They keep their order through an hour, so no best set of paths
    takes both, and on a city's side streets their rules would outnumber the edges.
    """
    rules, judge, count = network.runs.as_tuples(), _Judge(network, routes, is_restricted), len(is_restricted)
    streets = _Streets(
        judge.cost,
        network.speed_limit_time_s,
        judge.is_measured | (not only_by_measured),
        np.zeros(count, np.bool_),
        network.shapes.first,
        network.shapes.xyz,
    )
    runs: set[tuple[int, ...]] = set()
    roots, turns = _close_forks(network), np.empty(0, np.int64)
    tail, head, _, node_ids = network.topology
    if len(roots) and only_by_measured:
        to_measured_s = distances_from(head, tail, len(node_ids), streets.time_s, tail[judge.is_measured], _LONGEST_S)
        roots = roots[to_measured_s[head[roots]] <= _LONGEST_S]
    for _ in range(_MOST_ROUNDS):
        if not len(roots):
            break
        allowed = legal_moves(network.topology, Runs.of([*rules, *sorted(runs)])) if runs else judge.legal
        ways, cheapest = _rivals(judge.legal, allowed, roots, streets)
        copies, loops = set(judge.copies(ways, cheapest)), set(judge.loops(ways, cheapest, turns))
        fresh = _shortest(copies | loops, routes)
        runs |= fresh
        new = Runs.of(list(fresh - loops))
        turns = np.append(turns, (new.edges[:-1] * count + new.edges[1:])[np.diff(new.owners) == 0])
        streets.is_in_run[new.edges] = True
        roots = np.flatnonzero(np.isin(head, tail[Runs.of(list(fresh)).edges]))
        roots = roots[streets.is_in_run[roots] | np.isin(head[roots], tail[streets.is_in_run])]
    return Runs.of(sorted(runs))


def _close_forks(network: Network) -> Ints:
    """The edges into each junction at which two ways may part and yet stay near each other."""
    tail, head, _, node_ids = network.topology
    leaving, first, xyz = (
        Runs.grouped(np.arange(len(tail)), tail, len(node_ids)),
        network.shapes.first,
        network.shapes.xyz,
    )
    at, edge = ranges(leaving.first[tail], leaving.first[tail + 1])
    other, chord = leaving.edges[at], xyz[first[1:] - 1] - xyz[first[:-1]]
    # How far the end of one edge is from the straight line of the other, or from its start if it points away.
    ahead = (chord[edge] * chord[other]).sum(axis=1).clip(0) / ((chord[other] ** 2).sum(axis=1) + 1e-9)
    gap_m = np.linalg.norm(chord[edge] - ahead[:, None] * chord[other], axis=1)
    return np.flatnonzero(np.isin(head, tail[edge[(edge != other) & (gap_m < 2 * NEAR_COPY_M)]]))


class _Judge:
    """Decides what to forbid of some ways, each beside the cheapest one with the same first and last edge."""

    def __init__(self, network: Network, routes: Runs, is_restricted: Flags) -> None:
        self.legal, self._length_m = legal_moves(network.topology, network.runs), network.length_m
        self.is_measured = np.bincount(routes.edges, minlength=len(is_restricted)) > 0
        # Whole numbers add up exactly, and the last digits settle ties in the same way wherever they are met.
        cost_ms = np.ceil(np.where(self.is_measured, 1, UNMEASURED_PRICE) * network.speed_limit_time_s * 1e3)
        self.cost = cost_ms * 2**20 + stable_hash(np.arange(len(cost_ms))) % 2**12
        # Whether such an edge can be driven depends on more than the edges on either side of it.
        self._is_doubtful = is_restricted.copy()
        self._is_doubtful[network.runs.edges[np.diff(network.runs.first)[network.runs.owners] > 2]] = True

    def loops(self, ways: Runs, cheapest: Runs, turns: Ints) -> list[tuple[int, ...]]:
        """The ways that go round one of `turns`, each of which is an edge times the count of edges, plus the next."""
        entry, exit_ = ways.edges[ways.first[:-1]], ways.edges[ways.first[1:] - 1]
        is_loop = (np.diff(cheapest.first) == 2) & is_among(entry * len(self.cost) + exit_, turns)
        return ways.take(np.flatnonzero(is_loop & ~(self._is_doubtful[entry] & self._is_doubtful[exit_]))).as_tuples()

    def copies(self, ways: Runs, cheapest: Runs) -> list[tuple[int, ...]]:
        """The runs that shut each way for which the cheapest can stand in."""
        copy, kept = (_between(each.edges, each.first[:-1] + 1, each.first[1:] - 1) for each in (ways, cheapest))
        is_own_road = copy.all_of(self.is_measured) & (_sums(copy, self._length_m) > _OWN_ROAD_M)
        is_dearer = (np.diff(kept.first) > 0) & (_sums(copy, self.cost) > _sums(kept, self.cost))
        chosen = np.flatnonzero(is_dearer & ~is_own_road & kept.all_of(~self._is_doubtful))
        if not len(chosen):
            return []
        start, stop = ways.first[chosen], ways.first[chosen + 1]
        # The edges on either side are named only if they matter, so that a journey which ends here is bound too.
        edge, onto = self.legal.edge[self.legal.origin], self.legal.edge[self.legal.onto]
        low = start + self._meets_all(onto, edge, ways.edges[start + 1], kept.edges[kept.first[chosen]])
        high = stop - self._meets_all(edge, onto, ways.edges[stop - 2], kept.edges[kept.first[chosen + 1] - 1])
        is_lone = high - low == 1
        starts, stops = np.append(low - is_lone, low[is_lone]), np.append(high, stop[is_lone])
        return _between(ways.edges, starts, stops).as_tuples()

    def _meets_all(self, near: Ints, far: Ints, edges: Ints, stand_ins: Ints) -> Flags:
        """Whether each stand-in has a move with every edge that its edge has one with. A move joins near to far."""
        met = Runs.grouped(far, near, len(self.cost)).take(edges)
        is_met = is_among(stand_ins[met.owners] * len(self.cost) + met.edges, near * len(self.cost) + far)
        return np.asarray(np.bincount(met.owners[~is_met], minlength=len(edges)) == 0)


def _between(edges: Ints, starts: Ints, stops: Ints) -> Runs:
    return Runs(np.append(0, np.cumsum(stops - starts)), edges[ranges(starts, stops)[0]])


def _sums(runs: Runs, per_edge: Floats) -> Floats:
    return np.bincount(runs.owners, per_edge[runs.edges], len(runs.first) - 1).astype(np.float64)


def _shortest(runs: set[tuple[int, ...]], routes: Runs) -> set[tuple[int, ...]]:
    """Those that no link follows, and that hold no other such run."""
    listed = Runs.of(list(runs))
    listed = listed.take(np.delete(np.arange(len(runs)), listed.found_in(routes)[1]))
    outer, inner = listed.found_in(listed)
    return set(listed.take(np.delete(np.arange(len(listed.first) - 1), outer[outer != inner])).as_tuples())


def _rivals(legal: Moves, allowed: Moves, roots: Ints, streets: _Streets) -> tuple[Runs, Runs]:
    """Allowed ways from a root to some edge, and beside each the cheapest legal way.

    Either they stay near each other, or the first is a loop between two edges of forbidden runs.
    """
    best, other = (
        _Tree(np.full(n, -1), np.zeros(n), np.zeros(n, np.bool_), *np.empty((4, n), np.int64))
        for n in (len(legal.edge) + 1, len(allowed.edge) + 1)
    )
    found, room = [], np.empty(1 << 20, np.int64)
    for some in np.array_split(roots, len(roots) // _ROOTS_AT_ONCE + 1):
        while (size := _list_rivals(legal, allowed, some, streets, best, other, room)) > len(room):
            room = np.empty(2 * size, np.int64)
        found.append(room[:size].copy())
    edges = np.concatenate(found)
    stops = np.flatnonzero(edges == _END)
    starts = np.append(0, stops + 1)[:-1]
    return _between(edges, starts[::2], stops[::2]), _between(edges, starts[1::2], stops[1::2])


@inner_kernel
def _list_rivals(
    legal: Moves, allowed: Moves, roots: Ints, streets: _Streets, best: _Tree, other: _Tree, out: Ints
) -> int:
    """Write the ways in twos, each closed by _END. Returns their size, which may be more than there was room for."""
    size, first, xyz = 0, streets.first_vertex, streets.xyz
    for root in roots:
        best_count = _search(legal, streets, root, legal.first[root], legal.first[root + 1], best)
        for move in range(allowed.first[root], allowed.first[root + 1]):
            other_count = _search(allowed, streets, root, move, move + 1, other)
            for place in range(1, other_count):
                last = allowed.edge[other.reached[place]]
                before_copy, before_kept = other.parent[other.reached[place]], best.parent[last]
                if before_kept < 0 or last == root or before_copy == root:
                    continue
                if legal.edge[before_kept] == allowed.edge[before_copy]:
                    continue
                is_loop = before_kept == root
                if is_loop and not (streets.is_in_run[root] and streets.is_in_run[last]):
                    continue
                if not (is_loop or other.is_compared[before_copy] or best.is_compared[before_kept]):
                    continue
                copy = other.way[_trace(allowed, other, before_copy) :]
                kept = best.way[_trace(legal, best, before_kept) :]
                if is_loop or (stays_near(first, xyz, copy, kept) and stays_near(first, xyz, kept, copy)):
                    size = _write(out, _write(out, size, root, copy, last), root, kept, last)
            for place in range(other_count):
                other.parent[other.reached[place]] = -1
        for place in range(best_count):
            best.parent[best.reached[place]] = -1
    return size


@inner_subroutine
def _search(moves: Moves, streets: _Streets, root: int, start: int, stop: int, tree: _Tree) -> int:
    """Note the cheapest way to each state nearby that begins with one of the root's moves, and count those states."""
    parent, elapsed_s, is_compared, reached, keys, queue, _ = tree
    parent[root], elapsed_s[root], is_compared[root], reached[0], keys[0], queue[0] = root, 0.0, False, root, 0, root
    count = size = 1
    while size:
        so_far, state = keys[0] >> _STATE_BITS, queue[0]
        size = drop_first(keys, queue, size)
        if state != root:
            start, stop = moves.first[state], moves.first[state + 1]
        for at in range(start, stop):
            onto = moves.onto[at]
            # A state costs the same from wherever it is entered, so the first way to it is the cheapest.
            if parent[onto] < 0:
                edge, parent[onto], reached[count], count = moves.edge[onto], state, onto, count + 1
                elapsed_s[onto] = elapsed_s[state] + streets.time_s[edge]
                is_compared[onto] = is_compared[state] or streets.is_compared[edge]
                if elapsed_s[onto] <= _LONGEST_S:
                    size = push(keys, queue, size, (so_far + int(streets.cost[edge])) << _STATE_BITS | onto, onto)
    return count


@inner_subroutine
def _trace(moves: Moves, tree: _Tree, state: int) -> int:
    """End `tree.way` with the edges from the root, which is left out, to a state. Returns where they start."""
    place = len(tree.way)
    while tree.parent[state] != state:
        place -= 1
        tree.way[place], state = moves.edge[state], tree.parent[state]
    return place


@inner_subroutine
def _write(out: Ints, size: int, root: int, way: Ints, last: int) -> int:
    end = size + len(way) + 3
    if end <= len(out):
        out[size], out[end - 2], out[end - 1] = root, last, _END
        for place in range(len(way)):
            out[size + 1 + place] = way[place]
    return end
