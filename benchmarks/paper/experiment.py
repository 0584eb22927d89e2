"""Solve a study as the paper did, and read back each pair's errors on the test days."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmarks.paper.driven import fastest_driven_s
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.storage.database import Connection
from ttp_pipeline.study import Study
from ttp_pipeline.traffic import MonthTimes, load_month_times, packed
from ttp_pipeline.warehouse.views import open_results

K = 5
MORNING, EVENING = 8, 17
OPTIMUM = "optimum"
"""The paper's TTP: `exact` without its spare paths, which the paper does not have."""

_METHODS = ("exact", "top_picker", "k_variance", "y_moderate", "penalty", "mean_fastest")
_SOLUTION = ["pair_id", "hour", "k"]


@dataclass(frozen=True)
class Experiment:
    name: str
    by_hour: pd.DataFrame
    """Rows of `errors` at k = 5."""
    by_day: pd.DataFrame
    """Rows of `daily_errors` at k = 5 and 08:00."""
    by_k: pd.DataFrame
    """Rows of `errors` at 08:00."""
    optimum_paths: float
    """How many of its 5 paths the optimum needs, on average, in the rush hours."""
    driven: pd.Series
    """By rush hour and method at k = 5: the mean time by which the best path, driven, trails the fastest possible."""


@dataclass(frozen=True)
class _Published:
    errors: pd.DataFrame
    daily: pd.DataFrame
    paths: pd.DataFrame
    """With those of the optimum as a method of their own."""
    times: MonthTimes
    test_columns: NDArray[np.int64]


def run_experiment(study: Study, month: str, *, hours: tuple[int, ...], ks: tuple[int, ...]) -> Experiment:
    """Publish the month twice into the study's warehouse: every hour at k = 5, then every k at 08:00."""
    by_hour = _solve(study, month, hours=hours, k=(K,))
    rush = by_hour.paths[by_hour.paths["hour"].isin([MORNING, EVENING])]
    with open_results(study.warehouse) as results:
        driven = {hour: _driven_errors_s(results, month, by_hour, rows) for hour, rows in rush.groupby("hour")}
    return Experiment(
        study.name,
        by_hour.errors,
        by_hour.daily[by_hour.daily["hour"] == MORNING],
        _solve(study, month, hours=(MORNING,), k=ks).errors,
        float(rush[rush["method"] == OPTIMUM].groupby(_SOLUTION).size().mean()),
        pd.concat(driven),
    )


def _solve(study: Study, month: str, **keys: Any) -> _Published:
    study = study.model_copy(update={"solve": study.solve.model_copy(update=keys | {"methods": _METHODS})})
    run_month(study, month)
    with open_results(study.warehouse) as results:
        tested = f"month = '{month}' AND split = 'test'"
        errors = results.table("errors").filter(tested).select("* EXCLUDE (geometry)").df()
        daily = results.table("daily_errors").filter(tested).df()
        instants = results.table("instants").filter(tested).fetchnumpy()["instant"]
        chosen = f"month = '{month}' AND (method = 'exact' OR (k = {K} AND hour IN ({MORNING}, {EVENING})))"
        paths = results.table("paths").filter(chosen).select("pair_id, hour, method, k, is_spare, edge_ids").df()
        times = load_month_times(results, Month.parse(month), study)
    columns, exact = times.clock.columns(np.asarray(instants)), paths[paths["method"] == "exact"]
    losses = pd.concat(
        _losses(times, columns[times.clock.hour[columns] == hour], rows) for hour, rows in exact.groupby("hour")
    )
    return _Published(
        _with_optimum(errors, losses, _SOLUTION),
        _with_optimum(daily, losses, [*_SOLUTION, "date"]),
        pd.concat([paths, exact[~exact["is_spare"]].assign(method=OPTIMUM)]),
        times,
        columns,
    )


def _losses(times: MonthTimes, columns: NDArray[np.int64], paths: pd.DataFrame) -> pd.DataFrame:
    """Per solution and test instant of one hour, the time that is lost by leaving out the spare paths."""
    times_s = pd.DataFrame(
        times.instant_s(times.paths(*packed(paths["edge_ids"].tolist())), columns),
        index=pd.MultiIndex.from_frame(paths[_SOLUTION]),
        columns=pd.Index(times.clock.date[columns], name="date"),
    )
    losses_s = times_s[~paths["is_spare"].to_numpy()].groupby(_SOLUTION).min() - times_s.groupby(_SOLUTION).min()
    return losses_s.melt(value_name="loss_s", ignore_index=False).reset_index()


def _driven_errors_s(results: Connection, month: str, published: _Published, paths: pd.DataFrame) -> pd.Series:
    """Each method's mean over the pairs and test departures of one hour."""
    times, columns = published.times, published.test_columns
    columns = columns[times.clock.hour[columns] == paths["hour"].iloc[0]]
    driven_s = pd.DataFrame(
        times.drive(times.paths(*packed(paths["edge_ids"].tolist())), columns).driven_s,
        index=pd.MultiIndex.from_frame(paths[["method", "pair_id"]]),
        columns=columns,
    )
    best_s = driven_s.groupby(["method", "pair_id"]).min()
    behind_s = best_s.sub(fastest_driven_s(results, month, times, columns), level="pair_id")
    return behind_s.mean(axis=1).groupby("method").mean()


def _with_optimum(errors: pd.DataFrame, losses: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    exact = errors[errors["method"] == "exact"].join(losses.groupby(keys)["loss_s"].mean(), on=keys)
    optimum = exact.assign(method=OPTIMUM, mean_error_s=exact["mean_error_s"] + exact["loss_s"], solve_ms=np.nan)
    return pd.concat([errors, optimum[errors.columns]], ignore_index=True)
