"""What the report says for each choice that the reader can make: a day type, and one hour or all of them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ttp_pipeline.analysis.month_figures import Row
from ttp_pipeline.analysis.report.queries import ReportQueries

TABLE_ROWS = 8
FEWEST_DAYS = 5
"""As in the changes' `is_thin`."""


@dataclass(frozen=True)
class JourneyScope:
    """The journeys of one day type."""

    day_type: str
    hour: int | None
    """None stands for all hours."""
    average: Row
    """The average journey, in this hour or else in the one that needs most time."""
    slack: list[Row]
    choices: list[Row]
    changes: list[Row]
    corridors: list[Row]
    change_counts: Row | None
    hour_changes: list[Row]
    worst_day: Row | None
    backtest: Row | None

    @property
    def has_few_days(self) -> bool:
        return bool(self.average["days"] < FEWEST_DAYS)


@dataclass(frozen=True)
class RoadScope:
    """The roads on one day type. Their times are kept by period of the day, so a period stands for its hours."""

    day_type: str
    period: str
    """Or `all`."""
    hours: list[int]
    delays: list[Row]
    """Every link that the journeys drive, the worst first."""
    changes: list[Row]
    """Each road that changed clearly, in the period in which it changed most."""
    has_judged_changes: bool

    @property
    def bottlenecks(self) -> list[Row]:
        return [row for row in self.delays if not row["is_thin"] and row["delay_share"]][:TABLE_ROWS]


def journey_scopes(queries: ReportQueries, hour_changes: list[Row]) -> list[JourneyScope]:
    """Working days over all hours come first. A month with no driven times has none."""
    if not queries.hours:
        return []
    rankings = _grouped(queries.rows("top_journeys", most=TABLE_ROWS), "ranking", "day_type", "scope_hour")
    counts = {(row["day_type"], row["hour"]): row for row in queries.rows("change_counts")}
    worst_days = {row["day_type"]: row for row in queries.rows("worst_days")}
    backtests = {row["day_type"]: row for row in queries.rows("backtest") if row["month"] == queries.facts["month"]}
    return [
        JourneyScope(
            day_type,
            hour,
            average,
            slack=rankings["slack", day_type, hour],
            choices=rankings["choice", day_type, hour],
            changes=rankings["change", day_type, hour],
            corridors=rankings["corridor", day_type, hour],
            change_counts=counts.get((day_type, hour)),
            hour_changes=[row for row in hour_changes if row["day_type"] == day_type and hour in (None, row["hour"])],
            worst_day=worst_days.get(day_type),
            backtest=backtests.get(day_type),
        )
        for (day_type,), averages in _grouped(queries.hours, "day_type").items()
        for hour, average in [(None, averages[0]), *((row["hour"], row) for row in averages)]
    ]


def road_scopes(queries: ReportQueries) -> list[RoadScope]:
    """Working days over the whole day come first."""
    delays = _grouped(queries.tables["bottlenecks"].to_pylist(), "day_type", "period")
    changes = _grouped((row for row in queries.tables["road_changes"].to_pylist() if not row["is_thin"]), "day_type")
    scopes = []
    for (day_type,), averages in _grouped(queries.hours, "day_type").items():
        for (period,), own in {("all",): [], **_grouped(averages, "period")}.items():
            judged = [row for row in changes[day_type,] if period in ("all", row["period"])]
            clear = [rows[0] for rows in _grouped((row for row in judged if row["is_clear"]), "road").values()]
            hours = sorted(row["hour"] for row in own)
            scopes.append(RoadScope(day_type, period, hours, delays[day_type, period], clear, bool(judged)))
    return scopes


def _grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """In the rows' order. A group that has none is empty."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups
