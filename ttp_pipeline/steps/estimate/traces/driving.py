"""Match a month's trips, part by part on every core, and keep their steps and their journeys."""

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.network.fixes import Fixes
from ttp_pipeline.network.projection import Plane
from ttp_pipeline.network.roads import Network
from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.steps.estimate.traces.journeys import TRIP_OUTCOMES, Journeys
from ttp_pipeline.steps.estimate.traces.matching import Tracks, match_trips
from ttp_pipeline.steps.estimate.traces.roadway import (
    Roadway,
    SegmentGrid,
    road_prices,
    roadway_for_matching,
    segment_grid,
)
from ttp_pipeline.steps.estimate.traces.spans import Spans

_MOST_JOURNEYS_OF_A_PART = 10_000
_MOST_CIRCUITY, _DETOUR_M = 1.4, 100.0
"""Two sides of a block are 1.4 times its diagonal."""
_MOST_OVER_LIMIT = 2.0
_TIMING_ERROR_S = 5.0
_MOST_THREADS = 8
"""Each holds a part in memory."""


class Terrain(NamedTuple):
    """All that matching needs of the map."""

    plane: Plane
    roadway: Roadway
    grid: SegmentGrid
    price: Floats
    limit_time_s: Floats

    @classmethod
    def of(cls, network: Network, highway: NDArray[np.object_]) -> Self:
        """`highway` is each edge's class of road."""
        plane = Plane(network.shapes.lon_lat)
        roadway, grid = roadway_for_matching(network, plane), segment_grid(network, plane)
        return cls(plane, roadway, grid, road_prices(highway), network.speed_limit_time_s)

    def match(self, xy: Floats, time_s: Floats, starts_trip: Flags) -> Tracks:
        """As `match_trips`."""
        return match_trips(self.roadway, self.grid, self.price, xy, time_s, starts_trip)


@dataclass
class Driven:
    steps: dict[int, list[Path]] = field(default_factory=dict)
    """By day of the month: the files of the steps that may shape the times."""
    journeys: list[Journeys] = field(default_factory=list)
    held_back_journeys: list[Journeys] = field(default_factory=list)
    outcomes: Counter[str] = field(default_factory=Counter)
    """Of every fix."""
    trip_outcomes: Counter[str] = field(default_factory=Counter)
    """Of every trip of a held-back vehicle."""


def match_month(
    parts: Mapping[int, Sequence[Path]], terrain: Terrain, held_back: Ints, scratch: Path, workers: int
) -> Driven:
    """Match the parts of each day. The steps of vehicles that are not `held_back` are saved in `scratch`."""
    month, paths = Driven(), [(day, path) for day, own in parts.items() for path in own]

    def match(job: tuple[int, Path]) -> Driven:
        return _match_part(*job, terrain, held_back, scratch)

    # The kernels hold no lock, so threads use every core and share one map.
    with ThreadPoolExecutor(min(workers, _MOST_THREADS)) as pool, progress_bar("Matching", len(paths)) as advance:
        for part in pool.map(match, paths):
            for day, files in part.steps.items():
                month.steps.setdefault(day, []).extend(files)
            month.journeys += part.journeys
            month.held_back_journeys += part.held_back_journeys
            month.outcomes += part.outcomes
            month.trip_outcomes += part.trip_outcomes
            advance(1)
    return month


def _match_part(day: int, path: Path, terrain: Terrain, held_back: Ints, scratch: Path) -> Driven:
    fixes, driven = Fixes.load(path), Driven()
    xy, is_held_back = terrain.plane.metres(fixes.lon_lat), np.isin(fixes.vehicle, held_back)
    tracks = terrain.match(xy, fixes.time_s, fixes.starts_trip)

    on_road = np.flatnonzero(tracks.at >= 0)
    later = np.flatnonzero(tracks.is_joined[on_road])
    earlier, later = on_road[later - 1], on_road[later]
    steps = Spans.between(fixes, tracks, earlier, later)
    # Such steps were mostly made on a road that the map lacks, or end at a fix that lies on the wrong street.
    length_m, straight_m = terrain.roadway.length_m, np.hypot(*(xy[later] - xy[earlier]).T)
    is_detour = steps.totals(length_m, length_m) > _MOST_CIRCUITY * straight_m + _DETOUR_M
    at_limit_s = steps.totals(terrain.limit_time_s, length_m)
    is_too_fast = at_limit_s > _MOST_OVER_LIMIT * (steps.duration_s + _TIMING_ERROR_S)
    is_kept = ~is_detour & ~is_too_fast & ~is_held_back[later]
    if is_kept.any():
        driven.steps[day] = [scratch / f"{path.stem}.steps"]
        steps.take(is_kept).save(driven.steps[day][0])

    names = ("off_road", "trip_start", "no_route", "detour", "too_fast", "held_back", "kept")
    outcome = np.where(tracks.at < 0, 0, np.where(fixes.starts_trip, 1, 2))
    outcome[later] = np.select([is_detour, is_too_fast, ~is_kept], [3, 4, 5], 6)
    driven.outcomes.update(dict(zip(names, np.bincount(outcome).tolist(), strict=False)))

    journeys, outcome = Journeys.among(fixes, xy, tracks, length_m)
    driven.trip_outcomes.update(TRIP_OUTCOMES[each] for each in outcome[is_held_back[fixes.starts_trip]].tolist())
    is_held_back = np.isin(journeys.routes.vehicle, held_back)
    driven.held_back_journeys.append(journeys.take(is_held_back).sample(_MOST_JOURNEYS_OF_A_PART))
    driven.journeys.append(journeys.take(~is_held_back).sample(_MOST_JOURNEYS_OF_A_PART))
    return driven
