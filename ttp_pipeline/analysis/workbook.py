"""A month's tables as one Excel workbook: those of its report, and the views behind them unrounded."""

from pathlib import Path

from ttp_pipeline.analysis.consistent_reads import read_one_run
from ttp_pipeline.analysis.export.xlsx_file import Sheet, write_xlsx
from ttp_pipeline.analysis.report.queries import ReportQueries
from ttp_pipeline.analysis.report.wording import credit
from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.database import Connection, identifier, literal
from ttp_pipeline.storage.exports import exported
from ttp_pipeline.storage.files import require_writable
from ttp_pipeline.study import Study
from ttp_pipeline.warehouse.definitions import described
from ttp_pipeline.warehouse.layout import TableSchema
from ttp_pipeline.warehouse.published import PublishedMonth

_OF_REPORT = {
    "journeys": ("One row per pair, hour and day type.", "journey_reliability", "figures/journey_figures"),
    "routes": ("One row per pair, hour, day type and path.", "journey_reliability", "figures/route_figures"),
    "changes": ("How each journey changed since the month before.", "journey_changes"),
    "road_changes": ("How each road changed since the month before.", "road_changes"),
    "bottlenecks": ("The delay that each link adds, all day and then by period.", "bottlenecks", "report/bottlenecks"),
    "links": ("One row per link.", "link_reliability", "report/link_figures"),
    "faults": ("Readings that are doubted or absent.", "link_faults", "report/faults"),
}
"""For each of the report's tables: what one row is, and the queries that explain its columns."""
_VIEWS = ("corridors", "journey_reliability", "link_reliability", "method_errors", "quality")


def write_workbook(study: Study, month: str | None, out: Path) -> int:
    """Write a published month, by default the latest, to the .xlsx file `out`. Returns how many rows it has."""
    if out.suffix.lower() != ".xlsx":
        raise InputError(f"{out}: `workbook` needs a name that ends in .xlsx.")
    require_writable(out)
    published, sheets = read_one_run(study.warehouse, month, lambda *opened: (opened[1], _sheets(*opened)))
    facts = {
        "study": published.study_name,
        "month": str(published.month),
        "time zone": published.timezone,
        "run": published.run_id,
        "traffic": credit(study, published),
        "map": "© OpenStreetMap contributors",
    } | ({"note": study.report.note} if study.report.note else {})
    with exported(out) as partial:
        return write_xlsx(sheets, partial, facts)


def _sheets(connection: Connection, published: PublishedMonth) -> dict[str, Sheet]:
    """Those that have rows."""
    month, sheets = published.month, {}
    for name, rows in ReportQueries(connection, published).tables.items():
        comment, *queries = _OF_REPORT.get(name, ("",))
        columns = {column: text for query in queries for column, text in described(query).columns.items()}
        sheets[name] = Sheet(rows, TableSchema(comment, columns))
    connection.execute(f"SET TimeZone = {literal(published.timezone)}")
    span = f"{literal(str(month.days[0]))}, {literal(str(month.days[-1]))}"
    sources = {view: f"{identifier(view)} WHERE month = {literal(str(month))} ORDER BY ALL" for view in _VIEWS}
    if "journeys" in sheets and len(sheets["journeys"].rows):
        sources = {"advice": f"advice({literal(str(month))})", "worst_days": f"worst_days({span})"} | sources
    if "delay_cost" in sheets and len(sheets["delay_cost"].rows):
        sources = {"delay_cost": f"delay_cost({span})"} | sources
    for name, source in sources.items():
        sheets[name] = Sheet(connection.sql(f"FROM {source}").to_arrow_table(), described(name))
    return {name: sheet for name, sheet in sheets.items() if len(sheet.rows)}
