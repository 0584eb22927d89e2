"""Each edge's mean time over chosen hours of a month, for other tools to route on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttp_pipeline.errors import InputError
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.storage.database import Connection
from ttp_pipeline.study.day_types import DAY_TYPES
from ttp_pipeline.traffic import load_month_times, percentiles
from ttp_pipeline.warehouse.published import PublishedMonth


class RoadTimes(NamedTuple):
    """An entry per edge, in the order of `edge_id`."""

    mean_s: Floats
    p95_s: Floats
    observed_share: Floats
    slowdown: float
    """What an unmeasured road's time at the speed limit is multiplied by, on average."""


def road_times(connection: Connection, published: PublishedMonth, hours: Sequence[int], day_type: str) -> RoadTimes:
    """Over every quarter of the local `hours`, or of the solved ones, on the month's days of one type."""
    if day_type not in DAY_TYPES:
        raise InputError(f"There is no day type {day_type!r}. Use one of {', '.join(DAY_TYPES)}.")
    times = load_month_times(connection, published.month, published.settings)
    clock, known = times.clock, np.unique(times.clock.hour[times.has_rows]).tolist()
    for hour in hours:
        published.require("readings in the hour", hour, known)
    is_chosen = times.has_rows & np.isin(clock.hour, hours or published.settings.solve.hours)
    published.require("readings then on the day type", day_type, np.unique(clock.day_type[is_chosen]).tolist())
    columns = np.flatnonzero(is_chosen & (clock.day_type == day_type))
    rows_s, rows, scales = times.times_s.take(columns, axis=1), times.row_of_edge, times.scale_of_edge
    return RoadTimes(
        scales * rows_s.mean(axis=1)[rows],
        scales * percentiles(rows_s, 0.95)[0][rows],
        times.is_observed.take(columns, axis=1).mean(axis=1)[rows],
        float(times.slowdown[columns].mean()),
    )
