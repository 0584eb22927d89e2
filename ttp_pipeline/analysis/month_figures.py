"""A month's figures with their names joined on, for the report and the export."""

import re
from collections.abc import Sequence
from typing import Any

from ttp_pipeline.months import Month
from ttp_pipeline.storage.database import Connection, create_table, statement
from ttp_pipeline.warehouse.published import PublishedMonth

Row = dict[str, Any]


class MonthFigures:
    """Makes the tables of `sql/figures/` for the main method and k. `connection` has the warehouse's views."""

    def __init__(self, connection: Connection, published: PublishedMonth, advised: Sequence[Month] = ()) -> None:
        """The table `advised` also spans the months `advised`. That costs less than asking for their advice apart."""
        months = sorted([published.month, *advised])
        self.connection, self.published = connection, published
        self.facts: Row = {
            "month": str(published.month),
            "first_date": published.month.days[0],
            "last_date": published.month.days[-1],
            "timezone": published.timezone,
            "method": published.main_method,
            "k": published.main_k,
        }
        """What any statement on this month may name as a parameter."""
        for table in ("road_names", "link_roads"):
            self.create(table, f"traffic/{table}")
        create_table(connection, "advised", "figures/advised", first=str(months[0]), last=str(months[-1]))
        for table in ("pair_names", "route_figures", "journey_figures"):
            self.create(table, f"figures/{table}")

    def create(self, table: str, name: str) -> None:
        """Keep the result of `sql/<name>.sql` as a table."""
        create_table(self.connection, table, name, **self.facts_for(name))

    def facts_for(self, name: str) -> Row:
        """Exactly those that `sql/<name>.sql` names."""
        return {key: self.facts[key] for key in re.findall(r"\$(\w+)", statement(name)) if key in self.facts}
