"""The streets, water and names that lie beneath every map."""

from itertools import islice
from typing import Any

import numpy as np
import shapely

from ttp_pipeline.analysis.web.packed_lines import Shapes, from_wkb, packed
from ttp_pipeline.storage.database import Connection, create_table, execute
from ttp_pipeline.study.day_types import Calendar

MOST_STREETS = 60_000
_MOST_WATERS = 4_000
_MOST_PLACES = 2_000
_MOST_ROADS = 6_000
_MOST_POINTS = 90_000
_DRIVING_ON_THE_LEFT = (
    "AG AI AU BB BD BM BN BS BT BW CC CK CX CY DM FJ FK GB GD GG GY HK ID IE IM IN JE JM JP KE KI KN KY LC LK LS MO "
    "MS MT MU MV MW MY MZ NA NF NP NR NU NZ PG PK PN SB SC SG SH SR SZ TC TH TK TL TO TT TV TZ UG VC VG VI WS ZA ZM ZW"
)


def base_map(connection: Connection, month: str) -> dict[str, Any]:
    """What `RoadMap` in map.js takes, ready for JSON. `is_whole` is false if the smallest streets were left out.

    `connection` has the warehouse's views. A month with no `backdrop` rows shows the network's own edges.
    """
    streets = execute(connection, "web/streets", month=month, most=MOST_STREETS).to_arrow_table().to_pydict()
    lines, tiers = from_wkb(streets["wkb"]), np.array(streets["tier"])
    features = execute(connection, "web/landmarks", month=month).to_arrow_table().to_pydict()
    shapes, kinds = from_wkb(features["wkb"]), np.array(features["kind"])
    water = shapely.get_parts(shapes[kinds == "water"])
    water = water[np.argsort(-shapely.length(water), kind="stable")[:_MOST_WATERS]]
    is_area = shapely.get_dimensions(water) == 2
    places = np.flatnonzero(kinds == "place")[:_MOST_PLACES]
    return {
        "streets": {tier: packed(_merged(lines[tiers == tier]), _MOST_POINTS) for tier in ("local", "minor", "major")},
        "lakes": [ring for ring in packed(shapely.get_rings(water[is_area]), _MOST_POINTS // 2) if len(ring) > 6],
        "shores": packed(water[~is_area], _MOST_POINTS // 2),
        "places": [
            {"name": features["name"][row], "class": features["class"][row], "point": point}
            for row, point in zip(places, packed(shapes[places], len(places)), strict=True)
        ],
        "roads": _named_roads(connection, month),
        "drives_on_left": _country(connection, month) in _DRIVING_ON_THE_LEFT.split(),
        "is_whole": max(streets["streets"], default=0) <= MOST_STREETS,
    }


def _country(connection: Connection, month: str) -> str:
    """That of the study's holidays, or else of its time zone. Empty if neither tells."""
    query = "SELECT settings ->> 'holidays', timezone FROM runs WHERE month = ?"
    return (Calendar.of(*connection.execute(query, [month]).fetchall()[0]).region or "")[:2]


def _named_roads(connection: Connection, month: str) -> list[dict[str, Any]]:
    create_table(connection, "road_names", "traffic/road_names", month=month)
    roads = execute(connection, "web/roads", month=month, most=_MOST_ROADS).fetchall()
    if not roads:
        return []
    parts = [_merged(from_wkb(pieces)) for _, _, pieces in roads]
    lines = iter(packed(np.concatenate(parts), _MOST_POINTS))
    return [
        {"name": name, "tier": tier, "lines": list(islice(lines, len(own)))}
        for (name, tier, _), own in zip(roads, parts, strict=True)
    ]


def _merged(lines: Shapes) -> Shapes:
    parts: Shapes = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(lines))))
    return parts
