"""Gather the month's figures and write the page."""

from collections import Counter
from io import StringIO

import pyarrow as pa

from ttp_pipeline.analysis import web
from ttp_pipeline.analysis.export import write_csv
from ttp_pipeline.analysis.month_figures import Row
from ttp_pipeline.analysis.report import wording
from ttp_pipeline.analysis.report.index import write_index
from ttp_pipeline.analysis.report.journey_data import journey_data, most_pairs
from ttp_pipeline.analysis.report.method_errors import error_rows, slowest_hour
from ttp_pipeline.analysis.report.quality import quality_content
from ttp_pipeline.analysis.report.queries import ReportQueries
from ttp_pipeline.analysis.report.rendering import render, write_page
from ttp_pipeline.analysis.report.road_data import DOUBTFUL_CONFIDENCE, MOST_SCANS, corridor_data, delay_data, link_rows
from ttp_pipeline.analysis.report.scopes import FEWEST_DAYS, TABLE_ROWS, journey_scopes, road_scopes
from ttp_pipeline.months import Month
from ttp_pipeline.process.failures import machine_failures
from ttp_pipeline.storage.files import require_writable
from ttp_pipeline.study import Study
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.warehouse.published import PublishedMonth
from ttp_pipeline.warehouse.views import open_results

_SCRIPTS = (
    *("choices.js", "calendar.js", "trend.js", "journeys.js", "corridors.js", "links.js", "explorer.js"),
    *("method_errors.js", "main.js"),
)
_MOST_BYTES = 15_000_000
_MOST_CSV_ROWS = 40_000


def write_report(study: Study, month: Month | str | None = None, out: StoragePath | None = None) -> StoragePath:
    """Write the report of a published month of `study`, and return where it is.

    `month` is by default the latest. Without `out` the report goes to `<warehouse>/reports/<month>.html`, and the
    `index.html` beside it is brought up to date.
    """
    published = PublishedMonth.read(study.warehouse, month)
    usual_place = study.warehouse / "reports" / f"{published.month}.html"
    out = out or usual_place
    require_writable(out)
    with machine_failures(study), open_results(study.warehouse, with_comments=False) as connection:
        queries = ReportQueries(connection, published, checks_all_months=out == usual_place)
        write_page(out, _page(queries, {"note": study.report.note, "credit": wording.credit(study, published)}))
        if out == usual_place:
            write_index(study, queries)
    return out


def _page(queries: ReportQueries, own_words: Row) -> bytes:
    """With as many of the pairs on its map as fit. Those in its tables come first, the most prominent before all."""
    content, data = _gather(queries)
    scopes = sorted(content["journey_scopes"], key=lambda scope: scope.hour is not None)
    listed = [row["pair_id"] for scope in scopes for row in (*scope.slack, *scope.changes, *scope.choices)]
    names = content["pair_names"]
    pair_ids = list(dict.fromkeys([*listed, *sorted(names)]))[: most_pairs(queries)]
    while True:
        journeys = journey_data(queries, {pair_id: names[pair_id] for pair_id in pair_ids})
        mapped = {"mapped_pairs": set(pair_ids)}
        page = render("page.html", _SCRIPTS, content | own_words | mapped, data | {"journeys": journeys})
        if len(page) < _MOST_BYTES or len(pair_ids) <= 1:
            return page
        pair_ids = pair_ids[: len(pair_ids) // 2]


def _gather(queries: ReportQueries) -> tuple[Row, Row]:
    """What the templates read, and what the scripts do."""
    published, tables = queries.published, queries.tables
    methods = {name: style for name, style in wording.METHODS.items() if name in published.methods}
    by_hour, hour_changes = error_rows(queries, "error_by_hour"), queries.rows("hour_changes")
    journeys, roads = journey_scopes(queries, hour_changes), road_scopes(queries)
    unreliable = [row for row in tables["links"].to_pylist() if not row["is_thin"]][:TABLE_ROWS]
    changed_roads = {row["road"]: row["link_ids"] for scope in roads for row in scope.changes[:TABLE_ROWS]}
    faults = tables["faults"].to_pylist()
    link_tables = (unreliable, faults[: 2 * TABLE_ROWS], *(scope.bottlenecks for scope in roads))
    listed_links = [row["link_id"] for rows in link_tables for row in rows if row["link_id"] is not None]
    links = link_rows(queries, [*listed_links, *(link_id for ids in changed_roads.values() for link_id in ids)])
    corridors = queries.rows("corridors")
    listed_corridors = [row["pair_id"] for scope in journeys for row in scope.corridors]
    data: Row = {
        "month": str(published.month),
        "methods": {name: style._asdict() for name, style in methods.items()},
        "method_order": list(methods),
        "instants": queries.instants,
        "departures": queries.rows("departures"),
        "hour_changes": hour_changes,
        "trend": queries.trend,
        "by_hour": [{key: value for key, value in row.items() if key != "fastest_s"} for row in by_hour],
        "by_day": error_rows(queries, "error_by_day"),
        "base_map": web.base_map(queries.connection, str(published.month)),
        "links": links,
        "delays": delay_data(roads, links),
        "corridors": corridor_data(queries, corridors, listed_corridors),
        "changed_roads": [{"name": road, "link_ids": link_ids} for road, link_ids in changed_roads.items()],
        "doubtful_confidence": DOUBTFUL_CONFIDENCE,
        "downloads": {name: _as_csv(table) for name, table in tables.items() if len(table)},
    }
    content = {
        "published": published,
        "month_before": queries.month_before,
        "methods": methods,
        "split": queries.split,
        "train_dates": queries.dates("train"),
        "test_dates": queries.dates("test"),
        "hours": sorted({row["hour"] for row in by_hour} - {None}),
        "day_types": queries.day_types,
        "slowest_hour": slowest_hour(by_hour),
        "errors": {(row["method"], row["hour"]): row for row in by_hour if row["k"] == published.main_k},
        "totals": queries.rows("totals", doubtful_confidence=DOUBTFUL_CONFIDENCE)[0],
        "journey_scopes": journeys,
        "road_scopes": roads,
        "corridors": {corridor["corridor_id"]: corridor for corridor in corridors},
        "most_scans": MOST_SCANS,
        "costs": tables["delay_cost"].to_pylist(),
        "pair_names": _distinct_names(queries.kept("pair_names").to_pylist()),
        "links": {link["link_id"]: link for link in links},
        "doubtful_confidence": DOUBTFUL_CONFIDENCE,
        "unreliable_links": unreliable,
        "table_rows": {name: len(table) for name, table in tables.items()},
        "fewest_days": FEWEST_DAYS,
        "most_listed_rows": TABLE_ROWS,
        "most_downloaded_rows": _MOST_CSV_ROWS,
        "is_base_map_whole": data["base_map"]["is_whole"],
    }
    return content | quality_content(queries, faults), data


def _as_csv(table: pa.Table) -> str:
    write_csv(table.slice(0, _MOST_CSV_ROWS), stream := StringIO())
    return stream.getvalue()


def _distinct_names(pairs: list[Row]) -> dict[str, str]:
    """Journeys that share a name are told apart by their ids."""
    counts = Counter(pair["name"] for pair in pairs)
    return {
        pair["pair_id"]: pair["name"] if counts[pair["name"]] == 1 else f"{pair['name']} ({pair['pair_id']})"
        for pair in pairs
    }
