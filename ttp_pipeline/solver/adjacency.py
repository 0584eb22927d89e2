"""Which arcs meet at each node."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ttp_pipeline.process.arrays import Indices


class Adjacency(NamedTuple):
    """Node v's arcs are `arcs[first[v]:first[v + 1]]`, and `ends` holds the node at the other end of each."""

    first: Indices
    arcs: Indices
    ends: Indices


def group_arcs(starts: Indices, ends: Indices, node_count: int) -> Adjacency:
    """Group arcs by `starts`: give tails for the outgoing arcs, heads for the incoming ones."""
    arcs = np.argsort(starts, kind="stable").astype(np.int32)
    return Adjacency(offsets(np.bincount(starts, minlength=node_count)), arcs, ends[arcs])


def offsets(lengths: ArrayLike) -> Indices:
    """Where each run starts when runs of these lengths are laid end to end, and where the last one stops."""
    sizes = np.asarray(lengths, np.int32)
    first = np.zeros(len(sizes) + 1, np.int32)
    sizes.cumsum(out=first[1:])
    return first


def neighbours_of(tails: NDArray[np.integer], heads: NDArray[np.integer], node_count: int) -> Adjacency:
    """Each node's distinct neighbours in rising order, whichever way the arcs run."""
    starts, ends = tails.astype(np.int64), heads.astype(np.int64)
    keys = np.sort(np.concatenate([starts * node_count + ends, ends * node_count + starts]))
    near, far = np.divmod(keys.compress(np.diff(keys, prepend=-1) != 0), node_count)
    return group_arcs(near.astype(np.int32), far.astype(np.int32), node_count)
