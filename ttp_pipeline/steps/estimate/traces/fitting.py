"""Fit times to the steps: an edge's own time, times its road's usual factor at that hour, times that of the moment.

Sharing the steps' times and pooling the shares take turns, which is expectation-maximisation. The first two parts are
fitted on the training days. The third is fitted on each day alone, so no day has a say in another's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.steps.estimate.traces.pooling import Level, pooled_ratios
from ttp_pipeline.steps.estimate.traces.sharing import (
    Expectation,
    Witnesses,
    find_witnesses,
    has_enough,
    piece_shares,
    share_times,
)
from ttp_pipeline.steps.estimate.traces.spans import Spans
from ttp_pipeline.traffic import Clock

MOST_LINKS = 10_000
"""A month is held as links x quarter hours, so only this many of the most driven stretches are measured."""
_USUAL_ROUNDS = 15
_DAY_ROUNDS = 2
# Prior standard deviations of the ratios.
_CLASS_SPREAD, _ROAD_SPREAD, _PIECE_SPREAD = 2.0, 0.3, 0.6
_CITY_SPREAD, _AREA_SPREAD, _LINK_SPREAD = 0.3, 0.1, 0.15
_JAM_SHARE = 0.01
_STEPS_ALIKE = 3
"""Within an hour, a road's steps come from a few drivers, each quick or slow throughout. This many count as one."""
_HOUR_BESIDE, _QUARTER_BESIDE = 0.25, 0.5
_HOUR_COLUMNS = 50
"""A working day's 24, then other days' 24, with a gap that keeps the two apart."""


class Ground(NamedTuple):
    """What the map says."""

    length_m: Floats
    limit_time_s: Floats
    road_class: Ints
    link: Ints
    """These four are per edge. An edge that is in no stretch has the number of stretches."""
    district: Ints
    road: Ints
    """These two are per stretch. A road is the stretches that have one name and run about the same way."""


class FittedTimes(NamedTuple):
    """The measured links x the clock's quarter hours."""

    times_s: Floats
    """With one more row, of ones, for the slowdown of all other roads."""
    is_observed: Flags
    is_filled: Flags
    """Per quarter hour: whether so few vehicles were about that its times are just the usual ones."""
    has_times: Flags
    """Per quarter hour: whether any of its day is not filled."""


@dataclass(frozen=True)
class UsualTimes:
    """What the training days taught. Rows are the measured links, and last all other roads."""

    links: Ints
    """The stretch of each measured link, in order."""
    expected: Expectation
    """Its columns are hours."""
    district_of_row: Ints
    road_of_row: Ints
    noise_s: float
    caution: Floats
    """Per measured link: the factor that keeps a search from favouring it because little is known of it."""
    is_known: Flags
    """Measured links x hours: whether enough vehicles drove it around then for it to have a usual time of its own."""
    min_vehicles: int

    @property
    def time_shares(self) -> Floats:
        """Per edge, its share of the time of its row."""
        edge_s, rows = self.expected.piece_s.reshape(-1, 2).sum(axis=1), self.expected.row_of_edge
        return np.asarray(edge_s / np.bincount(rows, edge_s)[rows])

    def through_month(self, parts: Mapping[int, Sequence[Path]], clock: Clock) -> FittedTimes:
        """Fit each day to its own steps, which `parts` has by day of the month. Other days get the usual times."""
        day_of_quarter, links = (clock.date - clock.date[0]).astype(int) + 1, len(self.links)
        row_s = np.bincount(np.repeat(self.expected.row_of_edge, 2), self.expected.piece_s, links + 1)
        times_s = self.expected.factor.take(self.expected.column_of_quarter, axis=1)
        is_observed, is_filled = np.zeros((links, len(clock)), np.bool_), np.ones(len(clock), np.bool_)
        for day, paths in parts.items():
            own = slice(*np.searchsorted(day_of_quarter, [day, day + 1]))
            # A road seldom seen twice in a quarter hour may yet be seen often enough in the hours around it.
            for quarters, beside in ((4, _HOUR_BESIDE), (1, _QUARTER_BESIDE)):
                columns = (np.arange(len(clock)) - own.start) // quarters
                ratios, (city, *_, link) = self._ratios_of_day(paths, times_s[:, own], own.start, columns, beside)
                times_s[:, own] *= ratios
            is_observed[:, own], is_filled[own] = link.is_shown[:-1], ~city.is_shown[0]
        times_s[:-1] *= (row_s[:-1] * self.caution)[:, np.newaxis]
        times_s[-1] = 1
        return FittedTimes(times_s, is_observed, is_filled, np.isin(day_of_quarter, day_of_quarter[~is_filled]))

    def _ratios_of_day(
        self, parts: Sequence[Path], before: Floats, first_quarter: int, columns: Ints, beside: float
    ) -> tuple[Floats, list[Level]]:
        """What corrects the factors `before`, with one ratio for the quarter hours that share one of `columns`."""
        own = columns[first_quarter : first_quarter + before.shape[1]]
        shape, starts = (len(before), own[-1] + 1), np.flatnonzero(np.diff(own, prepend=-1))
        seen = find_witnesses(map(Spans.load, parts), self.expected.row_of_edge, columns, (*shape, self.min_vehicles))
        levels, ratios = _place_levels(seen, self.district_of_row, self.road_of_row, _JAM_SHARE), np.ones(shape)
        expected = self.expected._replace(column_of_quarter=np.arange(len(columns)) - first_quarter)
        for _ in range(_DAY_ROUNDS):
            shared = share_times(map(Spans.load, parts), expected._replace(factor=before * ratios.take(own, axis=1)))
            spent_s, expected_s = (
                np.add.reduceat(each, starts, axis=1) for each in (shared.spent_s, shared.expected_s)
            )
            ratios = pooled_ratios(spent_s, expected_s / ratios, levels, _STEPS_ALIKE * self.noise_s, beside)
        return ratios.take(own, axis=1), levels


def fit_usual_times(parts: Sequence[Path], ground: Ground, clock: Clock, min_vehicles: int) -> UsualTimes | None:
    """Fit to the training days' steps. None if no stretch was driven by `min_vehicles` vehicles."""
    edges, hours = len(ground.link), clock.hour + (clock.day_type != "working") * (_HOUR_COLUMNS // 2)
    on_edges = find_witnesses(map(Spans.load, parts), np.arange(edges), 0 * hours, (edges, 1, min_vehicles))
    links = _most_driven(parts, ground, has_enough(on_edges, ground.link)[: len(ground.district), 0])
    if not len(links):
        return None
    row_of_link = np.full(len(ground.district) + 1, len(links))
    row_of_link[links] = np.arange(len(links))
    rows = row_of_link[ground.link]
    districts, roads = (
        np.unique(np.append(each[links], -1), return_inverse=True)[1] for each in (ground.district, ground.road)
    )
    shape = (len(links) + 1, _HOUR_COLUMNS)
    on_links = find_witnesses(map(Spans.load, parts), rows, hours, (*shape, min_vehicles))
    piece_levels, hour_levels = (
        _piece_levels(on_edges, ground.road_class, rows),
        _place_levels(on_links, districts, roads, 0),
    )

    limit_s = np.repeat(ground.limit_time_s, 2) * piece_shares(ground.length_m)
    pace, factor = np.ones((len(limit_s), 1)), np.ones(shape)
    for turn in range(_USUAL_ROUNDS):
        shared = share_times(
            map(Spans.load, parts), Expectation(ground.length_m, limit_s * pace[:, 0], rows, hours, factor)
        )
        # Both would correct the same error if they moved at once, so the hours take every third round.
        if turn % 3 == 2:
            factor = pooled_ratios(
                shared.spent_s, shared.expected_s / factor, hour_levels, shared.noise_s, _HOUR_BESIDE
            )
        else:
            spent_s, expected_s = shared.piece_spent_s[:, np.newaxis], shared.piece_expected_s[:, np.newaxis]
            pace = pooled_ratios(spent_s, expected_s / pace, piece_levels, shared.noise_s)
    # As far as a link's time rests on its class and not on its own steps, it is put one standard deviation higher.
    prior_s = shared.noise_s / _ROAD_SPREAD**2
    caution = 1 + _ROAD_SPREAD * prior_s / (prior_s + shared.expected_s[:-1].sum(axis=1))
    expected = Expectation(ground.length_m, limit_s * pace[:, 0], rows, hours, factor)
    return UsualTimes(
        links, expected, districts, roads, shared.noise_s, caution, hour_levels[-1].is_shown[:-1], min_vehicles
    )


def _most_driven(parts: Sequence[Path], ground: Ground, has_vehicles: Flags) -> Ints:
    driven_m = np.zeros(len(ground.district) + 1)
    for steps in map(Spans.load, parts):
        lengths_m = steps.shares(ground.length_m) * ground.length_m[steps.edges]
        driven_m += np.bincount(ground.link[steps.edges], lengths_m, len(driven_m))
    passes = driven_m[:-1] / np.bincount(ground.link, ground.length_m)[: len(ground.district)]
    # Vehicles that only touched its ends have not measured it.
    links = np.flatnonzero(has_vehicles & (passes >= 1))
    return np.sort(links[np.argsort(-passes[links], kind="stable")[:MOST_LINKS]])


def _piece_levels(on_edges: Witnesses, road_class: Ints, row_of_edge: Ints) -> list[Level]:
    """The bodies or the queues of a class of road, a link, and a piece."""
    on_pieces, pieces = np.repeat(on_edges, 2, axis=0), np.arange(2 * len(on_edges))
    groups = (0 * pieces, 2 * np.repeat(road_class, 2) + pieces % 2, np.repeat(row_of_edge, 2), pieces)
    spreads = (_CLASS_SPREAD, _CLASS_SPREAD, _ROAD_SPREAD, _PIECE_SPREAD)
    return [Level(group, has_enough(on_pieces, group), spread) for group, spread in zip(groups, spreads, strict=True)]


def _place_levels(witnesses: Witnesses, district_of_row: Ints, road_of_row: Ints, jam_share: float) -> list[Level]:
    """The city, a district, a road, and a link."""
    rows = np.arange(len(witnesses))
    return [
        Level(0 * rows, has_enough(witnesses, 0 * rows), _CITY_SPREAD),
        Level(district_of_row, has_enough(witnesses, district_of_row), _AREA_SPREAD),
        Level(road_of_row, has_enough(witnesses, road_of_row), _AREA_SPREAD, jam_share),
        Level(rows, has_enough(witnesses, rows), _LINK_SPREAD, jam_share),
    ]
