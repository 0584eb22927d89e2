"""A town with the demo's corridors and demand, some awkward corridors beside them, and two forbidden turns."""

from datetime import date
from functools import cache
from xml.etree import ElementTree

import pandas as pd
import shapely

from tests.support.osm import relation_xml
from tests.support.small_town import MARCH, SmallTown
from ttp_pipeline.demo.streets import Town, lon_lat

BLOCKS = 4
MARCH_SPAN = "'2024-03-01', '2024-03-31'"
FORMULA_NAME = "=SUM(1,2) <b>Back</b>"
# In blocks east and north. Every second street is measured, and the network keeps no other.
LINES = {
    "there-and-back": [(0, 2), (1, 2), (2, 2), (3, 2), (4, 2), (3, 2), (2, 2)],
    "turns-mid-block": [(0.4, 2), (1, 2), (2, 2), (2.5, 2), (2, 2), (1.3, 2)],
    "three-laps": 3 * [(2, 0), (3, 0), (4, 0), (4, 1), (4, 2), (3, 2), (2, 2), (2, 1)],
    "side-streets": [(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (3, 2)],
}
_FORBIDDEN = [((1, 2), (2, 2), (2, 3)), ((0, 1), (0, 2), (1, 2))]


def point(east, north):
    """Longitude and latitude on the street between two corners."""
    town, whole = Town(BLOCKS), int(east)
    start, end = town.position_m((whole, north)), town.position_m((min(whole + 1, BLOCKS), north))
    return lon_lat(start + (east - whole) * (end - start))


def is_working(day):
    return day.weekday() < 5 and day not in (date(2024, 3, 29), date(2024, 4, 1))


def corridor_town(tmp_path_factory):
    """Built once in each test process. Do not change it."""
    return _built(tmp_path_factory.getbasetemp() / "corridors")


def write_corridor_town(folder):
    town = SmallTown(folder, blocks=BLOCKS, hours=[8, 23], has_corridors=True)
    rows = [
        {"corridor_id": name, "geometry": shapely.LineString([point(*at) for at in line]).wkt}
        for name, line in LINES.items()
    ]
    rows[0]["name"] = FORMULA_NAME
    rows.append({"corridor_id": "lost", "link_ids": "L001;nowhere"})
    corridors = pd.concat([pd.read_csv(town.inputs / "corridors.csv"), pd.DataFrame(rows)])
    corridors.to_csv(town.inputs / "corridors.csv", index=False)
    _forbid_turns(town.inputs / "town.osm")
    return town


@cache
def _built(folder):
    town = write_corridor_town(folder)
    town.run(MARCH)
    return town


def _forbid_turns(osm):
    ways = {
        frozenset(int(node.get("ref")) for node in way.iter("nd")): int(way.get("id"))
        for way in ElementTree.parse(osm).iter("way")
    }
    relations = []
    for number, corners in enumerate(_FORBIDDEN, 1):
        start, via, end = (1 + east * (BLOCKS + 1) + north for east, north in corners)
        from_way, to_way = ways[frozenset((start, via))], ways[frozenset((via, end))]
        relations.append(relation_xml(number, from_way, via, to_way, {"restriction": "no_left_turn"}))
    osm.write_text(osm.read_text().replace("</osm>", "".join(relations) + "</osm>"))
