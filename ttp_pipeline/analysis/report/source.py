"""The month that a report is about, and the queries on it."""

from functools import cached_property
from typing import Any

import pyarrow as pa

from ttp_pipeline.analysis.month_figures import MonthFigures
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.warehouse.published import PublishedMonth, published_months

Row = dict[str, Any]


class Source(MonthFigures):
    """Runs `sql/report/` on one month, with its main method and k."""

    def __init__(self, connection: Connection, published: PublishedMonth) -> None:
        super().__init__(connection, published)
        self.month_before = max((m for m in published_months(published.warehouse) if m < published.month), default=None)
        """The latest published month before this one."""
        self.instants = self.rows("instants")
        self.split = "test" if any(instant["split"] == "test" for instant in self.instants) else "train"
        """What the figures are measured on: the test days, if there are any."""
        before = (self.month_before or published.month).days
        self.facts |= {"split": self.split, "before_first": before[0], "before_last": before[-1]}
        self.facts["has_month_before"] = self.month_before is not None
        self.create("changes", "report/changes")

    def table(self, name: str, **parameters: Any) -> pa.Table:
        path = f"report/{name}"
        return execute(self.connection, path, **self.facts_for(path), **parameters).to_arrow_table()

    def rows(self, name: str, **parameters: Any) -> list[Row]:
        return list(self.table(name, **parameters).to_pylist())

    def kept(self, table: str) -> pa.Table:
        """`changes`, or one of the tables of `sql/figures/`."""
        return self.connection.table(table).to_arrow_table()

    def dates(self, split: str) -> list[str]:
        """The local dates of a split that have instants."""
        return sorted({instant["date"] for instant in self.instants if instant["split"] == split})

    @cached_property
    def hours(self) -> list[Row]:
        """The average journey by day type and hour. Working days come first, and then the hour that needs most time."""
        return self.rows("hour_figures")

    @property
    def day_types(self) -> list[str]:
        return list(dict.fromkeys(row["day_type"] for row in self.hours))
