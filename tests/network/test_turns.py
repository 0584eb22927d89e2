"""The turn graph against brute force over the walks of small random networks."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from tests.support.oracle import least_total
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.turns import Topology, turn_graph
from ttp_pipeline.solver import BatchSolver, HourTimes, RoadGraph
from ttp_pipeline.solver.methods import METHODS

JUNCTIONS = 6


def random_network(seed):
    """One-way and two-way roads, some parallel and some loops, with overlapping runs of two to four edges."""
    random, edges = np.random.default_rng(seed), []
    for a, b in random.integers(JUNCTIONS, size=(9, 2)).tolist():
        edges += [(a, b, -1)] if random.random() < 0.5 else [(a, b, len(edges) + 1), (b, a, len(edges))]
    tail, head, reverse = np.array(edges).T
    runs = set()
    for _ in range(random.integers(9)):
        run = [int(random.integers(len(tail)))]
        while len(run) < random.integers(2, 5) and (tail == head[run[-1]]).any():
            run.append(int(random.choice(np.flatnonzero(tail == head[run[-1]]))))
        runs |= {tuple(run)} if len(run) > 1 else set()
    return Topology(tail, head, reverse, np.arange(JUNCTIONS) + 100), sorted(runs)


def sensible_walks(topology, runs, source, target):
    """Every legal walk that is not legal without one of its loops."""
    banned = {*runs, *enumerate(topology.reverse.tolist())}

    def is_legal(walk):
        return banned.isdisjoint(walk[at : at + size] for at in range(len(walk)) for size in (2, 3, 4))

    def loops(walk):
        nodes = [source, *topology.head[list(walk)]]
        return [(a, b) for a, b in combinations(range(len(nodes)), 2) if nodes[a] == nodes[b]]

    found, pending = set(), [((), source)]
    while pending:
        walk, node = pending.pop()
        # A loop that ends three edges back is needless whatever follows.
        if any(is_legal(walk[:a] + walk[b:]) for a, b in loops(walk) if node == target or b + 3 <= len(walk)):
            continue
        if node == target:
            found.add(walk)
            continue
        longer = [(*walk, edge) for edge in np.flatnonzero(topology.tail == node).tolist()]
        pending += [(each, topology.head[each[-1]]) for each in longer if is_legal(each)]
    return found, is_legal


@pytest.mark.parametrize("seed", range(25))
def test_every_method_gives_legal_paths_and_exact_equals_brute_force(seed):
    topology, runs = random_network(seed)
    times_s = np.random.default_rng(seed).lognormal(3, 0.8, (len(topology.tail), 7))
    turns = turn_graph(topology, Runs.of(runs), topology.node_ids, topology.node_ids)
    is_varying = np.ones(len(times_s), bool)
    graph = RoadGraph(turns.tails, turns.heads, is_varying, times_s[:, 0], turns.edge_of_arc, turns.junction_of_node)
    solver = BatchSolver(graph, {8: HourTimes(times_s)})
    arcs = nx.DiGraph(zip(turns.tails, turns.heads, strict=True))
    arcs.add_nodes_from(range(len(turns.junction_of_node)))
    for source, target in ((0, 1), (2, 3), (5, 0)):
        walks, is_legal = sensible_walks(topology, runs, source, target)
        ends = [(turns.source(source + 100), turns.target(target + 100))]
        if not walks:
            assert not nx.has_path(arcs, *ends[0])
            continue
        table = np.array([times_s[list(walk)].sum(axis=0) for walk in walks])
        (solved,) = solver.solve(ends, [8], METHODS, [2, 4])
        assert solved.fastest_s == pytest.approx(table.min(axis=0))
        for (method, k), solution in solved.solutions.items():
            paths = [tuple(path.tolist()) for path in solution.paths]
            assert all(map(is_legal, paths))
            assert set(paths) <= walks
            assert len(set(paths)) == len(paths)
            if method == "exact":
                total_s = np.min([times_s[list(path)].sum(axis=0) for path in paths], axis=0).sum()
                assert solution.is_optimal
                assert total_s == pytest.approx(least_total(table, k))


def test_a_junction_is_split_only_where_a_turn_depends_on_it():
    """A one-way crossing with a banned turn, then a two-way street with a side street."""
    edges = [(0, 2, -1), (1, 2, -1), (2, 3, -1), (2, 4, -1), (3, 4, 5), (4, 3, 4), (4, 5, 7), (5, 4, 6)]
    topology = Topology(*np.array(edges).T, np.arange(6))
    free = turn_graph(topology, Runs.of([]), [0, 1], [5])
    assert np.bincount(free.junction_of_node).tolist() == [1] * 6
    banned = turn_graph(topology, Runs.of([(0, 3)]), [0, 1], [5])
    assert np.bincount(banned.junction_of_node).tolist() == [1, 1, 2, 1, 1, 1]


def test_a_rule_against_going_round_a_block_splits_nothing_until_another_rule_does():
    """A two-way triangle with a tail. Without a ban to get round, no path would go round it anyway."""
    edges = [(0, 1, 1), (1, 0, 0), (1, 2, 3), (2, 1, 2), (2, 3, 5), (3, 2, 4), (3, 1, 7), (1, 3, 6), (4, 1, -1)]
    topology, round_the_block = Topology(*np.array(edges).T, np.arange(5)), (8, 2, 4, 6, 1)
    alone = turn_graph(topology, Runs.of([round_the_block]), [4], [0])
    assert np.bincount(alone.junction_of_node).max() == 1
    turns = turn_graph(topology, Runs.of([round_the_block, (8, 1)]), [4], [0])
    arcs = nx.MultiDiGraph(list(zip(turns.tails, turns.heads, turns.edge_of_arc, [{}] * len(turns.tails), strict=True)))
    paths = nx.all_simple_edge_paths(arcs, turns.source(4), turns.target(0))
    assert min(([edge for *_, edge in path] for path in paths), key=lambda path: (len(path), path)) == [8, 7, 5, 3, 1]
