"""The paper's figures: means over pairs, with their confidence intervals."""

import numpy as np
from scipy.special import stdtrit

from ttp_pipeline.analysis.month_figures import Row
from ttp_pipeline.analysis.report.queries import ReportQueries


def error_rows(queries: ReportQueries, query: str) -> list[Row]:
    """A query's rows, in which each mean that has a `_deviation` becomes `[mean, low, high]`."""
    table = queries.table(query)
    columns = table.to_pydict()
    pairs = table["pairs"].to_numpy()
    for name in [name.removesuffix("_deviation") for name in columns if name.endswith("_deviation")]:
        mean = table[name].to_numpy()
        # Student's t at 95%. One pair has no deviation, and so no interval.
        margin = stdtrit(pairs - 1, 0.975) * np.array(columns.pop(f"{name}_deviation"), float) / np.sqrt(pairs)
        bounds = np.column_stack([mean, np.maximum(mean - margin, 0), mean + margin])
        columns[name] = [[None if np.isnan(value) else float(f"{value:.4g}") for value in row] for row in bounds]
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def slowest_hour(by_hour: list[Row]) -> int | None:
    """The hour in which even the fastest paths take longest."""
    hours = [(round(row["fastest_s"], 3), -row["hour"]) for row in by_hour if row["hour"] is not None]
    return -max(hours)[1] if hours else None
