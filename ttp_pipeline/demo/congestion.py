"""Synthetic traffic: rush hours whose weight moves from day to day, and incidents that spill onto nearby links."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

_INCIDENTS_PER_LINK_DAY = 0.03
_NEARBY_LINKS = 6


def slowdowns(
    midpoints_m: NDArray[np.float64],
    local_times: pd.DatetimeIndex,
    generator: np.random.Generator,
    *,
    busyness: float = 1,
) -> NDArray[np.float32]:
    """Each link's time over its free-flow time: links x instants, for consecutive 15-minute `local_times`.

    `busyness` scales both the rush hours' delay and the number of incidents.
    """
    links, instants = len(midpoints_m), len(local_times)
    _, nearby = KDTree(midpoints_m).query(midpoints_m, list(range(1, min(_NEARBY_LINKS, links) + 1)))
    demand = busyness_by_time(local_times)
    day = local_times.day.to_numpy() - 1

    # Averaging over neighbours makes a bad day bad for a whole district.
    daily = np.exp(0.9 * generator.normal(size=(links, 31))[nearby].mean(axis=1))
    daily *= busyness * generator.uniform(0.3, 1.1, (links, 1))
    result: NDArray[np.float32] = daily.astype(np.float32)[:, day]
    result *= demand
    result += 1

    count = round(busyness * _INCIDENTS_PER_LINK_DAY * links * instants / 96)
    starts = generator.choice(instants, count, p=demand.astype(float) / demand.sum(dtype=float))
    for link, start in zip(generator.integers(links, size=count), starts, strict=True):
        during, delay = np.s_[start : start + generator.integers(2, 10)], generator.uniform(1.5, 5)
        result[link, during] += 0.7 * delay
        result[nearby[link], during] += 0.3 * delay

    for row in result:
        row *= np.exp(0.05 * generator.standard_normal(instants, np.float32))
    return result


def busyness_by_time(local_times: pd.DatetimeIndex) -> NDArray[np.float32]:
    """How busy the roads are, from near 0 at night to about 1 in the morning peak."""
    hour = local_times.hour.to_numpy() + local_times.minute.to_numpy() / 60

    def peak(at_h: float, width_h: float) -> NDArray[np.float64]:
        return np.asarray(np.exp(-0.5 * ((hour - at_h) / width_h) ** 2))

    weekday = peak(8.2, 1) + 0.9 * peak(17.3, 1.3) + 0.25 * peak(13, 3.5)
    demand: NDArray[np.float32] = (0.02 + np.where(local_times.day_of_week < 5, weekday, 0.4 * peak(13, 3))).astype(
        np.float32
    )
    return demand
