"""Where the marks of the page's two pictures go. They are SVG, so that the page prints and needs no script."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ttp_pipeline.network.projection import Plane

Row = Mapping[str, Any]

CHART = {"width": 760, "height": 250, "left": 50, "right": 750, "top": 24, "bottom": 222}
MAP_SIZE = 220

_GAP_DAYS = 3
_TICK_STEPS_S = (5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 86_400)


def chart(days: Sequence[Row], result: Row) -> Row:
    """Each day's time, the same for the control at the journey's own scale, and each span's mean."""
    scale = result["before_s"] / result["control_before_s"] if result["control_before_s"] else None
    values_s = [day["time_s"] for day in days] + [day["control_s"] * scale for day in days if scale]
    step_s = next(step for step in _TICK_STEPS_S if (max(values_s) - min(values_s)) / step <= 5)
    low_s, high_s = step_s * math.floor(min(values_s) / step_s - 0.1), step_s * math.ceil(max(values_s) / step_s + 0.1)
    places = _places(days)

    def x(day: Row) -> float:
        return round(
            float(np.interp(places[day["date"]], [-1, max(places.values()) + 1], [CHART["left"], CHART["right"]])), 1
        )

    def y(time_s: float) -> float:
        return round(float(np.interp(time_s, [low_s, high_s], [CHART["bottom"], CHART["top"]])), 1)

    spans = []
    for name in ("before", "after"):
        own = [day for day in days if day["is_after"] == (name == "after")]
        ends = {"first": own[0]["date"], "last": own[-1]["date"], "left": x(own[0]), "right": x(own[-1])}
        spans.append({"name": name, "mean": y(result[f"{name}_s"]), **ends})
    return CHART | {
        "ticks": [(y(time_s), time_s) for time_s in range(max(low_s, 0), high_s + 1, step_s)],
        "dots": [
            {**day, "x": x(day), "y": y(day["time_s"]), "control_y": scale and y(day["control_s"] * scale)}
            for day in days
        ],
        "spans": spans,
        "expected": scale and y(result["expected_s"]),
    }


def _places(days: Sequence[Row]) -> dict[date, int]:
    """Days along the axis, with the time between the two spans cut short."""
    places = {days[0]["date"]: 0}
    for last, day in pairwise(days):
        apart = (day["date"] - last["date"]).days if day["is_after"] == last["is_after"] else 0
        places[day["date"]] = places[last["date"]] + (apart or max(_GAP_DAYS, len(days) // 10))
    return places


def route_map(routes: Sequence[Row], roads_wkb: Sequence[bytes]) -> Row:
    """SVG paths of the routes, whose first is the journey's, over the roads around them."""
    lines = shapely.from_wkb([route["wkb"] for route in routes])
    plane = Plane(shapely.get_coordinates(lines))
    xy = plane.metres(shapely.get_coordinates(lines))
    middle, side_m = (xy.min(axis=0) + xy.max(axis=0)) / 2, 1.2 * max(np.ptp(xy, axis=0).max(), 100)

    def on_page(shapes: Any) -> Any:
        return shapely.transform(
            shapes, lambda points: (plane.metres(points) - middle) * [1, -1] / side_m * MAP_SIZE + MAP_SIZE / 2
        )

    def path(shapes: Any) -> str:
        parts = shapely.get_parts(shapely.simplify(shapes, 0.3))
        return "".join(
            "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in part.coords) for part in parts if not part.is_empty
        )

    drawn, roads = on_page(lines), on_page(shapely.from_wkb(list(roads_wkb)))
    start, end = shapely.get_coordinates(drawn[0])[[0, -1]].round(1).tolist()
    return {
        "size": MAP_SIZE,
        "width_km": side_m / 1000,
        "roads": path(shapely.clip_by_rect(roads, 0, 0, MAP_SIZE, MAP_SIZE)),
        "journey": path(drawn[:1]),
        "controls": path(drawn[1:]),
        "start": start,
        "end": end,
    }
