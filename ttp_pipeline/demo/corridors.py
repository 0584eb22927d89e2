"""The town's corridors, the road works on one of them, and how many vehicles make each journey."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ttp_pipeline.demo.congestion import busyness_by_time
from ttp_pipeline.demo.streets import Town, lon_lat

WORKS_START = "2024-03-18"

_WORKS_LINE = 2
_WORKS_S, _QUEUE_S = 60, 90
_PEAK_TRIPS = {"pair": 120, "corridor": 600}


def corridor_table(town: Town, links: pd.DataFrame) -> pd.DataFrame:
    """Three corridors, one in each of the ways in which a corridor may be given."""
    side = range(town.blocks + 1)
    street = [lon_lat(town.position_m((east, _WORKS_LINE))) for east in side]
    start, via, end = (lon_lat(town.position_m((east, town.blocks))) for east in (0, town.blocks // 2, town.blocks))
    ends = dict(zip(("from_lon", "from_lat", "to_lon", "to_lat"), (*start, *end), strict=True))
    westbound = links["link_id"][_eastbound(links) + 1][::-1]
    return pd.DataFrame(
        [
            {"corridor_id": "cedar-east", "name": "Cedar Street eastbound", "geometry": shapely.LineString(street).wkt},
            {"corridor_id": "cedar-west", "name": "Cedar Street westbound", "link_ids": ";".join(westbound)},
            {"corridor_id": "ring-north", "name": "Ring Road, north side", **ends, "via": f"{via[0]} {via[1]}"},
        ]
    )


def works_delays_s(links: pd.DataFrame, local_times: pd.DatetimeIndex) -> NDArray[np.float64]:
    """Links x instants. The works cost a minute at all hours, and a queue that grows back from them when it is busy."""
    delays_s = np.zeros((len(links), len(local_times)))
    is_on = local_times >= pd.Timestamp(WORKS_START, tz=local_times.tz)
    *before, at_works = _eastbound(links)[:-1]
    delays_s[at_works] = _WORKS_S * is_on
    for back, link in enumerate(reversed(before), 1):
        delays_s[link] = _QUEUE_S * is_on * (busyness_by_time(local_times) - 0.3 * back).clip(min=0)
    return delays_s


def demand_table(pair_ids: Sequence[str], corridor_ids: Sequence[str], hours: Sequence[int]) -> pd.DataFrame:
    """Trips in each hour of a working day and of a weekend day."""
    rows = []
    for day_type, day in (("working", "2024-03-04"), ("weekend", "2024-03-02")):
        shares = busyness_by_time(pd.date_range(f"{day} 00:30", periods=24, freq="h"))
        for kind, ids in (("pair", pair_ids), ("corridor", corridor_ids)):
            rows += [
                {
                    f"{kind}_id": each,
                    "hour": hour,
                    "day_type": day_type,
                    "trips": round(_PEAK_TRIPS[kind] * shares[hour]),
                }
                for each in ids
                for hour in hours
            ]
    return pd.DataFrame(rows, columns=["pair_id", "corridor_id", "hour", "day_type", "trips"])


def _eastbound(links: pd.DataFrame) -> NDArray[np.int64]:
    """The rows of Cedar Street's eastbound links, in driving order. Each is followed by its reverse."""
    return np.flatnonzero(links["street_line"] == _WORKS_LINE)[::2]
