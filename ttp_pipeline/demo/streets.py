"""The town's map: a bent grid inside a ring road, cut by a river. It lies in the North Sea, where no real town is."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from pyproj import Proj

_BLOCK_M = 320
_PLANE = Proj(proj="aeqd", lon_0=2.4, lat_0=54.6)
_TREES = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Maple", "Oak", "Pine", "Rowan", "Willow", "Yew")

Corner = tuple[int, int]
"""Blocks east and north of the south-west corner."""


@dataclass(frozen=True)
class Street:
    """A two-way stretch between two neighbouring corners."""

    start: Corner
    end: Corner
    highway: str
    name: str
    limit_kph: int
    is_bridge: bool


@dataclass(frozen=True)
class Town:
    blocks: int
    """Per side. Every second street is a main road, so it is even."""

    def position_m(self, corner: tuple[float, float]) -> NDArray[np.float64]:
        """Metres east and north of the centre. The square is drawn in towards a circle, and waved."""
        across, up = 2 * np.array(corner) / self.blocks - 1
        east = across * np.sqrt(1 - 0.3 * up**2) + 0.05 * np.sin(3 * up + 1)
        north = up * np.sqrt(1 - 0.3 * across**2) + 0.06 * np.sin(2.5 * across)
        return np.asarray(np.array([1.25 * east, north]) * self.blocks * _BLOCK_M / 2)

    def streets(self) -> Iterator[Street]:
        """Every stretch. Only every second main road has a bridge."""
        for line in range(self.blocks + 1):
            for first, second in pairwise(range(self.blocks + 1)):
                yield self._street((first, line), (second, line), line, "Street", is_bridge=False)
                is_bridge = first == self.blocks // 4 * 2
                if not is_bridge or line % 4 == 2 or line in (0, self.blocks):
                    yield self._street((line, first), (line, second), line, "Avenue", is_bridge=is_bridge)

    def _street(self, start: Corner, end: Corner, line: int, kind: str, *, is_bridge: bool) -> Street:
        if line in (0, self.blocks):
            return Street(start, end, "primary", "Ring Road", 60, is_bridge)
        tree = _TREES[line % len(_TREES)]
        if line % 2 == 0:
            return Street(start, end, "secondary", f"{tree} {kind}", 50, is_bridge)
        return Street(start, end, "residential", f"{tree} {'Row' if kind == 'Street' else 'Lane'}", 30, is_bridge)


def lon_lat(position_m: NDArray[np.float64]) -> tuple[float, float]:
    """Degrees, to the centimetre that OpenStreetMap keeps."""
    lon, lat = _PLANE(position_m[0], position_m[1], inverse=True)
    return round(lon, 7), round(lat, 7)


def lon_lats(positions_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """Degrees, a row for each row of metres."""
    return np.column_stack(_PLANE(positions_m[:, 0].copy(), positions_m[:, 1].copy(), inverse=True))


def write_osm(town: Town, path: Path) -> None:
    """Write the streets as OpenStreetMap XML."""
    root = ElementTree.Element("osm", version="0.6", generator="ttp demo (synthetic)")
    side = range(town.blocks + 1)
    node_ids = {(east, north): str(1 + east * len(side) + north) for east in side for north in side}
    for corner, node_id in node_ids.items():
        lon, lat = lon_lat(town.position_m(corner))
        ElementTree.SubElement(root, "node", id=node_id, version="1", lon=str(lon), lat=str(lat))
    for way_id, street in enumerate(town.streets(), 1):
        way = ElementTree.SubElement(root, "way", id=str(way_id), version="1")
        for corner in (street.start, street.end):
            ElementTree.SubElement(way, "nd", ref=node_ids[corner])
        tags = {"highway": street.highway, "name": street.name, "maxspeed": str(street.limit_kph)}
        for key, value in (tags | ({"bridge": "yes"} if street.is_bridge else {})).items():
            ElementTree.SubElement(way, "tag", k=key, v=value)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
