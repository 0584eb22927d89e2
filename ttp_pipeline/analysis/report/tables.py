"""The report's tables in full, which the page offers as CSV files and the workbook as sheets."""

from collections.abc import Mapping
from io import StringIO

import pyarrow as pa

from ttp_pipeline.analysis.export.csv_file import write_csv
from ttp_pipeline.analysis.report.source import Source
from ttp_pipeline.storage.database import Connection
from ttp_pipeline.warehouse.published import PublishedMonth

MOST_ROWS = 40_000


def report_tables(connection: Connection, published: PublishedMonth) -> dict[str, pa.Table]:
    """The tables behind the report of the month `published`, by name. `connection` has the warehouse's views."""
    return tables_of(Source(connection, published))


def tables_of(source: Source) -> dict[str, pa.Table]:
    """A table with nothing to say has no rows."""
    return {
        "journeys": source.kept("journey_figures"),
        "routes": source.kept("route_figures"),
        "changes": source.kept("changes"),
        "road_changes": source.table("road_changes"),
        "bottlenecks": _bottlenecks(source),
        "links": source.table("link_figures"),
        "faults": source.table("faults"),
        "corridors": source.table("corridor_figures"),
        "delay_cost": source.table("delay_cost") if source.rows("demand")[0]["has_demand"] else pa.table({}),
    }


def csv_files(tables: Mapping[str, pa.Table]) -> dict[str, str]:
    """The text of each table that has rows."""
    files = {name: StringIO() for name, table in tables.items() if len(table)}
    for name, stream in files.items():
        write_csv(tables[name].slice(0, MOST_ROWS), stream)
    return {name: stream.getvalue() for name, stream in files.items()}


def _bottlenecks(source: Source) -> pa.Table:
    """Over the whole day for each day type, then in each period that has a solved hour."""
    whole_days = [(day_type, None) for day_type in source.day_types or ["working"]]
    periods = [(row["day_type"], row["period"]) for row in source.hours]
    return pa.concat_tables(
        source.table("bottlenecks", day_type=day_type, periods=period and [period])
        for day_type, period in dict.fromkeys([*whole_days, *periods])
    )
