"""Answers worked out the slow and obvious way, with none of the solver's code."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, hstack, kron
from scipy.sparse.csgraph import dijkstra


class Case(NamedTuple):
    tails: np.ndarray
    heads: np.ndarray
    times: np.ndarray
    source: int
    target: int


def all_paths(case):
    def extend(node, path, seen):
        if node == case.target:
            yield path
            return
        for edge in np.flatnonzero(case.tails == node).tolist():
            if (head := int(case.heads[edge])) not in seen:
                yield from extend(head, [*path, edge], seen | {head})

    return list(extend(case.source, [], {case.source}))


def path_times(times, paths):
    return np.array([np.asarray(times, float)[list(path)].sum(axis=0) for path in paths])


def least_total(table, k):
    """The best k rows' sum of column minima: by trying every combination, or by HiGHS when there are too many."""
    table = np.unique(table, axis=0)
    table = table[[(table <= row).all(axis=1).sum() == 1 for row in table]]
    rows, columns = table.shape
    if rows <= k:
        return table.min(axis=0).sum()
    if rows**k <= 400_000:
        return table[np.array(list(combinations(range(rows), k)))].min(axis=1).sum(axis=1).min()
    nothing = csr_array((columns, rows))
    constraints = [
        LinearConstraint(np.r_[np.ones(rows), np.zeros(table.size)], ub=k),
        LinearConstraint(hstack([nothing, kron(np.ones((1, rows)), eye_array(columns))]), 1, 1),
        LinearConstraint(hstack([-kron(eye_array(rows), np.ones((columns, 1))), eye_array(table.size)]), ub=0),
    ]
    costs = np.r_[np.zeros(rows), (table - table.min(axis=0)).ravel()]
    is_whole = np.arange(len(costs)) < rows
    found = milp(costs, constraints=constraints, integrality=is_whole, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
    return table[found.x[:rows] > 0.5].min(axis=0).sum()


def best_error(case, k):
    table = path_times(case.times, all_paths(case))
    return least_total(table - table.min(axis=0), k) / table.shape[1]


def fastest_times(case):
    size = max(case.tails.max(), case.heads.max()) + 1
    fastest = []
    for times in np.asarray(case.times, float).T:
        by_time = np.argsort(times)
        _, first = np.unique(case.tails[by_time].astype(np.int64) * size + case.heads[by_time], return_index=True)
        edges = by_time[first]
        matrix = csr_array((times[edges], (case.tails[edges], case.heads[edges])), shape=(size, size))
        fastest.append(dijkstra(matrix, indices=case.source)[case.target])
    return np.array(fastest)


def error_of(case, paths):
    return (path_times(case.times, paths).min(axis=0) - fastest_times(case)).mean()


def assert_valid(case, paths, k):
    assert 1 <= len(paths) <= k
    assert len({tuple(path) for path in paths}) == len(paths)
    for path in paths:
        nodes = [case.source, *case.heads[path]]
        assert list(case.tails[path]) == nodes[:-1]
        assert nodes[-1] == case.target
        assert len(set(nodes)) == len(nodes)


def random_times(random, edge_count, instant_count):
    shape = (edge_count, instant_count)
    match random.integers(5):
        case 0:
            return random.integers(1, 4, shape).astype(float)
        case 1:
            return random.integers(1, 4, shape) * 0.1
        case 2:
            return 10 ** random.uniform(-6, 7, shape)
        case 3:
            return random.uniform(10, 20, (edge_count, 1)) * np.where(random.random(shape) < 0.15, 4, 1)
    return random.uniform(1, 10, shape)


def random_case(seed):
    """A small graph with parallel edges, self-loops, one-way and two-way chains, dead ends and ties."""
    random = np.random.default_rng(seed)
    while True:
        node_count = int(random.integers(2, 8))
        edges = []
        for tail, head in random.integers(node_count, size=(random.integers(1, 3 * node_count), 2)).tolist():
            inner = list(range(node_count, node_count + random.choice([0, 0, 0, 1, 2])))
            node_count += len(inner)
            road = list(zip([tail, *inner], [*inner, head], strict=True))
            edges += road + [(b, a) for a, b in road if random.random() < 0.6]
        for _ in range(random.integers(4)):
            stem = int(random.integers(node_count))
            edges += [(stem, node_count), (node_count, stem), edges[random.integers(len(edges))], (stem, stem)]
            node_count += 1
        tails, heads = random.permutation(np.array(edges)).T
        source, target = random.choice(node_count, 2, replace=False).tolist()
        case = Case(tails, heads, random_times(random, len(edges), random.choice([1, 2, 5, 9, 14])), source, target)
        if 0 < len(all_paths(case)) <= 60:
            return case


def grid_case(seed, side, instant_count, *, two_way=True):
    random = np.random.default_rng(seed)
    nodes = np.arange(side * side).reshape(side, side)
    tails = np.r_[nodes[:, :-1].ravel(), nodes[:-1].ravel()]
    heads = np.r_[nodes[:, 1:].ravel(), nodes[1:].ravel()]
    if two_way:
        tails, heads = np.r_[tails, heads], np.r_[heads, tails]
    return Case(tails, heads, random.uniform(1, 10, (len(tails), instant_count)), 0, side * side - 1)
