"""The page that lists a warehouse's reports, with the trend over its months."""

from ttp_pipeline.analysis.report.queries import ReportQueries
from ttp_pipeline.analysis.report.rendering import render, write_page
from ttp_pipeline.storage.files import files_under
from ttp_pipeline.study import Study
from ttp_pipeline.study.day_types import DAY_TYPES
from ttp_pipeline.warehouse.published import PublishedMonth, published_months

_SCRIPTS = ("choices.js", "trend.js", "index.js")


def write_index(study: Study, queries: ReportQueries) -> None:
    """Write `<warehouse>/reports/index.html`. `queries` may be of any month, and must check them all."""
    folder, latest = study.warehouse / "reports", PublishedMonth.read(study.warehouse)
    trend = queries.trend if latest == queries.published else queries.rows("trend", month=str(latest.month))
    content = {
        "published": latest,
        "note": study.report.note,
        "months": published_months(study.warehouse)[::-1],
        "day_types": [day_type for day_type in DAY_TYPES if any(row["day_type"] == day_type for row in trend)],
        "hours": sorted({row["hour"] for row in trend} - {None}),
        "trend": {(row["day_type"], row["hour"], row["month"]): row for row in trend},
        "backtests": {(row["day_type"], row["month"]): row for row in queries.rows("backtest")},
        # Last of all, since other months' reports may be written at the same time.
        "reports": set(files_under(folder)),
    }
    write_page(folder / "index.html", render("index.html", _SCRIPTS, content, {"trend": trend}))
