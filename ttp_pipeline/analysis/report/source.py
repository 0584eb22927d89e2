"""The month that a report is about, and the queries on it."""

import re
from functools import cached_property
from typing import Any

import pyarrow as pa

from ttp_pipeline.analysis.figures import create_figures
from ttp_pipeline.storage.database import Connection, create_table, execute, statement
from ttp_pipeline.warehouse.published import PublishedMonth, published_months

Row = dict[str, Any]


class Source:
    """Runs `sql/report/` on one month, with its main method and k."""

    def __init__(self, connection: Connection, published: PublishedMonth) -> None:
        self.connection = connection
        self.published = published
        self.month_before = max((m for m in published_months(published.warehouse) if m < published.month), default=None)
        """The latest published month before this one."""
        self._of_the_month = create_figures(connection, published) | {"timezone": published.timezone}
        self.instants = self.rows("instants")
        self.split = "test" if any(instant["split"] == "test" for instant in self.instants) else "train"
        """What the figures are measured on: the test days, if there are any."""
        before = (self.month_before or published.month).days
        self._of_the_month |= {"split": self.split, "before_first": before[0], "before_last": before[-1]}
        self._of_the_month["has_month_before"] = self.month_before is not None
        create_table(connection, "changes", "report/changes", **self._used_by("changes"))

    def table(self, name: str, **parameters: Any) -> pa.Table:
        return execute(self.connection, f"report/{name}", **self._used_by(name) | parameters).to_arrow_table()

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

    def _used_by(self, name: str) -> Row:
        used = re.findall(r"\$(\w+)", statement(f"report/{name}"))
        return {key: value for key, value in self._of_the_month.items() if key in used}
