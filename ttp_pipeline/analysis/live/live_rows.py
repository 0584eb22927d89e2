"""Current link times, laid on the rows of the month's times."""

from collections.abc import Collection, Mapping
from datetime import datetime
from itertools import repeat

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.traffic import MonthTimes


class LiveRows:
    """The rows are those of `MonthTimes`."""

    def __init__(self, times: MonthTimes) -> None:
        self._cover = cover = times.cover
        self._numbers = {link_id: number for number, link_id in enumerate(cover.link_ids)}
        self._times, self._overlaps = times, times.overlaps
        self._is_always_poor = times.is_poor[: len(cover.link_ids)].all(axis=1, where=times.has_rows)

    def link_times_s(self, times_s: Mapping[str, float]) -> Floats:
        """Per link. NaN where it is missing."""
        given_s = np.fromiter(map(times_s.get, self._numbers, repeat(np.nan)), np.float64, len(self._numbers))
        return np.where((given_s > 0) & (given_s < np.inf), given_s, np.nan)

    def link_moments_s(self, measured_at: Mapping[str, datetime] | datetime) -> Floats:
        """Per link, in seconds since 1970. NaN where it is not known."""
        if isinstance(measured_at, datetime):
            return np.full(len(self._numbers), seconds_of(measured_at))
        return np.array([seconds_of(at) if at else np.nan for at in map(measured_at.get, self._numbers)], np.float64)

    def times_s(self, link_times_s: Floats, unobserved: Collection[str], poor: Collection[str] = ()) -> Floats:
        """Per row, as in `weights`. NaN where no link gives one."""
        if not len(self._overlaps):
            return self._times.rows_of_links(link_times_s, np.empty(0))
        is_observed, is_poor = ~self._is_among(unobserved), self._is_always_poor | self._is_among(poor)
        shared = self._cover.edge_times(link_times_s[:, None], is_observed[:, None], is_poor[:, None], self._overlaps)
        return self._times.rows_of_links(link_times_s, shared.times_s[:, 0])

    def moments_s(self, link_moments_s: Floats) -> Floats:
        """Per row, the earliest of its links'."""
        earliest_s = np.fmin.reduceat(link_moments_s[self._cover.links], self._cover.first[:-1])
        return self._times.rows_of_links(link_moments_s, earliest_s[self._overlaps])

    def _is_among(self, link_ids: Collection[str]) -> Flags:
        flags = np.zeros(len(self._numbers), np.bool_)
        flags[[self._numbers[link_id] for link_id in link_ids if link_id in self._numbers]] = True
        return flags


def seconds_of(moment: datetime) -> float:
    """Since 1970. A time with no zone would be read in the machine's."""
    if moment.utcoffset() is None:
        raise ValueError(f"{moment} has no time zone.")
    return moment.timestamp()
