"""All that the service answers from: one publication of one month, in memory."""

import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from ttp_pipeline.analysis.consistent_reads import read_one_run
from ttp_pipeline.analysis.live import Router
from ttp_pipeline.analysis.live.answer import PairRanking, rank_pair, require_solved
from ttp_pipeline.analysis.live.link_times import LiveTimes, parse_moment
from ttp_pipeline.analysis.trip import Planner
from ttp_pipeline.analysis.trip.answer import StoredPath
from ttp_pipeline.analysis.trip.month import TripMonth
from ttp_pipeline.analysis.web import base_map
from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.database import Connection
from ttp_pipeline.study.day_types import DAY_TYPES
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.warehouse.published import PublishedMonth, published_months


class ServedMonth:
    """The given month, or else the latest. Threads may share it."""

    def __init__(self, warehouse: str | StoragePath, month: str | None = None) -> None:
        self._warehouse, self._asked_month = warehouse, month
        read_one_run(warehouse, month, self._load)
        self.planner.warm_up()

    def successor(self) -> "ServedMonth | None":
        """The publication that has taken this one's place, if any."""
        is_current = PublishedMonth.read(self._warehouse, self._asked_month) == self.published
        return None if is_current else ServedMonth(self._warehouse, self._asked_month)

    def choices(self) -> list[str]:
        """The months that may be served beside this one: all that are published, unless this one was asked for."""
        if self._asked_month:
            return [str(self.published.month)]
        return [str(month) for month in published_months(self._warehouse)]

    def other(self, month: str) -> "ServedMonth":
        """Load another of the `choices`."""
        if month not in (choices := self.choices()):
            raise InputError(f"The month {month!r} is not served here. Choose from {', '.join(choices)}.")
        return ServedMonth(self._warehouse, month)

    def stored_paths(self, pair_id: str, hour: int) -> list[StoredPath]:
        """By rank."""
        require_solved(self.router, pair_id)
        self.published.require("solved hour", hour, self.router.hours)
        return [
            StoredPath(
                rank=path.rank,
                edge_ids=list(path.edge_ids),
                length_m=path.length_m,
                mean_time_s=path.mean_time_s,
                geometry=self.planner.line(path.edge_ids),
            )
            for path in sorted(self.router.rank({}, hour=hour)[pair_id], key=lambda path: path.rank)
        ]

    def ranking(
        self, pair_id: str, hour: int | None, at: str | None, times: LiveTimes, max_age_s: float
    ) -> PairRanking:
        """The departure is now unless `at` is given, and its local hour chooses the paths unless `hour` is."""
        departure = self.departure(at)
        hour = departure.astimezone(ZoneInfo(self.published.timezone)).hour if hour is None else hour
        self.published.require("solved hour", hour, self.router.hours)
        return rank_pair(self.router, pair_id, hour, times, departure, max_age_s)

    def departure(self, at: str | None) -> datetime:
        """The moment that a request names, local unless it has an offset, or else now."""
        return datetime.now(UTC) if at is None else parse_moment(at, self.published.timezone)

    def _load(self, connection: Connection, published: PublishedMonth) -> None:
        self.published, month = published, str(published.month)
        loaded = TripMonth(connection, published)
        self.planner, self.router = Planner._of(loaded), Router._of(connection, published, loaded.times)
        clock = loaded.times.clock
        present = set(clock.day_type[np.isin(clock.date, loaded.dates)])
        self.day_types: list[str] = [day_type for day_type in DAY_TYPES if day_type in present]
        self.base_map_json = json.dumps(base_map(connection, month), separators=(",", ":")).encode()
