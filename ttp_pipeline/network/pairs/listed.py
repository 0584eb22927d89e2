"""A user's table of source-destination pairs, or of places to be paired."""

import math

import pandas as pd

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.tables import read_table
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study.pairs import MAX_PAIRS, PairsSettings

COORDINATES = ["from_lon", "from_lat", "to_lon", "to_lat"]
_MOST_PLACES = math.isqrt(MAX_PAIRS)


def read_pairs(source: SourceFile, settings: PairsSettings) -> tuple[pd.DataFrame, int]:
    """The distinct pairs (`pair_id`, `name`, the coordinates and the places' ids), and how many rows repeat another."""
    if not settings.places:
        pairs, repeats = read_points(source, "pair", COORDINATES, MAX_PAIRS)
        return pairs.assign(from_place_id=None, to_place_id=None), repeats
    places, repeats = read_points(source, "place", ["lon", "lat"], _MOST_PLACES)
    if len(places) < 2:
        raise InputError(f"{source.name}: it holds one place, and a pair needs two")
    places["name"] = places["name"].fillna(places["place_id"])
    pairs = places.add_prefix("from_").merge(places.add_prefix("to_"), how="cross")
    pairs = pairs[pairs["from_place_id"] != pairs["to_place_id"]].reset_index(drop=True)
    pairs["pair_id"] = pairs["from_place_id"] + "->" + pairs["to_place_id"]
    pairs["name"] = pairs["from_name"] + " to " + pairs["to_name"]
    if (repeated := pairs["pair_id"][pairs["pair_id"].duplicated()]).size:
        raise InputError(f"{source.name}: two pairs would have the id {repeated.iloc[0]!r}. Take -> out of place_id")
    return pairs, repeats


def check_pairs_file(pairs_file: SourceFile | None, settings: PairsSettings) -> int:
    """Count the pairs, and raise InputError for whatever is wrong with the file itself before any long step."""
    return 0 if pairs_file is None else len(read_pairs(pairs_file, settings)[0])


def read_points(source: SourceFile, kind: str, coordinates: list[str], limit: int) -> tuple[pd.DataFrame, int]:
    """The distinct rows of a table of `<kind>_id` with coordinates, and how many rows repeat another."""
    key = f"{kind}_id"
    rows = read_table(source, required=(key, *coordinates), optional=("name",), text=(key, "name"), numbers=coordinates)
    distinct = rows.drop_duplicates().reset_index(drop=True)
    if distinct.empty:
        raise InputError(f"{source.name}: it holds no {kind}s")
    if len(distinct) > limit:
        raise InputError(f"{source.name}: it holds {len(distinct):,} {kind}s, and the limit is {limit:,}")
    if rows[key].isna().any():
        raise InputError(f"{source.name}: {kind} {rows[key].isna().argmax() + 1} of {len(rows)} has no {key}")
    if (repeated := distinct[key][distinct[key].duplicated()]).size:
        raise InputError(f"{source.name}: different {kind}s have the {key} {repeated.iloc[0]!r}. Give each its own")
    points = distinct[coordinates].dropna()
    if points.empty:
        raise InputError(f"{source.name}: no {kind} has all of {', '.join(coordinates)}")
    if (points.abs() > 180).any(axis=1).all():
        raise InputError(
            f"{source.name}: the coordinates are not degrees of longitude and latitude, such as "
            f"{points.iloc[0].abs().max():g}. They may be metres in a projected CRS"
        )
    return distinct, len(rows) - len(distinct)
