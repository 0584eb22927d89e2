"""The town's feed, in the `generic` format: sensors at the main roads' junctions, a few metres off and a bit faulty."""

from pathlib import Path

import numpy as np
import pandas as pd

from ttp_pipeline.demo.congestion import slowdowns
from ttp_pipeline.demo.corridors import works_delays_s
from ttp_pipeline.demo.streets import Town, lon_lat
from ttp_pipeline.months import Month

_SENSOR_OFFSET_M = 4
_MISSING_SHARE = 0.03
# `street_line` counts the streets that run east from the south, and is -1 on an avenue.
_UNPUBLISHED = ["free_flow_s", "east_m", "north_m", "street_line"]


def sensor_links(town: Town) -> pd.DataFrame:
    """One link per direction between neighbouring junctions of main roads, with its free-flow time and midpoint."""
    generator = np.random.default_rng(0)
    main = {(street.start, street.end): street for street in town.streets() if street.highway != "residential"}
    rows: list[tuple[object, ...]] = []
    for (start, middle), street in main.items():
        end = (2 * middle[0] - start[0], 2 * middle[1] - start[1])
        if sum(start) % 2 or (middle, end) not in main:
            continue
        points_m = np.array([town.position_m(corner) for corner in (start, middle, end)])
        length_m = np.linalg.norm(np.diff(points_m, axis=0), axis=1).sum()
        for ends_m in (points_m[[0, 2]], points_m[[2, 0]]):
            first, last = (lon_lat(point) for point in ends_m + generator.normal(0, _SENSOR_OFFSET_M, (2, 2)))
            free_flow_s = length_m / (street.limit_kph / 3.6) * generator.uniform(1.05, 1.2)
            hidden = (free_flow_s, *points_m[1], start[1] if start[1] == end[1] else -1)
            rows.append((f"L{len(rows) + 1:03d}", *first, *last, round(length_m), street.name, *hidden))
    published = ["link_id", "from_lon", "from_lat", "to_lon", "to_lat", "length_m", "road"]
    return pd.DataFrame(rows, columns=[*published, *_UNPUBLISHED])


def write_links(links: pd.DataFrame, path: Path) -> None:
    """Write what a publisher would know of the links."""
    links.drop(columns=_UNPUBLISHED).to_csv(path, index=False)


def write_readings(links: pd.DataFrame, month: Month, timezone: str, path: Path, *, has_works: bool = False) -> None:
    """Write a month of 15-minute times. A sensor that saw nothing reports -1."""
    generator = np.random.default_rng([month.year, month.number])
    instants = pd.date_range(month.start(timezone), month.end(timezone), freq="15min", inclusive="left")
    slowdown = slowdowns(links[["east_m", "north_m"]].to_numpy(), instants.tz_convert(timezone), generator, busyness=2)
    works_s = works_delays_s(links, instants.tz_convert(timezone)) if has_works else 0
    times_s = (links[["free_flow_s"]].to_numpy() * slowdown + works_s).round(1)
    times_s[generator.random(times_s.shape) < _MISSING_SHARE] = -1
    cells = pd.MultiIndex.from_product([links["link_id"], instants], names=["link_id", "time"])
    pd.DataFrame({"travel_time_s": times_s.ravel()}, cells).reset_index().to_parquet(path, index=False)
