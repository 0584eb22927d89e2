"""Array types, and a few operations that NumPy lacks."""

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Ints

Hashes = NDArray[np.uint64]


def group_starts(groups: Ints, count: int) -> Ints:
    """Where each of `count` groups starts once sorted by group, followed by the total."""
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))]).astype(np.int64)


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every value of each `range(start, stop)` in turn, and the number of the range that it came from."""
    sizes = stops - starts
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(owners)) + (starts - (np.cumsum(sizes) - sizes))[owners], owners


def is_among(values: Ints, pool: Ints) -> Flags:
    """As `np.isin`, which takes many times as long on large arrays of numbers that are far apart."""
    ordered = np.sort(pool)
    return np.asarray(np.searchsorted(ordered, values) < np.searchsorted(ordered, values, "right"))


def stable_hash(*columns: Ints | Hashes) -> Hashes:
    """Mix whole numbers with SplitMix64, which gives the same on every machine and in every release."""
    mixed = np.zeros(1, np.uint64)
    for column in columns:
        mixed = (mixed ^ column.astype(np.uint64)) + np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        mixed ^= mixed >> np.uint64(31)
    return mixed
