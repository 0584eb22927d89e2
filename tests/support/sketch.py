"""Small maps and feeds drawn in metres east and north of an origin, and run through the real readers."""

import json
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from xml.sax.saxutils import quoteattr

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from tests.support.osm import relation_xml
from ttp_pipeline.network.pairs import place_pairs
from ttp_pipeline.steps.conflate import conflate
from ttp_pipeline.storage.cache import file_sha256
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.step_tables import ConflationTables, SliceTables
from ttp_pipeline.study import Study, load_study


def source(path):
    return SourceFile(path, path.name, file_sha256(path))


class Sketch:
    def __init__(self, folder, origin=(-1.5, 53.8), first_node=1):
        self.folder = folder
        self.plane = pyproj.Proj(proj="aeqd", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
        self.first_node = first_node
        self.nodes, self.ways, self.links, self.restrictions = {}, [], [], []
        folder.mkdir(exist_ok=True)

    def degrees(self, *points):
        return [self.plane(x, y, inverse=True) for x, y in points]

    def road(self, name, *points, highway="primary", oneway=False, **tags):
        """Roads meet only where they share a point."""
        nodes = [self.nodes.setdefault(point, self.first_node + len(self.nodes)) for point in points]
        self.ways.append((nodes, {"name": name, "highway": highway, "oneway": "yes" if oneway else "no", **tags}))

    def forbid(self, from_way, via, to_way):
        """Ways are numbered from 1 as they are drawn. `via` is a point, or a list of ways."""
        via = via if isinstance(via, list) else self.nodes[via]
        self.restrictions.append(
            relation_xml(len(self.restrictions) + 1, from_way, via, to_way, {"restriction": "no_left_turn"})
        )

    def grid(self, blocks, block_m=300, highway="primary"):
        steps = [block * block_m for block in range(blocks + 1)]
        for at in steps:
            self.road(f"row {at}", *((x, at) for x in steps), highway=highway)
            self.road(f"column {at}", *((at, y) for y in steps), highway=highway)

    def link(self, link_id, *points, length_m=np.nan, road=None, heading_deg=np.nan, **columns):
        shape = self.degrees(*points)
        self.links.append(
            {
                "link_id": link_id,
                "road": road,
                "length_m": float(length_m),
                "kind": {1: "site", 2: "ends"}.get(len(points), "line"),
                "heading_deg": float(heading_deg),
                "end_accuracy_m": np.nan,
                "problem": None,
                "geometry": shapely.Point(shape[0]) if len(points) == 1 else shapely.LineString(shape),
                **columns,
            }
        )

    def links_along(self, name, *points):
        for at, (start, end) in enumerate(pairwise(points)):
            self.link(f"{name}{at}+", start, end)
            self.link(f"{name}{at}-", end, start)

    def write(self, settings=""):
        """The map, a links table and a study file that names them."""
        nodes = zip(self.nodes.values(), self.degrees(*self.nodes), strict=True)
        xml = [f'<node id="{node}" lon="{lon:.7f}" lat="{lat:.7f}"/>' for node, (lon, lat) in nodes]
        for way, (nodes, tags) in enumerate(self.ways, 1):
            inside = [f'<nd ref="{node}"/>' for node in nodes]
            inside += [f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in tags.items()]
            xml.append(f'<way id="{way}">{"".join(inside)}</way>')
        xml += self.restrictions
        (self.folder / "map.osm").write_text(f'<osm version="0.6">{"".join(xml)}</osm>', encoding="utf-8")
        ends = [shapely.get_coordinates(link["geometry"])[[0, -1]].ravel() for link in self.links]
        table = pd.DataFrame(ends, columns=["from_lon", "from_lat", "to_lon", "to_lat"])
        table.assign(link_id=[link["link_id"] for link in self.links]).to_csv(self.folder / "links.csv", index=False)
        keys = {"name": "sketch", "timezone": "UTC", "network.source": "map.osm", "traffic.links": "links.csv"}
        lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
        (self.folder / "study.toml").write_text("\n".join([*lines, settings]))
        return self.folder / "study.toml"

    def conflate(self, settings="", overrides=None):
        study = load_study(self.write(settings), workers=1)
        links = gpd.GeoDataFrame(self.links, crs="OGC:CRS84").astype({"road": "string", "problem": "string"})
        links.to_parquet(self.folder / "links.parquet")
        if overrides is not None:
            (self.folder / "overrides.csv").write_text(overrides)
            overrides = source(self.folder / "overrides.csv")
        tables = conflate(study, source(self.folder / "map.osm"), self.folder / "links.parquet", overrides)
        return Conflation(self, study, tables.folder)


@dataclass
class Conflation:
    sketch: Sketch
    study: Study
    folder: Path

    @cached_property
    def edges(self):
        return gpd.read_parquet(self.folder / "edges.parquet").set_index("edge_id")

    @cached_property
    def matches(self):
        return gpd.read_parquet(self.folder / "link_matches.parquet").set_index("link_id")

    @cached_property
    def link_edges(self):
        return pd.read_parquet(self.folder / "link_edges.parquet").join(self.edges, on="edge_id")

    def route(self, link_id):
        return self.link_edges[self.link_edges.link_id == link_id].sort_values("seq")

    def names(self, link_id):
        return list(dict.fromkeys(self.route(link_id).name))

    def ends(self, link_id):
        """The route's first and last point, to the metre."""
        lon_lat = shapely.get_coordinates(self.matches.geometry[link_id])[[0, -1]]
        return [tuple(round(metres) for metres in self.sketch.plane(*point)) for point in lon_lat]

    def pairs(self, points=None, *, text=None, measured=None, **settings):
        """Place `{pair_id: (from, to)}`, a file's text, or else random pairs."""
        folder = self.sketch.folder
        if points is not None:
            rows = [[name, *np.ravel(self.sketch.degrees(*ends))] for name, ends in points.items()]
            text = pd.DataFrame(rows, columns=["pair_id", "from_lon", "from_lat", "to_lon", "to_lat"]).to_csv(
                index=False
            )
        if text is not None:
            (folder / "pairs.csv").write_text(text)
        links = pd.array(list(self.matches.index if measured is None else measured), "string")
        pd.DataFrame({"link_id": links}).to_parquet(folder / "measured.parquet")
        study = self.study.model_copy(update={"pairs": self.study.pairs.model_copy(update=settings)})
        pairs_file = None if text is None else source(folder / "pairs.csv")
        place_pairs(study, ConflationTables(self.folder), folder / "measured.parquet", pairs_file, SliceTables(folder))
        return gpd.read_parquet(folder / "pairs.parquet").set_index("pair_id")
