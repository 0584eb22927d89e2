"""Bison Futé's list of sites: a CSV in Lambert-93, whose header names one more column than its rows have."""

from collections import Counter
from contextlib import closing
from typing import Any

import pyarrow as pa
from pyproj import Transformer

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds.datex2.sites import SITE_SCHEMA
from ttp_pipeline.sources.tables import Column, Spelling, open_tables
from ttp_pipeline.sources.tables.columns import header_key
from ttp_pipeline.sources.tables.containers import Part
from ttp_pipeline.sources.tables.lines import marked_encoding
from ttp_pipeline.storage.files import SourceFile

_ENDS = (("x_deb", "y_deb"), ("x_fin", "y_fin"))
_COLUMNS = (
    Column("code_pme", "id"),
    *(Column(name, "number") for end in _ENDS for name in end),
    *(Column(name, "id", required=False) for name in ("axe", "pr_debut", "sens_cardinal")),
)
_ABSENT = "codeinseecommune"
_TOWARDS = {"NORD": "N", "SUD": "S", "EST": "E", "OUEST": "W"}

Site = dict[str, Any]


def is_site_list(part: Part) -> bool:
    """Whether it has that list's headers."""
    head = part.head()
    letters = header_key(head.decode(marked_encoding(head) or "utf-8", "replace"))
    return all(header in letters for header in ("codepme", "xdeb", "yfin"))


def read_site_list(source: SourceFile, skipped: Counter[str]) -> pa.Table:
    """A site with two distinct ends is a line, and one with a single point is a detector.

    The cells are taken as named or as shifted, whichever puts more ends in France.
    """
    with closing(open_tables(source, _COLUMNS, Spelling())) as tables:
        table = next(tables)
        header, positions = table.header, table.positions
    keys = list(map(header_key, header))
    layouts = [positions]
    if _ABSENT in keys:
        layouts.append({name: at - (at > keys.index(_ABSENT)) for name, at in positions.items()})
    readings = [_sites(source, {name: header[at] for name, at in layout.items()}) for layout in layouts]
    sites, others = max(readings, key=lambda reading: sum(len(_ends(site) or ()) for site in reading[0]))
    if sum(_ends(site) is None for site in sites) > len(sites) / 2:
        raise InputError(f"{source.name}: most of `x_deb` to `y_fin` are not in Lambert-93. Use the list as published.")
    skipped.update(others)
    to_degrees = Transformer.from_crs("EPSG:2154", "OGC:CRS84", always_xy=True)
    return pa.Table.from_pylist([_link(site, to_degrees) for site in sites], SITE_SCHEMA)


def _sites(source: SourceFile, headers: dict[str, str]) -> tuple[list[Site], Counter[str]]:
    columns = [Column(each.name, each.kind, (headers[each.name],), False) for each in _COLUMNS if each.name in headers]
    with closing(open_tables(source, columns, Spelling())) as tables:
        table = next(tables)
        return [site for batch in table.batches() for site in batch.to_pylist()], table.skipped


def _ends(site: Site) -> list[tuple[float, float]] | None:
    """The distinct ones that are given, or None if one is not in France."""
    ends = list(dict.fromkeys((site[x] or 0, site[y] or 0) for x, y in _ENDS if site[x] or site[y]))
    return ends if all(0 < x < 1.3e6 and 6e6 < y < 7.2e6 for x, y in ends) else None


def _link(site: Site, to_degrees: Transformer) -> dict[str, Any]:
    link = {"link_id": site["code_pme"], "road": site.get("axe")}
    if (ends := _ends(site)) is None:
        # The cleaning counts and quotes a place that it cannot read.
        return link | {"geometry": f"({', '.join(f'{name} {site[name]}' for end in _ENDS for name in end)})"}
    points = ["{:.7f} {:.7f}".format(*to_degrees.transform(x, y)) for x, y in ends]
    if len(points) == 1:
        towards = (site.get("sens_cardinal") or "").rpartition("_")[2]
        return link | {"geometry": f"POINT ({points[0]})", "direction": _TOWARDS.get(towards)}
    # The ends are in the order of the kilometre posts, and the left (G) carriageway runs against them.
    points = points[::-1] if (site.get("pr_debut") or "").endswith("G") else points
    return link | {"geometry": f"LINESTRING ({', '.join(points)})" if points else None}
