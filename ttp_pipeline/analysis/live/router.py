"""A month's paths, loaded once."""

from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np

from ttp_pipeline.analysis.consistent_reads import read_one_run, solved_columns
from ttp_pipeline.analysis.live.live_rows import LiveRows, seconds_of
from ttp_pipeline.analysis.live.outlook import Outlook
from ttp_pipeline.analysis.live.ranking import HourRanking, LookAhead, Ranking
from ttp_pipeline.analysis.live.stored import StoredPaths
from ttp_pipeline.analysis.trip.planner import nearest_hour
from ttp_pipeline.errors import InputError
from ttp_pipeline.process.arrays import Floats
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.traffic import QUARTER_HOUR_S, MonthTimes, load_month_times
from ttp_pipeline.warehouse.published import PublishedMonth

EARLIEST, LATEST = datetime(1980, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


class Forecast(NamedTuple):
    """Seconds for each row of the month's times, of which the first are the measured links."""

    link_ids: list[str]
    live_s: Floats
    """NaN where there is no current time."""
    measured_s: Floats
    """When it was measured, since 1970, or NaN."""
    usual_s: Floats
    expected_s: Floats
    """Both have a column for each quarter hour, from the one that holds the departure."""


class Router:
    """Ranks stored paths by current link times. It reads the warehouse only when it is made, and threads may share it.

    Args:
        warehouse: A folder or `s3://bucket/prefix`.
        month: As YYYY-MM. By default the latest.
        method: Whose paths to rank. By default `exact`, or else the study's first method.
        k: One that the month was solved for. By default 5, or else the largest.
        hours: The local hours to load. By default all that were solved.
    """

    def __init__(
        self,
        warehouse: str | StoragePath,
        month: str | None = None,
        *,
        method: str | None = None,
        k: int | None = None,
        hours: Iterable[int] | None = None,
    ) -> None:
        read_one_run(warehouse, month, partial(self._load, method, k, None if hours is None else list(hours)))

    @classmethod
    def _of(cls, connection: Connection, published: PublishedMonth, times: MonthTimes) -> Self:
        """For the service, which has loaded the month's times for its trips."""
        router = cls.__new__(cls)
        router._load(None, None, None, connection, published, times)
        return router

    @property
    def hours(self) -> list[int]:
        """The local hours that were loaded."""
        return sorted(self._paths)

    def rank(
        self,
        times_s: Mapping[str, float],
        *,
        hour: int,
        unobserved: Collection[str] = (),
        poor: Collection[str] = (),
        at: datetime | None = None,
        measured_at: Mapping[str, datetime] | datetime | None = None,
        max_age_s: float = 3600,
    ) -> Ranking:
        """Rank every pair's paths, without searching the network.

        Args:
            times_s: Seconds by link id, which is text. A time that is absent, None, zero, negative or not finite is
                missing. Links that no path uses are passed over.
            hour: The local hour whose paths are ranked.
            unobserved: The links whose time is an estimate. It counts only on edges that have no observed link.
            poor: The links whose time is doubtful. It counts only on edges that have no sound link. A link that was
                poor all month, such as a weak match, is always among them.
            at: The departure, with a time zone. With it, each path also gets `expected_s`.
            measured_at: When all the times were measured, or each link's. By default the quarter hour before `at`.
            max_age_s: A time that was measured more than this many seconds from `at` is missing.

        Returns:
            For each solved pair's id, its paths, the fastest first.
        """
        self.published.require("loaded hour", hour, self._paths)
        if not isinstance(next(iter(times_s), ""), str):
            raise TypeError("Link ids are text, as in the warehouse. Pass str(link_id).")
        link_times_s, departure = self._rows.link_times_s(times_s), None
        if at is not None:
            departure = LookAhead(at, self._drop_old(link_times_s, measured_at, at, max_age_s), self._outlook)
        elif measured_at is not None:
            raise ValueError("A time's age is counted from the departure. Pass `at` with `measured_at`.")
        return HourRanking(self._paths[hour], self._rows.times_s(link_times_s, unobserved, poor), departure)

    def _forecast(
        self,
        times_s: Mapping[str, float],
        unobserved: Collection[str],
        measured_at: Mapping[str, datetime],
        at: datetime,
        max_age_s: float,
    ) -> Forecast:
        """For live trips: what to expect of every road at any hour. The parameters are those of `rank`."""
        link_times_s = self._rows.link_times_s(times_s)
        measured_s = self._drop_old(link_times_s, measured_at, at, max_age_s)
        live_s = self._rows.times_s(link_times_s, unobserved)
        fading = self._paths[nearest_hour(at.astimezone(ZoneInfo(self.published.timezone)).hour, self._paths)].fading
        dated_s = np.where(np.isnan(measured_s), at.timestamp() - QUARTER_HOUR_S, measured_s)
        usual_s, expected_s = (
            self._outlook.times_s(each_s, dated_s, at, fading) for each_s in (np.full_like(live_s, np.nan), live_s)
        )
        return Forecast(self._link_ids, live_s, measured_s, usual_s, expected_s)

    def _drop_old(
        self,
        link_times_s: Floats,
        measured_at: Mapping[str, datetime] | datetime | None,
        at: datetime,
        max_age_s: float,
    ) -> Floats:
        """Make the times that are too far from `at` missing, and return when each row was measured."""
        if not EARLIEST.timestamp() <= seconds_of(at) < LATEST.timestamp():
            raise InputError(f"The departure must be in the years {EARLIEST.year} to {LATEST.year - 1}.")
        moments_s = self._rows.link_moments_s(measured_at or {})
        link_times_s[np.abs(at.timestamp() - moments_s) > max_age_s] = np.nan
        moments_s[np.isnan(link_times_s)] = np.nan
        return self._rows.moments_s(moments_s)

    def _load(
        self,
        method: str | None,
        k: int | None,
        hours: list[int] | None,
        connection: Connection,
        published: PublishedMonth,
        times: MonthTimes | None = None,
    ) -> None:
        self.published, self.month = published, str(published.month)
        self.method = published.main_method if method is None else method
        self.k = published.main_k if k is None else k
        published.require("method", self.method, published.methods)
        published.require("k", self.k, published.ks)
        times = times or load_month_times(connection, published.month, published.settings)
        self._rows, self._outlook = LiveRows(times), Outlook(times, published.settings)
        self._link_ids = times.cover.link_ids
        self.links = execute(connection, "live/links", month=self.month).df().set_index("link_id")
        self.why_skipped: dict[str, str | None] = dict(execute(connection, "live/pairs", month=self.month).fetchall())

        columns = solved_columns(connection, self.month, times.clock)
        solved = [hour for hour, split in columns if split == "train"]
        self._paths: dict[int, StoredPaths] = {}
        for hour in solved if hours is None else hours:
            published.require("solved hour", hour, solved)
            paths = execute(connection, "live/paths", month=self.month, method=self.method, k=self.k, hour=hour)
            self._paths[hour] = StoredPaths.of(paths.to_arrow_table(), times, columns[hour, "train"])
