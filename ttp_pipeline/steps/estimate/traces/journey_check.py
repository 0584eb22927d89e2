"""Real journeys against the month's times: training days' to correct them, held-back vehicles' to judge them."""

import numpy as np
from scipy.spatial import KDTree

from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.steps.estimate.traces.journeys import FEWEST_JOURNEYS, Journeys, TimedRoads
from ttp_pipeline.traffic import Clock, drive, instant_times_s

_MOST_JOURNEYS = 4_000
_LONG_WAY_ROUND = 1.1
_NEAREST_JOURNEYS = 15
_QUARTERS_TO_ARRIVE = 16

Measured = dict[str, tuple[int, float]]
"""By name, a number of journeys and a figure that was measured on them."""


def search_factor(training: Journeys, roads: TimedRoads) -> tuple[int, float]:
    """How many journeys were compared, and their time over that of the fastest paths between their ends, at least 1.

    A search picks whatever the estimates flatter, by luck or because turns cost it nothing, and so promises times that
    no driver achieves. Drivers who went the long way round are left out, since what they lose is their own doing.
    """
    count, actual_s, estimated_s, length_m = 0, 0.0, 0.0, roads.roadway.length_m
    for quarter, journeys, fastest in roads.with_fastest(training.sample(_MOST_JOURNEYS)):
        is_direct = journeys.routes.totals(length_m, length_m) < _LONG_WAY_ROUND * fastest.totals(length_m, length_m)
        count += int(is_direct.sum())
        actual_s += journeys.routes.duration_s[is_direct].sum()
        # Not driven through the later quarter hours, which may be a test day's.
        estimated_s += instant_times_s(roads.paths(fastest), roads.times_s[:, [quarter]])[is_direct].sum()
    return count, max(actual_s / estimated_s, 1.0) if count >= FEWEST_JOURNEYS else 1.0


def check_journeys(
    held_back: Journeys, others: Journeys, roads: TimedRoads, clock: Clock, has_times: Flags
) -> Measured:
    """The errors, biases and spreads, as shares, on an even sample of the `held_back` journeys. None for too few.

    A journey is driven from the start of its quarter hour, as in `journey_times`. `has_times` is per quarter hour.
    """
    compared, columns, slot = [], [], clock.usual_column
    for quarter, journeys, fastest in roads.with_fastest(
        held_back.take(has_times[held_back.quarter]).sample(_MOST_JOURNEYS)
    ):
        own, ahead_s = roads.paths(journeys.routes), roads.times_s[:, quarter : quarter + _QUARTERS_TO_ARRIVE].copy()
        fastest_s, own_s = (drive(paths, ahead_s, 0.0)[0][:, 0] for paths in (roads.paths(fastest), own))
        alike = np.flatnonzero(has_times & (slot == slot[quarter]))
        logs = np.log(instant_times_s(own, roads.times_s[:, alike]))
        columns.append((fastest_s, own_s, logs.var(axis=1, ddof=1) if len(alike) > 1 else own_s * np.nan))
        compared.append(journeys)
    if sum(len(part.ends_xy) for part in compared) < FEWEST_JOURNEYS:
        return {}
    journeys, (fastest_s, own_s, variance) = Journeys.joined(compared), map(np.concatenate, zip(*columns, strict=True))
    actual_s, estimates_s = journeys.routes.duration_s, {"fastest_path": fastest_s, "own_path": own_s}
    if len(others.ends_xy) >= _NEAREST_JOURNEYS:
        estimates_s["nearest_journeys"] = _by_nearest_s(journeys, others, clock)
    figures = {"driver_spread": np.log(actual_s / own_s).std()}
    if np.isfinite(variance).any():
        figures["mean_spread"] = np.sqrt(np.nanmean(variance))
    for name, estimate_s in estimates_s.items():
        figures[f"{name}_error"] = np.abs(estimate_s / actual_s - 1).mean()
        figures[f"{name}_bias"] = estimate_s.sum() / actual_s.sum() - 1
    return {name: (len(actual_s), float(value)) for name, value in figures.items()}


def _by_nearest_s(wanted: Journeys, others: Journeys, clock: Clock) -> Floats:
    """The simplest rival, with no map: the median pace of other vehicles' nearest journeys, scaled to the hour."""
    wanted_m, others_m = (np.hypot(*(each.ends_xy[:, 2:] - each.ends_xy[:, :2]).T) for each in (wanted, others))
    wanted_hour, hour = (clock.usual_column[each.quarter] // 4 for each in (wanted, others))
    pace = others.routes.duration_s / others_m
    hour_pace = np.array([np.median(pace[hour == each] if each in hour else pace) for each in range(48)])
    _, nearest = KDTree(others.ends_xy, balanced_tree=False).query(wanted.ends_xy, _NEAREST_JOURNEYS)
    return np.asarray(np.median((pace / hour_pace[hour])[nearest], axis=1) * hour_pace[wanted_hour] * wanted_m)
