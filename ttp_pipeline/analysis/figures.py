"""A month's figures with their names joined on, for the report and the export."""

from typing import Any

from ttp_pipeline.storage.database import Connection, create_table
from ttp_pipeline.warehouse.published import PublishedMonth


def create_figures(connection: Connection, published: PublishedMonth) -> dict[str, Any]:
    """Make the tables of `sql/figures/`, for the main method and k. Return the parameters that name the month."""
    month = published.month
    parameters = {
        "month": str(month),
        "first_date": month.days[0],
        "last_date": month.days[-1],
        "method": published.main_method,
        "k": published.main_k,
    }
    for table in ("road_names", "link_roads"):
        create_table(connection, table, f"traffic/{table}", **parameters)
    for table in ("pair_names", "route_figures", "month_advice", "journey_figures"):
        create_table(connection, table, f"figures/{table}", **parameters)
    return parameters
