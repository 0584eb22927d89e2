"""Synthetic windows: copies with their delays moved elsewhere for spare paths, and normal draws for `k_variance`."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.solver.hierarchy import Hierarchy
from ttp_pipeline.solver.window import Window

_SHUFFLED_INSTANTS = 64
_MAX_SHUFFLED_WINDOWS = 16
_MAX_SHUFFLED_CELLS = 4_000_000
_SHUFFLED_WEIGHT = 0.25
"""Of the most shuffled instants that there can be, together, against 1 for all the real ones."""
_MAX_SLOWDOWN = 1e6
_DONOR_REACH = 0.15
"""An arc borrows from those within this share of it, in order of median time."""

MAX_DRAWN_WINDOWS = 50
_DRAWS_PER_WINDOW = 40
_LEAST_DRAW = 0.8
"""A drawn time is at least this share of the least time seen, since a normal distribution runs below zero."""
_NORMAL_COUNT = 1 << 16


class Scenarios:
    """Shared by all pairs."""

    def __init__(self, training: Sequence[Window], *, shuffles: bool = True) -> None:
        self._training, self._shuffles = training, shuffles
        self.hierarchy = Hierarchy(training[0].layout.network)

    @cached_property
    def windows(self) -> list[Window]:
        """A few weeks put an incident on few roads. Shuffled copies show what the same delays would do to others."""
        cells = self._training[0].layout.row_count * _SHUFFLED_INSTANTS
        count = min(_MAX_SHUFFLED_WINDOWS, _MAX_SHUFFLED_CELLS // cells)
        count *= self._shuffles and cells > _SHUFFLED_INSTANTS
        random = np.random.default_rng(0)
        originals = [self._training[(2 * place + 1) * len(self._training) // (2 * count)] for place in range(count)]
        return [*self._training, *(_shuffled(window, random) for window in originals)]

    @cached_property
    def weights(self) -> Floats:
        """Per instant of `windows`."""
        real_count = sum(window.instant_count for window in self._training)
        weights = np.full(sum(window.instant_count for window in self.windows), _SHUFFLED_WEIGHT)
        weights /= _MAX_SHUFFLED_WINDOWS * _SHUFFLED_INSTANTS
        weights[:real_count] = 1 / real_count
        return weights


def drawn_window(window: Window, number: int) -> Window:
    """Times drawn from each edge's normal distribution. They are the same for every pair, and so can be shared."""
    layout = window.layout
    rows = layout.row_of_arc[layout.own_arcs]
    # Each edge reads on through one list of normal numbers, from a random place of its own.
    places = np.random.default_rng([window.seed, number]).integers(_NORMAL_COUNT, size=len(layout.roads.own_arc))
    times_s = _normal_runs()[places[layout.roads.first_edge[layout.own_arcs]]]
    times_s *= window.row_deviation_s[rows, np.newaxis]
    times_s += window.row_mean_s[rows, np.newaxis]
    np.maximum(times_s, _LEAST_DRAW * window.row_least_s[rows, np.newaxis], out=times_s)
    return Window.of_edges(layout, times_s, window.steady_scale)


@cache
def _normal_runs() -> Floats:
    normals = np.random.default_rng(0).standard_normal(_NORMAL_COUNT + _DRAWS_PER_WINDOW)
    return np.lib.stride_tricks.sliding_window_view(normals, _DRAWS_PER_WINDOW)


def _shuffled(window: Window, random: np.random.Generator) -> Window:
    """Each arc keeps its median time, and at each instant is slowed as much as a random arc of like length was."""
    median_s = np.sort(window.rows_s, axis=1)[:, window.instant_count // 2].copy()
    order = 1 + np.argsort(median_s[1:], kind="stable").astype(np.int32)
    rows_s = random.random((len(median_s), _SHUFFLED_INSTANTS))
    _borrow_delays(window.rows_s, median_s, order, rows_s)
    # An edge must be as slow in every arc that drives along it, so each follows one of them.
    layout, roads, own_arcs = window.layout, window.layout.roads, window.layout.own_arcs
    own, followed = layout.row_of_arc[own_arcs], layout.row_of_arc[roads.longest_arc[roads.first_edge[own_arcs]]]
    shares = window.row_mean_s[own] / np.where(followed, window.row_mean_s[followed], 1.0)
    return Window.of_edges(layout, rows_s[followed] * shares[:, np.newaxis], window.steady_scale)


@kernel
def _borrow_delays(real_s: Floats, median_s: Floats, order: Indices, draws: Floats) -> None:
    """Overwrite `draws`, which are uniform from 0 to 1, with the borrowed times."""
    reach = int(_DONOR_REACH * len(order)) + 1
    draws[0, :] = 0.0
    for rank in range(len(order)):
        row, lowest, highest = order[rank], max(rank - reach, 0), min(rank + reach, len(order) - 1)
        for instant in range(draws.shape[1]):
            donor = order[min(lowest + int(draws[row, instant] * (highest - lowest + 1)), highest)]
            slowdown = real_s[donor, instant % real_s.shape[1]] / median_s[donor]
            draws[row, instant] = median_s[row] * min(slowdown, _MAX_SLOWDOWN)
