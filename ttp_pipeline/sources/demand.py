"""A user's table of how many vehicles make each journey in each hour."""

import re

import numpy as np
import pandas as pd

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.tables import read_table
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study.day_types import DAY_TYPES

_IDS = ("pair_id", "corridor_id", "journey_id", "id")
_KEY = ["pair_id", "hour", "day_type"]
# 8, 08, 8.0 or 08:00, as a spreadsheet may have saved it.
_HOUR = re.compile(r"(\d\d?)(?:[.,]0+|:00(?::00)?)?")


def read_demand(source: SourceFile) -> pd.DataFrame:
    """Read the table, and raise InputError for any row that is wrong, since a guess would change the totals.

    Returns `pair_id` (a pair or a corridor), `hour`, `day_type` and `trips`, with `row` for the file's row. One with no
    day type becomes a row for each day type that no other row gives.
    """
    rows = read_table(source, required=("hour", "trips"), text=(*_IDS, "hour", "day_type"), numbers=("trips",))
    if not set(_IDS) & set(rows.attrs["columns"]):
        raise InputError(f"{source.name}: no column `pair_id` or `corridor_id` says whose trips these are.")
    if rows.empty:
        raise InputError(f"{source.name}: it holds no trips.")

    def refuse(is_wrong: "pd.Series[bool]", column: str, problem: str) -> None:
        if is_wrong.any():
            at = int(is_wrong.to_numpy().argmax())
            value = "" if pd.isna(rows[column].iloc[at]) else f" It has {str(rows[column].iloc[at])!r}."
            raise InputError(f"{source.name}: row {at + 1} of {len(rows)} {problem}.{value}")

    refuse(rows["pair_id"].notna() & rows["corridor_id"].notna(), "pair_id", "names both a pair and a corridor")
    for column in _IDS[1:]:
        rows["pair_id"] = rows["pair_id"].where(rows["pair_id"].notna(), rows[column])
    refuse(rows["pair_id"].isna(), "pair_id", "has no pair_id or corridor_id")
    hours = pd.Series([int(found[1]) if (found := _HOUR.fullmatch(str(text))) else -1 for text in rows["hour"]])
    refuse(~hours.between(0, 23), "hour", "needs a whole local hour from 0 to 23")
    refuse(~(np.isfinite(rows["trips"]) & (rows["trips"] >= 0)), "trips", "needs a number of trips, 0 or more")
    day_types = rows["day_type"].fillna("").astype(str).str.lower()
    refuse(~day_types.isin(["", *DAY_TYPES]), "day_type", f"needs a day_type of {', '.join(DAY_TYPES)}, or none")
    demand = rows[["pair_id", "trips"]].assign(hour=hours, day_type=day_types, row=rows.index)
    refuse(demand.duplicated(_KEY), "pair_id", "repeats an earlier row's id, hour and day type. Add their trips up")

    general = demand[day_types == ""]
    spelled_out = [demand[day_types != ""], *(general.assign(day_type=day_type) for day_type in DAY_TYPES)]
    return pd.concat(spelled_out).drop_duplicates(_KEY).sort_values(_KEY, ignore_index=True)
