"""Usage: python -m benchmarks.advice [--years N]"""

import argparse
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ttp_pipeline.storage.database import Connection, connect
from ttp_pipeline.warehouse.definitions import TableFiles, view_definitions
from ttp_pipeline.warehouse.layout import FORMAT_VERSION, TABLES

ON_TIMES = (0.8, 0.9, 0.95)
_SETTINGS = {"solve": {"methods": ["exact"], "k": [1], "journey_times": "all"}}


def main(arguments: list[str] | None = None) -> None:
    """Print how near the advice comes to its aim on synthetic years with drift, seasons and runs of bad days."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.advice", description=main.__doc__)
    parser.add_argument("--years", type=int, default=20, help="how many seeded years to try")
    years = range(parser.parse_args(arguments).years)
    found = []
    for seed in years:
        with tempfile.TemporaryDirectory(prefix="ttp-benchmark-") as folder, connect() as connection:
            define_history(connection, Path(folder), synthetic_year(seed))
            found.append([working_days(connection, on_time) for on_time in ON_TIMES])
    print(
        "| Aim | Enough | Years within two points | Last month's percentile | Cost against it |\n|--:|--:|--:|--:|--:|"
    )
    for on_time, (share, past_share, cost) in zip(ON_TIMES, np.transpose(found, (1, 2, 0)), strict=True):
        near = (abs(share - on_time) <= 0.02).sum()
        print(
            f"| {on_time:.0%} | {share.mean():.1%} | {near} of {len(years)} | {past_share.mean():.1%} "
            f"| {cost.mean():.3f} |"
        )


def working_days(connection: Connection, on_time: float) -> tuple[float, float, float]:
    """Over all months: the share on time, the rival's share, and the cost over the rival's."""
    rows = connection.execute("FROM backtest(on_time := ?) WHERE day_type = 'working'", [on_time]).df()
    share, past_share, cost_s, past_cost_s = np.average(
        rows[["on_time_share", "past_on_time_share", "cost_s", "past_cost_s"]], axis=0, weights=rows["departures"]
    )
    return share, past_share, cost_s / past_cost_s


def synthetic_year(
    seed: int, *, pairs: int = 6, days: int = 365, drift: float = 0.1, season: float = 0.06
) -> pd.DataFrame:
    """Departures at three hours from 1 January 2023. Bad days come in runs, to the whole town and to single pairs."""
    random, hours = np.random.default_rng(seed), np.array([7, 8, 17])
    years = np.arange(days) / 365
    town = drift * years + season * np.sin(2 * np.pi * (years + random.random())) + random.normal(0, 0.02, days)
    level = (
        town + _bad_days(random, 1, days) / 2 + _bad_days(random, pairs, days) + random.normal(0, 0.03, (pairs, days))
    )
    pair, day, hour, quarter = np.indices((pairs, days, len(hours), 4)).reshape(4, -1)
    swing = random.uniform(0.4, 1.5, (pairs, 1)) * np.linspace(0.7, 1.3, len(hours))
    dates = pd.Timestamp("2023-01-01") + pd.to_timedelta(day, "D")
    return pd.DataFrame(
        {
            "pair_id": np.char.add("p", pair.astype(str)),
            "date": dates,
            "day_type": np.where(dates.day_of_week < 5, "working", "weekend"),
            "hour": hours[hour],
            "minute": 15 * quarter,
            "driven_s": (600 + 100 * pair)
            * np.exp(swing[pair, hour] * (level[pair, day] + random.normal(0, 0.05, len(day)))),
            "observed_share": 1.0,
        }
    )


def _bad_days(random: np.random.Generator, count: int, days: int) -> NDArray[np.float64]:
    """About one day in nine, in runs of three on average, is 10 to 40% slower."""
    is_bad = np.zeros((count, days), np.bool_)
    for day in range(1, days):
        is_bad[:, day] = random.random(count) < np.where(is_bad[:, day - 1], 2 / 3, 0.04)
    return is_bad * random.uniform(0.1, 0.4, (count, days))


def define_history(
    connection: Connection, folder: Path, departures: pd.DataFrame, tables: Mapping[str, pd.DataFrame] = {}
) -> None:
    """Give the connection the macros, on months in which each pair has one path. `tables` replace or add to theirs."""
    departures = departures.assign(month=departures["date"].to_numpy().astype("datetime64[M]").astype(str))
    routes = departures.groupby(["month", "pair_id", "hour"], as_index=False).agg(mean_time_s=("driven_s", "mean"))
    line = shapely.LineString([(0, 50), (0.1, 50)]).wkb
    frames: dict[str, Any] = {
        "journey_times": pd.concat([departures.assign(rank=1), departures.assign(best_rank=1)]),
        "paths": routes.assign(method="exact", k=1, rank=1, length_m=7000.0, measured_share=1.0),
        "pairs": routes[["month", "pair_id"]].drop_duplicates().assign(status="solved", geometry=line),
        "runs": routes[["month"]]
        .drop_duplicates()
        .assign(format_version=FORMAT_VERSION, timezone="UTC", settings=json.dumps(_SETTINGS), input_hashes="[]"),
    } | dict(tables)
    files = dict.fromkeys(TABLES, TableFiles())
    for table, rows in frames.items():
        columns = "* REPLACE (st_geomfromwkb(geometry) AS geometry)" if "geometry" in rows else "*"
        written = connection.from_df(rows).select(columns)
        written.write_parquet(str(folder / table), partition_by=["month"], overwrite=True)
        files[table] = TableFiles([f"{folder / table}/*/*.parquet"], len(rows))
    names = ["backtest", "leave_by", "journey_changes", "hour_changes"]
    connection.execute(view_definitions(files, only=names, with_comments=False))


if __name__ == "__main__":
    main()
