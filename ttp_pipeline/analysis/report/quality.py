"""What the report says of the data that it rests on."""

from collections import Counter

from ttp_pipeline.analysis.month_figures import Row
from ttp_pipeline.analysis.report import wording
from ttp_pipeline.analysis.report.queries import ReportQueries

_LINK_IDS_PER_REASON = 200


def quality_content(queries: ReportQueries, faults: list[Row]) -> Row:
    """For `quality.html`, and the summary's word on the feed."""
    counts: dict[str, list[Row]] = {step: [] for step in wording.STEPS}
    measured: dict[str, dict[str, Row]] = {}
    for row in queries.rows("quality"):
        if row["value"] is None:
            counts.setdefault(row["step"], []).append(row)
        else:
            measured.setdefault(row["step"], {})[row["outcome"]] = row
    link_faults = [fault for fault in faults if fault["link_id"] is not None]
    return {
        "feed": queries.rows("feed")[0],
        "thin": queries.rows("thin_journeys"),
        "unmatched": queries.rows("unmatched_links", most=_LINK_IDS_PER_REASON),
        "counts": {step: rows for step, rows in counts.items() if rows},
        "measured": measured,
        "was_checked": bool(counts["estimate"]),
        "is_from_traces": queries.published.settings.traffic.format == "traces",
        "feed_faults": [fault for fault in faults if fault["link_id"] is None],
        "link_faults": link_faults,
        "faulty_links": len({fault["link_id"] for fault in link_faults}),
        "links_by_fault": Counter(kind for kind, _ in sorted({(row["kind"], row["link_id"]) for row in link_faults})),
    }
