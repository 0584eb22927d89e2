"""A site measures speed at one point, and stands for the stretch of its carriageway around that point."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Ints
from ttp_pipeline.steps.conflate.links import Match
from ttp_pipeline.steps.conflate.match.detectors.carriageways import Carriageways
from ttp_pipeline.steps.conflate.match.snapping import MIN_PIECE_M

_SAME_PLACE_M = 20.0


def stretch_sites(carriageways: Carriageways, placed: Sequence[Match], reach_m: float) -> list[Match]:
    """Grow each placed site both ways: halfway to the next site, or failing one to a junction, at most `reach_m`."""
    length_m = carriageways.road_map.graph.length_m
    following, preceding, is_junction = carriageways.following, carriageways.preceding, carriageways.ends_at_junction
    ahead: dict[int, list[float]] = defaultdict(list)
    for site in sorted((site for site in placed if site.reason is None), key=lambda site: site.start_m):
        offsets = ahead[int(site.roads[0])]
        if not offsets or site.start_m > offsets[-1] + _SAME_PLACE_M:
            offsets.append(site.start_m)
    behind = {road: [length_m[road] - offset_m for offset_m in reversed(offsets)] for road, offsets in ahead.items()}

    def stretched(site: Match) -> Match:
        road = int(site.roads[0])
        from_m = ahead[road][bisect_right(ahead[road], site.start_m) - 1]
        back_from_m = length_m[road] - from_m
        after, end_m = _walk(length_m, following, is_junction, ahead, road, from_m, reach_m)
        before, left_m = _walk(length_m, preceding, is_junction[preceding], behind, road, back_from_m, reach_m)
        roads, start_m = np.array([*before[:0:-1], *after]), float(length_m[before[-1]] - left_m)
        if length_m[roads[:-1]].sum() + end_m - start_m < 2 * MIN_PIECE_M:
            return Match("too_short")
        return replace(site, roads=roads, start_m=start_m, end_m=end_m)

    return [site if site.reason else stretched(site) for site in placed]


def _walk(
    length_m: Floats,
    following: Ints,
    is_junction: Flags,
    sites: dict[int, list[float]],
    road: int,
    from_m: float,
    reach_m: float,
) -> tuple[list[int], float]:
    """The roads of a stretch in one direction, and how much of the last it takes."""
    roads, starts_m = [road], [-from_m]
    junction_m = math.inf
    while True:
        offsets = sites.get(road, [])
        at = bisect_right(offsets, _SAME_PLACE_M - starts_m[-1])
        end_m = starts_m[-1] + length_m[road]
        if at < len(offsets) and starts_m[-1] + offsets[at] <= 2 * reach_m:
            stop_m = (starts_m[-1] + offsets[at]) / 2
            break
        if is_junction[road] and end_m > _SAME_PLACE_M:
            junction_m = min(junction_m, end_m)
        if following[road] < 0 or end_m > 2 * reach_m or (len(roads) > 1 and road == roads[0]):
            stop_m = min(junction_m, end_m, reach_m)
            break
        road = int(following[road])
        roads.append(road)
        starts_m.append(end_m)
    count = max(bisect_left(starts_m, stop_m), 1)
    return roads[:count], float(min(stop_m - starts_m[count - 1], length_m[roads[count - 1]]))
