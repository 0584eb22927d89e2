"""A user's table of corridors: fixed routes, each a line, ends with via points, or link ids."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import Transformer
from pyproj.exceptions import ProjError

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds.drawn_lines import parse_shape
from ttp_pipeline.sources.tables import read_table
from ttp_pipeline.storage.files import SourceFile

MAX_CORRIDORS = 10_000

_LINES = ("geometry", "wkt", "geom")
_ENDS = ("from_lon", "from_lat", "to_lon", "to_lat")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_AROUND_POINTS = r"(?i:multipoint|linestring|point)|[\s,;|()\[\]]"


@dataclass(frozen=True)
class ListedCorridor:
    """One row of the table."""

    corridor_id: str
    name: str | None
    kind: Literal["line", "via", "links", "unreadable"]
    lon_lat: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)))
    """The line's points, or the start, the via points and the end."""
    text: str = ""
    """The cell of link ids, or what is wrong with an unreadable row."""

    def link_ids(self, known: Collection[str]) -> list[str]:
        """The ids in driving order. They are split at the first separator that fits, so an id may hold the others."""
        if self.text in known:
            return [self.text]
        with suppress(ValueError, RecursionError):
            if isinstance(listed := json.loads(self.text, parse_float=str), list):
                return [str(each) for each in listed]
        text = self.text.strip("[]{}")
        splits = [
            [each for cell in re.split(separator, text) if (each := cell.strip().strip("'\""))]
            for separator in (r"[;|\n]", ",", r"[\s,;|]")
        ]
        return max(splits, key=lambda ids: sum(each in known for each in ids))


def read_corridors(source: SourceFile) -> tuple[list[ListedCorridor], int]:
    """Read the table, and raise InputError for whatever is wrong with the file as a whole.

    Returns the distinct corridors in the order of their ids, and how many rows repeat another.
    """
    text = ("corridor_id", "name", "via", "link_ids", *_LINES)
    rows = read_table(source, required=("corridor_id",), text=text, numbers=(*_ENDS, "via_lon", "via_lat"))
    columns, distinct = set(rows.attrs["columns"]), rows.drop_duplicates()
    if not (columns & {*_LINES, "link_ids"} or columns >= set(_ENDS)):
        raise InputError(f"{source.name}: a corridor needs `geometry`, `link_ids`, or all of {', '.join(_ENDS)}.")
    if not 0 < len(distinct) <= MAX_CORRIDORS:
        raise InputError(f"{source.name}: it holds {len(distinct):,} corridors. Give 1 to {MAX_CORRIDORS:,}.")
    if (is_blank := rows["corridor_id"].isna()).any():
        raise InputError(f"{source.name}: corridor {is_blank.argmax() + 1} of {len(rows)} has no corridor_id.")
    if (repeated := distinct["corridor_id"][distinct["corridor_id"].duplicated()]).size:
        raise InputError(
            f"{source.name}: different rows have the corridor_id {repeated.iloc[0]!r}. Give each corridor one row, "
            "and each direction an id of its own."
        )
    to_degrees = _transformer(rows.attrs["crs"], source.name)
    cells = [{key: value for key, value in row.items() if not pd.isna(value)} for row in distinct.to_dict("records")]
    corridors = [_corridor(row, to_degrees) for row in cells]
    return sorted(corridors, key=lambda corridor: corridor.corridor_id), len(rows) - len(distinct)


def _transformer(crs: str | None, name: str) -> Transformer:
    try:
        return Transformer.from_crs(crs or "OGC:CRS84", "OGC:CRS84", always_xy=True)
    except ProjError:
        raise InputError(f"{name}: its CRS cannot be turned into longitude and latitude. Save it in WGS 84.") from None


def _corridor(row: dict[str, Any], to_degrees: Transformer) -> ListedCorridor:
    keys = row["corridor_id"], row.get("name")
    kind: Literal["line", "via"]
    try:
        if drawn := [row[column] for column in _LINES if column in row]:
            kind, points = "line", np.column_stack(to_degrees.transform(*_line(drawn[0]).T.tolist()))
        elif row.keys() >= set(_ENDS):
            ends = np.array([row[column] for column in _ENDS]).reshape(2, 2)
            kind, points = "via", np.vstack([ends[0], _via_points(row), ends[1]])
        elif "link_ids" in row:
            return ListedCorridor(*keys, "links", text=row["link_ids"])
        else:
            raise ValueError(f"its row has no geometry, no link_ids, and not all of {', '.join(_ENDS)}")
    except ValueError as error:
        return ListedCorridor(*keys, "unreadable", text=str(error))
    if len(off := points[~(np.abs(points) <= (180, 90)).all(axis=1)]):
        problem = f"{off[0, 0]:g},{off[0, 1]:g} is not a longitude and a latitude. It may be metres in a projected CRS"
        return ListedCorridor(*keys, "unreadable", text=problem)
    return ListedCorridor(*keys, kind, points[np.append(True, np.diff(points, axis=0).any(axis=1))])


def _line(text: str) -> NDArray[np.float64]:
    if (shape := parse_shape(text)) is None or shape.is_empty:
        raise ValueError(f"its geometry cannot be read: {text[:40]!r}")
    if shape.geom_type == "MultiLineString":
        parts = [shapely.get_coordinates(part) for part in shape.geoms if not part.is_empty]
        # Parts that follow on keep their order, which merging would lose where the line meets itself.
        follow_on = all((parts[at][-1] == parts[at + 1][0]).all() for at in range(len(parts) - 1))
        shape = shapely.LineString(np.concatenate(parts)) if follow_on else shapely.line_merge(shape, directed=True)
    if shape.geom_type != "LineString":
        raise ValueError(f"its geometry is a {shape.geom_type}, and not one unbroken line in one direction")
    return np.asarray(shapely.get_coordinates(shape))


def _via_points(row: dict[str, Any]) -> NDArray[np.float64]:
    text = row.get("via", "")
    numbers = [*re.findall(_NUMBER, text), *(row[column] for column in ("via_lon", "via_lat") if column in row)]
    if len(numbers) % 2 or re.sub(f"{_NUMBER}|{_AROUND_POINTS}", "", text):
        raise ValueError(f"its via points cannot be read: {text[:40]!r}. Write them as `LON LAT; LON LAT`")
    return np.array(numbers, float).reshape(-1, 2)
