"""Ask `before_after`, and set its answer out on one page."""

import re
from datetime import date
from pathlib import Path
from typing import Any

import duckdb
import jinja2

from ttp_pipeline.analysis.comparison.drawing import chart, route_map
from ttp_pipeline.analysis.comparison.question import Comparison
from ttp_pipeline.analysis.report import wording
from ttp_pipeline.analysis.report.rendering import write_page
from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.cache import fingerprint
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.storage.files import require_writable
from ttp_pipeline.study import Study
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.warehouse.published import PublishedMonth
from ttp_pipeline.warehouse.views import open_results

_MOST_SHARED = 0.2


def write_comparison(study: Study, comparison: Comparison, out: StoragePath | None = None) -> StoragePath:
    """Write one HTML page on how a journey's time changed, and return where it is.

    Without `out` it goes into the warehouse's `reports/comparisons`. Raises InputError if nothing can be compared.
    """
    name = f"{re.sub(r'[^A-Za-z0-9]+', '-', comparison.corridor)[:60]}-{fingerprint(comparison.parameters())[:8]}.html"
    out = out or study.warehouse / "reports" / "comparisons" / name
    require_writable(out)
    with open_results(study.warehouse) as connection:
        content = _gather(connection, study, comparison)
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters |= wording.FILTERS | {"duration": _duration, "signed": _signed, "day": _day}
    write_page(out, templates.get_template("page.html").render(content).encode())
    return out


def _gather(connection: Connection, study: Study, comparison: Comparison) -> dict[str, Any]:
    def rows(name: str, **parameters: Any) -> list[dict[str, Any]]:
        return list(execute(connection, f"comparison/{name}", **parameters).to_arrow_table().to_pylist())

    try:
        (result,) = rows("result", **comparison.parameters())
    except duckdb.InvalidInputException as error:
        raise InputError(f"{study.warehouse}: {str(error).removeprefix('Invalid Input Error: ')}") from None
    if result["change_s"] is None:
        raise InputError(
            f"{study.warehouse}: {comparison.corridor!r} and any control were not observed in both spans, at those "
            "hours and on those days. There is nothing to compare."
        )
    days = rows("days", **comparison.parameters())
    published = PublishedMonth.read(study.warehouse, f"{max(day['date'] for day in days):%Y-%m}")
    month = {"month": str(published.month), "method": published.main_method, "k": published.main_k}
    routes = rows("routes", **month, pair_ids=[comparison.corridor, *comparison.controls])
    return {
        "asked": comparison,
        "result": result,
        "journey": routes[0],
        "controls": routes[1:],
        "overlapping": [route for route in routes[1:] if _shared(routes[0], route) > _MOST_SHARED],
        "hours": sorted(comparison.hours or published.settings.solve.hours),
        "left_out": sorted({day for day in comparison.except_dates if days[0]["date"] <= day <= days[-1]["date"]}),
        "chart": chart(days, result),
        "map": route_map(routes, [row["wkb"] for row in rows("roads", month=month["month"])]),
        "published": published,
        "note": study.report.note,
        "credit": wording.credit(study, published),
    }


def _shared(journey: dict[str, Any], control: dict[str, Any]) -> float:
    """The share of a control's edges that the journey drives too."""
    own = set(control["edge_ids"] or ())
    return len(own.intersection(journey["edge_ids"] or ())) / max(len(own), 1)


def _duration(seconds: float) -> str:
    minutes, rest_s = divmod(round(abs(seconds)), 60)
    parts = ([f"{minutes} min"] if minutes else []) + ([f"{rest_s} s"] if rest_s or not minutes else [])
    return " ".join(parts).replace(" ", "\N{NO-BREAK SPACE}")


def _signed(seconds: float) -> str:
    return ("" if round(seconds) == 0 else "+" if seconds > 0 else "\N{MINUS SIGN}") + _duration(seconds)


def _day(day: date) -> str:
    return f"{day.day} {wording.month_name(f'{day:%Y-%m}')}"
