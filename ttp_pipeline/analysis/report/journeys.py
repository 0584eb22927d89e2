"""What the journey map shows of each pair and hour: the paths, and their driven times at each departure."""

import re
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.analysis.report import wording
from ttp_pipeline.analysis.report.source import Row, Source
from ttp_pipeline.analysis.web import from_wkb, packed

_MOST_TIMES = 3_000_000
_MOST_PAIRS = 1_000
_MOST_POINTS = 300_000
_FIGURES = {
    "journey_figures": ("advised_rank", "typical_s", "allow_s", "mean_s", "observed_share", "departures", "is_thin"),
    "route_figures": ("fastest_share", "mean_s", "p95_s"),
}


def most_pairs(source: Source) -> int:
    """How many pairs' times the page has room for."""
    return max(1, min(_MOST_PAIRS, _MOST_TIMES // max(1, len(source.instants) * (source.published.main_k + 1))))


def average_by_date(source: Source) -> dict[int, list[int | None]]:
    """For each hour, the average journey's seconds on each date, or None where the feed was all but silent."""
    return {row["hour"]: row["by_date_s"] for row in source.rows("day_hours", pair_ids=[])}


def journey_data(source: Source, names: dict[str, str]) -> Row:
    """Describe the pairs in `names`. A route is kept once per pair, as steps through the list of edges."""
    if not names:
        return {"pairs": []}
    stored = source.table("paths", pair_ids=list(names))
    routes = stored["edge_ids"].to_numpy()
    edge_ids = np.unique(np.concatenate(routes))
    source.connection.register("used", pa.table({"edge_id": edge_ids}))
    pairs: dict[str, Row] = {
        pair_id: {"pair_id": pair_id, "name": names[pair_id], "routes": {}, "hours": defaultdict(_no_paths)}
        for pair_id in sorted(names, key=lambda pair_id: (_natural(names[pair_id]), pair_id))
    }
    for path, route in zip(stored.drop_columns(["edge_ids", "rank"]).to_pylist(), routes, strict=True):
        pair, hour = pairs[path.pop("pair_id")], path.pop("hour")
        number = pair["routes"].setdefault(tuple(route.tolist()), len(pair["routes"]))
        pair["hours"][hour]["paths"].append(_spelt(path) | {"route": number, "figures": {}})
    for pair in pairs.values():
        pair["routes"] = [np.diff(np.searchsorted(edge_ids, route), prepend=0).tolist() for route in pair["routes"]]
    _add_driven_times(source, pairs)
    lines = from_wkb(source.table("path_edges")["wkb"].to_pylist())
    return {"pairs": list(pairs.values()), "edges": packed(lines, _MOST_POINTS)}


def _no_paths() -> Row:
    return {"paths": [], "figures": {}}


def _add_driven_times(source: Source, pairs: dict[str, Row]) -> None:
    """A row with a rank is of a path, and one without is of the best of them."""

    def subject(row: Row) -> Row:
        best: Row = pairs[row["pair_id"]]["hours"][row["hour"]]
        return best["paths"][row["rank"] - 1] if row.get("rank") else best

    driven = source.table("driven_times", pair_ids=list(pairs))
    for row, times_s in zip(driven.drop_columns("times_s").to_pylist(), driven["times_s"].to_numpy(), strict=True):
        subject(row)["times_s"] = np.diff(times_s, prepend=0).tolist()
    for row in source.rows("day_hours", pair_ids=list(pairs)):
        if row["pair_id"] is not None:
            subject(row)["by_date_s"] = row["by_date_s"]
    for table, columns in _FIGURES.items():
        for row in source.kept(table).filter(pc.field("pair_id").isin(list(pairs))).to_pylist():
            subject(row)["figures"][row["day_type"]] = _spelt({column: row[column] for column in columns})


def _spelt(row: Row) -> Row:
    """Times and shares become text here, so that the scripts show them exactly as the tables do."""
    spelt: Row = {}
    for key, value in row.items():
        if key.endswith("_s"):
            spelt[key.removesuffix("_s")] = None if value is None else wording.duration(value)
        elif key.endswith("_share"):
            spelt[key.removesuffix("_share")] = None if value is None else wording.percent(value)
        else:
            spelt[key] = round(value) if isinstance(value, float) else value
    return spelt


def _natural(text: str) -> list[tuple[int, str]]:
    """Puts `p2` before `p10`."""
    return [(len(part) * (index % 2), part) for index, part in enumerate(re.split(r"([0-9]+)", text))]
