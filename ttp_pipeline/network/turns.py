"""Graphs in which every path is legal: it never goes straight back, and follows no forbidden run of edges."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ttp_pipeline.network.arrays import group_starts, ranges, stable_hash
from ttp_pipeline.network.components import reached, weak_components
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.process.arrays import Flags, Ints


class Topology(NamedTuple):
    """Edges and junctions are numbered from 0, the junctions in the order of their ids."""

    tail: Ints
    head: Ints
    reverse: Ints
    """The same road in the other direction, or -1."""
    node_ids: Ints


class Moves(NamedTuple):
    """From state `s` a driver may go on to the states `onto[first[s] : first[s + 1]]`.

    A state is the edge just driven, with as much of what came before as a forbidden run depends on. State `e` is edge
    `e` with nothing before it.
    """

    first: Ints
    onto: Ints
    edge: Ints
    """Per state."""

    @property
    def origin(self) -> Ints:
        """The state that each move starts from."""
        return np.repeat(np.arange(len(self.edge)), np.diff(self.first))


def legal_moves(topology: Topology, forbidden: Runs) -> Moves:
    """The Aho-Corasick automaton of the forbidden runs, built for one length of prefix at a time."""
    tail, head, reverse, node_ids = topology
    leaving, first_leaving = np.argsort(tail, kind="stable"), group_starts(tail, len(node_ids))
    exit_number = np.argsort(leaving) - first_leaving[tail]
    at, origin = ranges(first_leaving[head], first_leaving[head + 1])
    # Each state has a cell for each exit of its junction: the next state, or -1.
    onto = np.where(leaving[at] == reverse[origin], -1, leaving[at])
    first, edge = group_starts(origin, len(tail)), np.arange(len(tail))

    at, stop = forbidden.first[:-1] + 1, forbidden.first[1:]
    state = forbidden.edges[at - 1]
    while len(at):
        cell = first[state] + exit_number[forbidden.edges[at]]
        onto[cell[at + 1 == stop]] = -1
        is_open = onto[cell] >= 0
        cells, number = np.unique(cell[is_open], return_inverse=True)
        # A new state starts as a copy of the one that remembers less, and so inherits the shorter runs.
        shorter = onto[cells]
        onto[cells] = len(edge) + np.arange(len(cells))
        at, stop, state = at[is_open] + 1, stop[is_open], len(edge) + number
        onto = np.concatenate([onto, onto[ranges(first[shorter], first[shorter + 1])[0]]])
        first = np.concatenate([first, first[-1] + np.cumsum(first[shorter + 1] - first[shorter])])
        edge = np.concatenate([edge, edge[shorter]])
    return Moves(np.concatenate([[0], np.cumsum(onto >= 0)])[first], onto[onto >= 0], edge)


@dataclass(frozen=True, eq=False)
class TurnGraph:
    """The solver's graph, whose loop-free paths from a source to a target are legal. Each arc drives one edge."""

    tails: Ints
    heads: Ints
    edge_of_arc: Ints
    junction_of_node: Ints
    sources: Ints
    """Two rows: ids of junctions in order, and the node at which a path from each starts."""
    targets: Ints

    def source(self, node_id: int) -> int:
        """Where a path from this node of `edges` starts."""
        return _look_up(self.sources, node_id)

    def target(self, node_id: int) -> int:
        """Where a path to this node of `edges` ends."""
        return _look_up(self.targets, node_id)

    def ends(self, pairs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        """The source and the target of each pair of nodes of `edges`."""
        return [(self.source(source), self.target(target)) for source, target in pairs]

    def save(self, path: Path) -> None:
        np.savez(path, **{field.name: getattr(self, field.name) for field in fields(self)})

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            return cls(**arrays)


def turn_graph(topology: Topology, forbidden: Runs, source_ids: ArrayLike, target_ids: ArrayLike) -> TurnGraph:
    """A junction gets one node for each different future that a driver can have there, and no more."""
    source_ids, target_ids = (np.unique(np.asarray(ids, np.int64)) for ids in (source_ids, target_ids))
    sources, targets = (np.searchsorted(topology.node_ids, ids) for ids in (source_ids, target_ids))
    is_split, binding = _split_junctions(topology, forbidden)
    moves, junction_count = legal_moves(topology, binding), len(topology.node_ids)

    # The first states are those of setting out from each junction. They serve for arrivals too where none is split.
    is_split = is_split[topology.head[moves.edge]]
    junction = np.concatenate([np.arange(junction_count), topology.head[moves.edge[is_split]]])
    state = np.where(is_split, junction_count + np.cumsum(is_split) - 1, topology.head[moves.edge])
    origin = moves.origin
    onto = np.concatenate([np.arange(len(topology.tail)), moves.onto[is_split[origin]]])
    tails, heads, edges = (
        np.concatenate([topology.tail, state[origin[is_split[origin]]]]),
        state[onto],
        moves.edge[onto],
    )

    node, example = _merge_alike(junction, tails, heads, edges)
    is_kept = example[node[tails]] == tails
    tails, heads, edges, junction = node[tails[is_kept]], node[heads[is_kept]], edges[is_kept], junction[example]
    source_nodes = node[sources]
    is_kept = reached(tails, heads, len(junction), source_nodes)[tails]
    tails, heads, edges = tails[is_kept], heads[is_kept], edges[is_kept]

    # A target with several nodes gets one more, at which copies of all their arcs arrive.
    arrivals = np.flatnonzero(np.bincount(heads, minlength=len(junction)))
    end_node = np.full(junction_count, -1)
    end_node[junction[arrivals]] = arrivals
    gathered = targets[np.bincount(junction[arrivals], minlength=junction_count)[targets] != 1]
    end_node[gathered] = len(junction) + np.arange(len(gathered))
    copied = np.flatnonzero(end_node[junction[heads]] >= len(junction))
    tails, edges = np.concatenate([tails, tails[copied]]), np.concatenate([edges, edges[copied]])
    heads, junction = np.concatenate([heads, end_node[junction[heads[copied]]]]), np.concatenate([junction, gathered])

    is_used = reached(heads, tails, len(junction), end_node[targets])
    arcs = np.flatnonzero(is_used[heads])
    arcs = arcs[np.argsort(edges[arcs], kind="stable")]
    is_used[source_nodes] = True
    number = np.cumsum(is_used) - 1
    return TurnGraph(
        number[tails[arcs]],
        number[heads[arcs]],
        edges[arcs],
        junction[is_used],
        np.stack([source_ids, number[source_nodes]]),
        np.stack([target_ids, number[end_node[targets]]]),
    )


def _split_junctions(topology: Topology, forbidden: Runs) -> tuple[Flags, Runs]:
    """The junctions inside binding runs, with all that two-way roads join to them; and those runs.

    No path visits a node twice. So anywhere else none goes straight back, and a run that comes back there cannot bind.
    """
    tail, head, reverse, node_ids = topology
    piece = weak_components(tail[reverse >= 0], head[reverse >= 0], len(node_ids))
    runs, owners = np.arange(len(forbidden.first) - 1), forbidden.owners
    passed = np.append(tail[forbidden.edges], head[forbidden.edges[forbidden.first[1:] - 1]])
    visits = np.sort(np.append(owners, runs) * len(node_ids) + passed)
    returning, returned_to = np.divmod(visits[1:][visits[1:] == visits[:-1]], max(len(node_ids), 1))
    inner = np.delete(np.arange(len(owners)), forbidden.first[:-1])
    has_run, count = np.zeros(len(piece), np.bool_), -1
    while count != (count := int(has_run.sum())):
        binds = np.bincount(returning[~has_run[piece[returned_to]]], minlength=len(runs)) == 0
        has_run[piece[tail[forbidden.edges[inner[binds[owners[inner]]]]]]] = True
    return has_run[piece], forbidden.take(runs[binds])


def _merge_alike(junction: Ints, tails: Ints, heads: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """Moore's minimisation: each state's group, and one state of each group. Groups are in the order of junctions."""
    future, edge_hashes, count, before = stable_hash(junction), stable_hash(edges), 0, -1
    while count != before:
        future, onward = stable_hash(future), stable_hash(edge_hashes ^ future[heads])
        np.add.at(future, tails, onward)
        count, before = int(np.count_nonzero(np.diff(np.sort(future)))), count
    _, example, group = np.unique(future, return_index=True, return_inverse=True)
    order = np.lexsort((example, junction[example]))
    return np.argsort(order)[group], example[order]


def _look_up(table: Ints, node_id: int) -> int:
    at = int(np.searchsorted(table[0], node_id))
    if at == table.shape[1] or table[0, at] != node_id:
        raise KeyError(node_id)
    return int(table[1, at])
