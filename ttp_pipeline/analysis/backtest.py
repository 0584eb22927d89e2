"""How each month's advice fared in the next, as text for a person or rows for a program."""

from typing import Any, TextIO

import duckdb
import numpy as np
import pyarrow as pa

from ttp_pipeline.analysis.query import OutputFormat, print_rows
from ttp_pipeline.errors import InputError
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.warehouse.views import open_results

_DAYS = {"working": "working days", "weekend": "weekends", "holiday": "holidays"}


def print_backtest(warehouse: StoragePath, on_time: float, output_format: OutputFormat, stream: TextIO) -> None:
    """Print the rows of the macro `backtest`. For a person, add the totals of each day type."""
    if not 0.5 <= on_time < 1:
        raise InputError(f"--on-time is a share from 0.5 to under 1, such as 0.95. It cannot be {on_time:g}.")
    with open_results(warehouse) as connection:
        try:
            table = connection.execute("FROM backtest(on_time := ?)", [on_time]).to_arrow_table()
        except duckdb.Error as error:
            raise InputError(f"The backtest failed on {warehouse}. {error}") from None
    if not (rows := table.to_pylist()):
        raise InputError(
            f"{warehouse}: a backtest needs two months in a row with driven times of the same journeys. Run the next "
            "month, and run again any month that was published without journey_times."
        )
    if output_format != "table":
        print_rows(table.to_reader(), output_format, stream)
        return
    print_rows(pa.Table.from_pylist([_shown(row) for row in rows]).to_reader(), "table", stream)
    stream.write(f"\nThe advice aims to be enough {100 * on_time:g}% of the time.\n")
    for day_type, days in _DAYS.items():
        if own := [row for row in rows if row["day_type"] == day_type]:
            stream.write(
                f"On {days} it was enough {_mean(own, 'on_time_share'):.1%} of the time, at a cost of "
                f"{_mean(own, 'cost_s'):,.0f} s. Last month's percentile was enough "
                f"{_mean(own, 'past_on_time_share'):.1%}, at {_mean(own, 'past_cost_s'):,.0f} s.\n"
            )
    stream.write(f"The cost is the time allowed plus {1 / (1 - on_time):.3g} times any lateness.\n")
    if stand_in_share := _mean(rows, "stand_in_share"):
        stream.write(
            f"For {stand_in_share:.1%} of departures the advised route was not among the next month's paths, so that "
            "month's advised route was driven.\n"
        )


def _shown(row: dict[str, Any]) -> dict[str, Any]:
    return {
        "month": row["month"],
        "day_type": row["day_type"],
        "departures": row["departures"],
        "enough": f"{row['on_time_share']:.1%}",
        "allow_s": round(row["allow_s"]),
        "cost_s": round(row["cost_s"]),
        "past_enough": f"{row['past_on_time_share']:.1%}",
        "past_cost_s": round(row["past_cost_s"]),
        "advice": "cautious" if row["is_cautious"] else "learnt",
    }


def _mean(rows: list[dict[str, Any]], column: str) -> float:
    return float(np.average([row[column] for row in rows], weights=[row["departures"] for row in rows]))
