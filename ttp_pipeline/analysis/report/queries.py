"""The queries behind a month's report, and its tables in full."""

from functools import cached_property
from typing import Any

import pyarrow as pa

from ttp_pipeline.analysis.month_figures import MonthFigures, Row
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.warehouse.published import PublishedMonth, published_months


class ReportQueries(MonthFigures):
    """Runs `sql/report/` on one month, with its main method and k."""

    def __init__(self, connection: Connection, published: PublishedMonth, *, checks_all_months: bool = False) -> None:
        """The query `backtest` covers this month, or else every one."""
        months = published_months(published.warehouse)
        checked = (months[0], months[-1]) if checks_all_months else (published.month.shifted(-1), published.month)
        super().__init__(connection, published, checked)
        self.month_before = max((month for month in months if month < published.month), default=None)
        """The latest published month before this one."""
        self.instants = self.rows("instants")
        self.split = "test" if any(instant["split"] == "test" for instant in self.instants) else "train"
        """What the figures are measured on: the test days, if there are any."""
        before = (self.month_before or published.month).days
        self.facts |= {"split": self.split, "before_first": before[0], "before_last": before[-1]}
        self.facts["has_month_before"] = self.month_before is not None
        self.create("changes", "report/changes")
        self.hours = self.rows("hour_figures")
        """The average journey by day type and hour. Working days come first, and then the hour that needs most time."""
        self.day_types = list(dict.fromkeys(row["day_type"] for row in self.hours))

    def table(self, name: str, **parameters: Any) -> pa.Table:
        path = f"report/{name}"
        return execute(self.connection, path, **self.facts_for(path) | parameters).to_arrow_table()

    def rows(self, name: str, **parameters: Any) -> list[Row]:
        return list(self.table(name, **parameters).to_pylist())

    def kept(self, table: str) -> pa.Table:
        """`changes`, or one of the tables of `sql/figures/`."""
        return self.connection.table(table).to_arrow_table()

    def dates(self, split: str) -> list[str]:
        """The local dates of a split that have instants."""
        return sorted({instant["date"] for instant in self.instants if instant["split"] == split})

    @cached_property
    def trend(self) -> list[Row]:
        return self.rows("trend")

    @cached_property
    def tables(self) -> dict[str, pa.Table]:
        """What the page offers as CSV files and the workbook as sheets. A table with nothing to say has no rows."""
        has_demand = self.connection.execute("FROM demand WHERE month = ? LIMIT 1", [self.facts["month"]]).fetchall()
        return {
            "journeys": self.kept("journey_figures"),
            "routes": self.kept("route_figures"),
            "changes": self.kept("changes"),
            "road_changes": self.table("road_changes"),
            "bottlenecks": self._bottlenecks(),
            "links": self.table("link_figures"),
            "faults": self.table("faults"),
            "corridors": self.table("corridor_figures"),
            "delay_cost": self.table("delay_cost") if has_demand else pa.table({}),
        }

    def _bottlenecks(self) -> pa.Table:
        """Over the whole day for each day type, then in each period that has a solved hour."""
        whole_days = [(day_type, None) for day_type in self.day_types or ["working"]]
        periods = [(row["day_type"], row["period"]) for row in self.hours]
        return pa.concat_tables(
            self.table("bottlenecks", day_type=day_type, periods=period and [period])
            for day_type, period in dict.fromkeys([*whole_days, *periods])
        )
