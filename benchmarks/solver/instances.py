"""The graphs that the solver is measured on: real ones where they are at hand, else generated ones."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

Nodes = NDArray[np.int32]
Times = NDArray[np.float32]

_TYPICAL_EDGE_M = 50
_SPEED_M_PER_S = 8.0
_NODES_PER_DISTRICT = (3000, 100)


@dataclass(frozen=True)
class Instance:
    name: str
    tails: Nodes
    heads: Nodes
    train_s: Times
    pairs: list[tuple[int, int]]
    test_s: Times | None = None
    spare_s: Times | None = None
    lon_lat: NDArray[np.float64] | None = None
    """Per node, where they are known."""


def real(folder: Path, name: str) -> Instance:
    """`<name>.npz` with the pairs of `<name>.csv`."""
    with np.load(folder / f"{name}.npz") as arrays, (folder / f"{name}.csv").open() as listing:
        pairs = [(int(row["source"]), int(row["target"])) for row in csv.DictReader(listing)]
        tails, heads = arrays["tails"], arrays["heads"]
        return Instance(name, tails, heads, arrays["train"], pairs, arrays["test"], arrays.get("other_hours"))


def delhi(folder: Path, pair_count: int) -> Instance:
    """Real streets with generated congestion."""
    with np.load(folder / "delhi_topology.npz") as arrays:
        tails, heads, length = arrays["tails"], arrays["heads"], arrays["length"]
    # The file does not give its unit.
    length_m = length * (_TYPICAL_EDGE_M / np.median(length))
    times_s = congested_times_s(tails, heads, length_m, 60)
    return Instance("delhi", tails, heads, times_s, random_pairs(tails, heads, pair_count, seed=1))


def town(side: int, instants: int, pair_count: int, *, with_test: bool = False) -> Instance:
    """A grid of two-way streets of uneven length, one in five of them missing, with generated congestion."""
    random, nodes = np.random.default_rng(1), np.arange(side * side, dtype=np.int32).reshape(side, side)
    near, far = np.r_[nodes[:, :-1].ravel(), nodes[:-1].ravel()], np.r_[nodes[:, 1:].ravel(), nodes[1:].ravel()]
    exists = random.random(len(near)) < 0.8
    tails, heads = np.r_[near[exists], far[exists]], np.r_[far[exists], near[exists]]
    length_m = np.tile(random.uniform(50, 400, exists.sum()).astype(np.float32), 2)
    times_s = congested_times_s(tails, heads, length_m, instants * (8 if with_test else 1))
    name, pairs = f"generated, {side * side:,} nodes", random_pairs(tails, heads, pair_count, seed=1)
    if with_test:
        train_s, test_s, spare_s = np.split(times_s, [instants, 2 * instants], axis=1)
        return Instance(name, tails, heads, train_s, pairs, test_s, spare_s)
    return Instance(name, tails, heads, times_s, pairs)


def congested_times_s(tails: Nodes, heads: Nodes, length_m: NDArray[np.float32], instants: int) -> Times:
    """At each instant, each large and each small district has its own slowdown, and each edge a little noise."""
    random, node_count = np.random.default_rng(2), int(max(tails.max(), heads.max())) + 1
    streets = csr_array((length_m.astype(float), (tails, heads)), shape=(node_count, node_count))
    log_slowdown = 0.1 * random.standard_normal((len(tails), instants), np.float32)
    for size in _NODES_PER_DISTRICT:
        centres = random.choice(node_count, node_count // size + 2, replace=False)
        _, _, nearest = dijkstra(streets, directed=False, indices=centres, min_only=True, return_predecessors=True)
        _, district = np.unique(nearest, return_inverse=True)
        log_slowdown += (0.25 * random.standard_normal((district.max() + 1, instants), np.float32))[district[tails]]
    times_s: Times = np.exp(log_slowdown, out=log_slowdown)
    times_s *= (length_m / _SPEED_M_PER_S)[:, np.newaxis]
    return times_s


def random_pairs(tails: Nodes, heads: Nodes, count: int, seed: int) -> list[tuple[int, int]]:
    """Pairs of different nodes in the largest strongly connected part."""
    size = int(max(tails.max(), heads.max())) + 1
    _, part = connected_components(csr_array((np.ones(len(tails)), (tails, heads)), (size, size)), connection="strong")
    nodes, random = np.flatnonzero(part == np.bincount(part).argmax()), np.random.default_rng(seed)
    return [(int(a), int(b)) for a, b in (random.choice(nodes, 2, replace=False) for _ in range(count))]
