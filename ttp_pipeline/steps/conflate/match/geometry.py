"""Plane geometry on roads' shapes, for the kernels."""

import math

from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.process.compiled import subroutine
from ttp_pipeline.steps.conflate.graph import RoadVertices

HAIRPIN = 1 - math.cos(math.radians(150))
"""The `bend` beyond which a turn is a U-turn between two carriageways."""


@subroutine
def distance(dx: float, dy: float) -> float:
    return math.sqrt(dx * dx + dy * dy)


@subroutine
def segment_at(along_m: Floats, low: int, high: int, offset_m: float) -> int:
    """The vertex from `low` up to `high` that starts the segment holding an offset."""
    while high - low > 1:
        middle = (low + high) // 2
        if along_m[middle] <= offset_m:
            low = middle
        else:
            high = middle
    return low


@subroutine
def point_at(shapes: RoadVertices, road: int, offset_m: float) -> tuple[float, float]:
    xy, along_m = shapes.xy, shapes.along_m
    at = segment_at(along_m, shapes.first[road], shapes.first[road + 1] - 1, offset_m)
    share = (offset_m - along_m[at]) / max(along_m[at + 1] - along_m[at], 1e-9)
    return xy[at, 0] + share * (xy[at + 1, 0] - xy[at, 0]), xy[at, 1] + share * (xy[at + 1, 1] - xy[at, 1])


@subroutine
def nearest_on_segment(x: float, y: float, x0: float, y0: float, x1: float, y1: float) -> tuple[float, float]:
    """How far along a segment, from 0 to 1, it comes nearest to a point, and how near."""
    dx, dy = x1 - x0, y1 - y0
    share = min(max(((x - x0) * dx + (y - y0) * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
    return share, distance(x0 + share * dx - x, y0 + share * dy - y)


@subroutine
def bend(exit_: Floats, entry: Floats, road: int, onto: int) -> float:
    """How sharp the turn between two roads is: 0 straight on, 1 at a right angle, 2 straight back."""
    return float(1.0 - exit_[road, 0] * entry[onto, 0] - exit_[road, 1] * entry[onto, 1])
