"""What the page's scripts show of each pair and hour: the paths, and their driven times at each departure."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.analysis.month_figures import Row
from ttp_pipeline.analysis.report import wording
from ttp_pipeline.analysis.report.queries import ReportQueries
from ttp_pipeline.analysis.web import from_wkb, packed
from ttp_pipeline.process.arrays import Ints

_MOST_TIMES = 3_000_000
_MOST_PAIRS = 1_000
_MOST_POINTS = 300_000
_FIGURES = {
    "journey_figures": ("advised_rank", "typical_s", "allow_s", "mean_s", "observed_share", "departures", "is_thin"),
    "route_figures": ("rank", "fastest_share", "mean_s", "p95_s"),
}
_SPELLINGS = {"s": wording.duration, "share": wording.percent}


def most_pairs(queries: ReportQueries) -> int:
    """How many pairs' times the page has room for."""
    return max(1, min(_MOST_PAIRS, _MOST_TIMES // max(1, len(queries.instants) * (queries.published.main_k + 1))))


def journey_data(queries: ReportQueries, names: dict[str, str]) -> Row:
    """Describe the pairs in `names`. `tables` go by column, which is several times quicker to write than by row."""
    if not names:
        return {"pairs": [], "tables": {}}
    pair_ids = sorted(names, key=lambda pair_id: (_natural(names[pair_id]), pair_id))
    paths, driven = (queries.table(name, pair_ids=pair_ids) for name in ("paths", "driven_times"))
    edge_ids = np.unique(pc.list_flatten(paths["edge_ids"]))
    queries.connection.register("used", pa.table({"edge_id": edge_ids}))
    numbers: dict[tuple[int, ...], int] = {}
    routes = [numbers.setdefault(tuple(route.tolist()), len(numbers)) for route in paths["edge_ids"].to_numpy()]
    times_s = [_steps(times_s) for times_s in driven["times_s"].to_numpy()]
    tables = {
        "paths": _spelt(paths.drop_columns("edge_ids")) | {"route": routes},
        "times": driven.drop_columns("times_s").to_pydict() | {"times_s": times_s},
        "days": queries.table("day_hours", pair_ids=pair_ids).to_pydict(),
    }
    for table, columns in _FIGURES.items():
        rows = queries.kept(table).select(["pair_id", "hour", "day_type", *columns])
        tables[table] = _spelt(rows.filter(pc.field("pair_id").isin(pair_ids)))
    return {
        "pairs": [{"pair_id": pair_id, "name": names[pair_id]} for pair_id in pair_ids],
        "tables": tables,
        "routes": [_steps(np.searchsorted(edge_ids, route)) for route in numbers],
        "edges": packed(from_wkb(queries.table("path_edges")["wkb"].to_pylist()), _MOST_POINTS),
    }


def _steps(values: Ints) -> list[int]:
    """Each from the one before, which compresses better."""
    return [int(values[0]), *(values[1:] - values[:-1]).tolist()]


def _spelt(table: pa.Table) -> Row:
    """Times and shares become text here, so that the scripts show them exactly as the tables do."""
    columns: Row = {}
    for name, values in table.to_pydict().items():
        stem, _, unit = name.rpartition("_")
        if unit in _SPELLINGS:
            texts = {value: _SPELLINGS[unit](value) for value in set(values) - {None}}
            columns[stem] = list(map(texts.get, values))
        else:
            columns[name] = values
    return columns


def _natural(text: str) -> list[tuple[int, str]]:
    """Puts `p2` before `p10`."""
    return [(len(part) * (index % 2), part) for index, part in enumerate(re.split(r"([0-9]+)", text))]
