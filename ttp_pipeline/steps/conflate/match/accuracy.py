"""How far a feed's points lie from the roads, learnt from the feed itself."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.steps.conflate.graph import SIDE_STREET, Graph
from ttp_pipeline.steps.conflate.links import Link, Match
from ttp_pipeline.steps.conflate.match.candidates import Accuracy, near_roads
from ttp_pipeline.steps.conflate.match.matcher import Matcher

LEAST_RADIUS_M = 100.0
MOST_RADIUS_M = 1_500.0

_LEAST_ERROR_M = 4.0
# Now and then the road that a point is matched to is nearer than its true one.
_UNDERESTIMATE = 1.1
_RADIUS_IN_ERRORS = 8

_MOST_MINOR_ROAD_COST = 3.0
_LENGTH_ERRORS = (0.005, 0.1)
_SAMPLE_LINKS = 150
_LEAST_SHARED_ENDS = 0.25
_ENOUGH_POINTS = 20
# Too few points cannot show that a whole feed is coarse, rather than those points off the map.
_MOST_RADIUS_FROM_FEW_M = 500.0


def learn_accuracy(matcher: Matcher, links: Sequence[Link], radius_m: float | None) -> Accuracy:
    """Guess from each point's nearest road, match a sample, and measure again from the roads that it was matched to."""
    hint_m = max((link.end_accuracy_m for link in links if link.end_accuracy_m > 0), default=0.0)
    sample, is_on_map = _sample(matcher, links)
    xy = matcher.road_map.plane.metres(np.concatenate([link.lon_lat[[0, -1]] for link in sample]))
    nearest_m = np.full(len(xy), np.inf)
    for reach_m in (LEAST_RADIUS_M, radius_m or MOST_RADIUS_M):
        lost = np.flatnonzero(np.isinf(nearest_m) & (is_on_map | ~is_on_map.any()))
        point, _, gaps_m = near_roads(matcher.connection, xy[lost], reach_m)
        np.minimum.at(nearest_m, lost[point], gaps_m)
    if radius_m is None and sample[0].kind != "site":
        # A link that is further from every road than half its own length says nothing of the feed's accuracy.
        span_m = np.repeat(np.hypot(*(xy[::2] - xy[1::2]).T), 2)
        nearest_m[nearest_m > np.maximum(span_m / 2, LEAST_RADIUS_M)] = np.inf
    guess = _fit(nearest_m, hint_m, radius_m)
    matched = [
        (link, match) for link, match in zip(sample, matcher.match(sample, guess), strict=True) if not match.reason
    ]
    if not matched:
        return guess
    accuracy = _fit(np.concatenate([match.gaps_m for _, match in matched]), hint_m, radius_m)
    if len(links) >= _ENOUGH_POINTS:
        starts, ends = (matcher.road_map.plane.metres(np.array([link.lon_lat[at] for link in links])) for at in (0, -1))
        is_shared = KDTree(starts).query(ends)[0] <= accuracy.error_m / 2
        accuracy = replace(accuracy, shares_ends=bool(is_shared.mean() >= _LEAST_SHARED_ENDS))
    return _with_habits(accuracy, matcher.road_map.graph, matched)


def _with_habits(accuracy: Accuracy, graph: Graph, matched: Sequence[tuple[Link, Match]]) -> Accuracy:
    """Add how seldom the feed measures minor roads, and how exact its lengths are, where there are links enough."""
    if 2 * len(matched) >= _ENOUGH_POINTS:
        end_roads = np.concatenate([match.roads[[0, -1]] for _, match in matched])
        minor_share = float(np.mean(graph.minorness[end_roads] >= SIDE_STREET))
        accuracy = replace(
            accuracy, minor_road_cost=round(min(-math.log(minor_share + 1e-9) / 2, _MOST_MINOR_ROAD_COST), 1)
        )
    errors = [
        max(abs(match.length_m(graph) - link.length_m) - accuracy.error_m, 0) / link.length_m
        for link, match in matched
        if link.length_m > 0
    ]
    if len(errors) >= _ENOUGH_POINTS:
        accuracy = replace(accuracy, length_error=round(float(np.clip(np.median(errors) / 0.67, *_LENGTH_ERRORS)), 3))
    return accuracy


def _sample(matcher: Matcher, links: Sequence[Link]) -> tuple[list[Link], Flags]:
    """Links spread through the feed, and which of their ends are within the map's outline.

    An end beyond it would pass for an inaccurate one, so links with fewest such ends are taken.
    """
    outline = matcher.road_map.outline.buffer(LEAST_RADIUS_M)
    ends = matcher.road_map.plane.metres(np.concatenate([link.lon_lat[[0, -1]] for link in links]))
    is_inside = shapely.contains_xy(outline, ends).reshape(-1, 2)
    chosen = np.flatnonzero(is_inside.sum(axis=1) == is_inside.sum(axis=1).max())
    chosen = chosen[:: -(-len(chosen) // _SAMPLE_LINKS)]
    return [links[at] for at in chosen.tolist()], is_inside[chosen].ravel()


def _fit(gaps_m: Floats, hint_m: float, radius_m: float | None) -> Accuracy:
    gaps_m = gaps_m[np.isfinite(gaps_m)]
    is_enough = len(gaps_m) >= _ENOUGH_POINTS
    error_m = _LEAST_ERROR_M
    if len(gaps_m):
        # A half-normal's median is 0.67 of its scale, and its upper quartile 1.15.
        share, scale = (0.75, 1.15) if is_enough else (0.5, 0.67)
        error_m = max(error_m, float(np.quantile(gaps_m, share, method="lower")) / scale * _UNDERESTIMATE)
    if radius_m is None:
        most_m = MOST_RADIUS_M if is_enough else _MOST_RADIUS_FROM_FEW_M
        radius_m = max(LEAST_RADIUS_M, 3 * hint_m, min(_RADIUS_IN_ERRORS * error_m, most_m))
    return Accuracy(round(min(error_m, radius_m / 3), 1), round(radius_m))
