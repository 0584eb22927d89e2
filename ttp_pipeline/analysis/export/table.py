"""One table or view, the joined layers for QGIS, or the roads for a routing engine, filtered, to one file."""

import difflib
from collections.abc import Mapping, Sequence
from pathlib import Path

import duckdb

from ttp_pipeline.analysis.consistent_reads import read_one_run
from ttp_pipeline.analysis.export.csv_file import write_csv
from ttp_pipeline.analysis.export.gis_files import write_geojson, write_layer
from ttp_pipeline.analysis.export.routing_files import register_road_times, write_graphml, write_osrm_speeds
from ttp_pipeline.analysis.export.xlsx_file import MOST_ROWS, Sheet, write_xlsx
from ttp_pipeline.analysis.month_figures import MonthFigures
from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.database import Connection, identifier, literal
from ttp_pipeline.storage.exports import exported
from ttp_pipeline.storage.files import require_writable
from ttp_pipeline.study.day_types import DAY_TYPES
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.warehouse.definitions import described
from ttp_pipeline.warehouse.derived import derived_views
from ttp_pipeline.warehouse.layout import TABLES
from ttp_pipeline.warehouse.published import PublishedMonth
from ttp_pipeline.warehouse.views import open_results

Filters = Mapping[str, Sequence[str | int]]
"""For each column, the values to keep."""

_QGIS = "qgis"
_QGIS_LAYERS = ("links", "paths", "journeys")
_ROUTING_WRITERS = {"osrm": write_osrm_speeds, "network": write_graphml}
_OWN_ENDINGS = {_QGIS: ".gpkg", "osrm": ".csv", "network": ".graphml"}
_BATCH_ROWS = 2048
# Where to look up a filter's value, so that a slip of the keyboard is an error and not an empty file.
_KNOWN_IN = {
    "month": "runs",
    "pair_id": "pairs",
    "corridor_id": "corridors",
    "hour": "calibration",
    "method": "errors",
    "k": "errors",
}


def export_table(
    warehouse: StoragePath, table: str, out: Path, filters: Filters, *, day_type: str | None = None
) -> int:
    """Write `out` whole, in the format that its ending names, and return how many rows it has.

    `table` is a table, a view, `qgis`, `osrm` or `network`. The last two take a `day_type`, by default working.
    """
    _require_table(table)
    ending = out.suffix.lower()
    if ending != _OWN_ENDINGS.get(table, ending):
        raise InputError(f"{out}: `{table}` needs a name that ends in {_OWN_ENDINGS[table]}.")
    if table not in _OWN_ENDINGS and ending not in (".gpkg", ".geojson", ".json", ".csv", ".xlsx"):
        raise InputError(f"{out}: the name must end in .gpkg, .geojson or .csv, or in .xlsx for Excel.")
    require_writable(out)
    if table in _ROUTING_WRITERS:
        return _export_routing(warehouse, table, out, filters, day_type or "working")
    filters = {**filters, "day_type": [day_type]} if day_type else filters
    if table == _QGIS:
        return _export_layers(warehouse, out, filters)
    with open_results(warehouse, spatial=ending == ".gpkg") as connection:
        if "corridor_id" in connection.view(table).columns:
            filters = {column.replace("pair_id", "corridor_id"): values for column, values in filters.items()}
        _require_filters(connection, warehouse, table, filters)
        published = PublishedMonth.read(warehouse)
        connection.execute(f"SET TimeZone = {literal(published.timezone)}")
        rows = _select(connection, table, filters)
        with exported(out) as partial:
            if ending == ".xlsx":
                sheet = Sheet(rows.limit(MOST_ROWS + 1).to_arrow_table(), described(table))
                return write_xlsx(
                    {table: sheet}, partial, {"study": published.study_name, "time zone": published.timezone}
                )
            if ending == ".gpkg":
                geometry_type = _geometry_type(rows)
                return write_layer(rows.to_arrow_reader(_BATCH_ROWS), partial, table, geometry_type)
            with partial.open("w", encoding="utf-8", newline="") as stream:
                batches = rows.to_arrow_reader(_BATCH_ROWS)
                return write_csv(batches, stream) if ending == ".csv" else write_geojson(batches, stream, table)


def _export_routing(warehouse: StoragePath, table: str, out: Path, filters: Filters, day_type: str) -> int:
    """One month, by default the latest."""
    months, hours = filters.get("month", ()), [int(hour) for hour in filters.get("hour", ())]
    if months[1:] or filters.keys() - {"month", "hour"}:
        raise InputError(f"`{table}` holds one month's roads. It takes only --month, --hour and --day-type.")
    if table == "osrm" and not hours:
        raise InputError("A speed file has one speed for each road. Say for which hour, such as --hour 8.")

    def write(connection: Connection, published: PublishedMonth) -> int:
        register_road_times(connection, published, hours, day_type)
        return _ROUTING_WRITERS[table](connection, published, partial)

    with exported(out) as partial:
        return read_one_run(warehouse, str(months[0]) if months else None, write)


def _export_layers(warehouse: StoragePath, out: Path, filters: Filters) -> int:
    """One month, by default the latest, with its main method and k."""
    months = filters.get("month", ())
    if months[1:] or {"method", "k"} & filters.keys():
        raise InputError(f"`{_QGIS}` holds one month, with its main method and k. For others, export `paths`.")
    published = PublishedMonth.read(warehouse, str(months[0]) if months else None)
    with open_results(warehouse, spatial=True) as connection, exported(out) as partial:
        _require_filters(connection, warehouse, "journey_times", filters)
        figures, count = MonthFigures(connection, published), 0
        if connection.table("pair_names").fetchone() and not connection.table("journey_figures").fetchone():
            raise InputError(f"{warehouse}: {published.month} has no driven times. Run the month again.")
        for layer in _QGIS_LAYERS:
            figures.create("layer", f"export/{layer}")
            rows = connection.table("layer")
            rows = _filtered(rows, {column: values for column, values in filters.items() if column in rows.columns})
            count += write_layer(rows.to_arrow_reader(_BATCH_ROWS), partial, layer, "LineString")
        corridors = _filtered(connection.view("corridors"), {"month": [str(published.month)]})
        if corridors.limit(1).fetchall():
            count += write_layer(corridors.to_arrow_reader(_BATCH_ROWS), partial, "corridors", "LineString")
    return count


def _require_table(table: str) -> None:
    known = sorted([*TABLES, *derived_views(), *_OWN_ENDINGS, "workbook"])
    if table not in known:
        (nearest,) = difflib.get_close_matches(table.lower(), known, n=1, cutoff=0)
        raise InputError(f"There is no table {table!r}. Did you mean `{nearest}`? There are: {', '.join(known)}.")


def _require_filters(connection: Connection, warehouse: StoragePath, table: str, filters: Filters) -> None:
    for column, values in filters.items():
        if column not in connection.view(table).columns:
            raise InputError(f"`{table}` has no column `{column}` to filter on.")
        if column == "day_type":
            known: list[object] = list(DAY_TYPES)
        else:
            known = _values(
                connection, table if (column, table) == ("hour", "link_times") else _KNOWN_IN[column], column
            )
            known += _values(connection, "corridors", "corridor_id") if column == "pair_id" else []
        for value in values:
            if value not in known:
                shown = ", ".join(map(str, known[:24])) + (", ..." if len(known) > 24 else "")
                raise InputError(f"{warehouse}: no results have the {column} {value!r}. There are: {shown}.")


def _values(connection: Connection, table: str, column: str) -> list[object]:
    return [value for (value,) in connection.view(table).select(column).distinct().order(column).fetchall()]


def _filtered(rows: duckdb.DuckDBPyRelation, filters: Filters) -> duckdb.DuckDBPyRelation:
    for column, values in filters.items():
        rows = rows.filter(duckdb.ColumnExpression(column).isin(*map(duckdb.ConstantExpression, values)))
    return rows


def _select(connection: Connection, table: str, filters: Filters) -> duckdb.DuckDBPyRelation:
    rows = _filtered(connection.view(table), filters)
    # Stored tables come in the order of their files. Views have no order until they are given one.
    return (
        rows
        if table in TABLES
        else rows.order(", ".join(identifier(name) for name in rows.columns if name != "geometry"))
    )


def _geometry_type(rows: duckdb.DuckDBPyRelation) -> str | None:
    """GIS programs want a layer of one type. A feed of sites mixes points with lines."""
    if "geometry" not in rows.columns:
        return None
    found = {kind for (kind,) in rows.select("st_geometrytype(geometry)").distinct().fetchall()}
    return "LineString" if found <= {"LINESTRING", None} else "Unknown"
