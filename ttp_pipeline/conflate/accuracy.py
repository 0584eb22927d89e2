"""How far a feed's points lie from the roads, learnt from the feed itself."""

from collections.abc import Sequence

import numpy as np
import shapely

from ttp_pipeline.conflate.arrays import Floats
from ttp_pipeline.conflate.candidates import Accuracy, near_roads
from ttp_pipeline.conflate.links import Link
from ttp_pipeline.conflate.matcher import Matcher

LEAST_RADIUS_M = 100.0
MOST_RADIUS_M = 1_500.0

_LEAST_ERROR_M = 4.0
_RADIUS_IN_ERRORS = 8
_SAMPLE_LINKS = 150
_ENOUGH_POINTS = 20
# Too few points cannot show that a whole feed is coarse, rather than those points off the map.
_MOST_RADIUS_FROM_FEW_M = 500.0


def learn_accuracy(matcher: Matcher, links: Sequence[Link], radius_m: float | None) -> Accuracy:
    """Guess from each point's nearest road, match a sample, and measure again from the roads that it was matched to."""
    hint_m = max((link.end_accuracy_m for link in links if link.end_accuracy_m > 0), default=0.0)
    sample = _sample(matcher, links)
    xy = matcher.road_map.plane.metres(np.concatenate([link.lon_lat[[0, -1]] for link in sample]))
    nearest_m = np.full(len(xy), np.inf)
    for reach_m in (LEAST_RADIUS_M, radius_m or MOST_RADIUS_M):
        lost = np.flatnonzero(np.isinf(nearest_m))
        point, _, gaps_m = near_roads(matcher.connection, xy[lost], reach_m)
        np.minimum.at(nearest_m, lost[point], gaps_m)
    guess = _fit(nearest_m, hint_m, radius_m)
    matched_m = np.concatenate([match.gaps_m for match in matcher.match(sample, guess)])
    return _fit(matched_m, hint_m, radius_m) if len(matched_m) else guess


def _sample(matcher: Matcher, links: Sequence[Link]) -> list[Link]:
    """Links spread through the feed. Those beyond the map's outline would pass for inaccurate ones."""
    outline = shapely.convex_hull(shapely.linestrings(matcher.road_map.graph.shapes.xy)).buffer(LEAST_RADIUS_M)
    ends = matcher.road_map.plane.metres(np.concatenate([link.lon_lat[[0, -1]] for link in links]))
    inside = np.flatnonzero(shapely.contains_xy(outline, ends).reshape(-1, 2).all(axis=1))
    chosen = inside if len(inside) else np.arange(len(links))
    return [links[at] for at in chosen[:: -(-len(chosen) // _SAMPLE_LINKS)]]


def _fit(gaps_m: Floats, hint_m: float, radius_m: float | None) -> Accuracy:
    gaps_m = gaps_m[np.isfinite(gaps_m)]
    is_enough = len(gaps_m) >= _ENOUGH_POINTS
    error_m = _LEAST_ERROR_M
    if len(gaps_m):
        # A half-normal's median is 0.67 of its scale, and its upper quartile 1.15.
        share, scale = (0.75, 1.15) if is_enough else (0.5, 0.67)
        error_m = max(error_m, float(np.quantile(gaps_m, share, method="lower")) / scale)
    if radius_m is None:
        most_m = MOST_RADIUS_M if is_enough else _MOST_RADIUS_FROM_FEW_M
        radius_m = max(LEAST_RADIUS_M, 3 * hint_m, min(_RADIUS_IN_ERRORS * error_m, most_m))
    return Accuracy(round(min(error_m, radius_m / 3), 1), round(radius_m))
