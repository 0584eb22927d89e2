"""A user's table of places to look for."""

from pathlib import Path

import pandas as pd

from ttp_pipeline.analysis.trip.reach.finder import Destination
from ttp_pipeline.errors import InputError
from ttp_pipeline.network.pairs.listed import read_points
from ttp_pipeline.storage.files import SourceFile

MAX_PLACES = 100_000


def read_destinations(path: Path) -> list[Destination]:
    """Read a table of `place_id, lon, lat` and optionally `name`, as `pairs.places` has it."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file of places.")
    rows, _ = read_points(SourceFile(path, str(path), ""), "place", ["lon", "lat"], MAX_PLACES)
    columns = rows[["place_id", "lon", "lat", "name"]].itertuples(index=False)
    return [Destination(place_id, lon, lat, None if pd.isna(name) else name) for place_id, lon, lat, name in columns]
