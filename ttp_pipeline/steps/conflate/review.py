"""A conflation as a person reviews it: a summary, and a file to open on a map."""

from pathlib import Path

import geopandas as gpd
import shapely

from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.database import Connection, connect, execute, view_tables
from ttp_pipeline.storage.exports import exported, require_whole_layer
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.quality import read_quality
from ttp_pipeline.storage.step_tables import ConflationTables

DOUBTFUL_BELOW = 0.7
_ENDINGS = (".parquet", ".geoparquet", ".gpkg")


def check_review_path(out: Path) -> None:
    if out.suffix.lower() not in _ENDINGS:
        raise InputError(f"{out}: --out must end in .parquet for GeoParquet or .gpkg for GeoPackage")
    if out.is_dir():
        raise InputError(f"{out}: --out is a folder. Name a file")
    if not (nearest := next(folder for folder in out.absolute().parents if folder.exists())).is_dir():
        raise InputError(f"{out}: {nearest} is a file, not a folder")


def write_review(conflation: ConflationTables, out: Path) -> None:
    """Write `link_matches`, with the forbidden turns that each link makes.

    A GeoPackage also gets the layers `link_ends`, which shows unmatched links, and `edges`.
    """
    with connect(spatial=True) as connection, exported(out) as partial:
        _view_tables(connection, conflation)
        if out.suffix.lower() != ".gpkg":
            write_geoparquet(connection, partial, "match/review")
            return
        matches = gpd.GeoDataFrame.from_arrow(execute(connection, "match/review").to_arrow_table())
        placed = matches.dropna(subset=["from_lon", "from_lat", "to_lon", "to_lat"])
        ends = placed[["from_lon", "from_lat", "to_lon", "to_lat"]].to_numpy().reshape(-1, 2, 2)
        edges = gpd.read_parquet(conflation.edges)
        edges["osm_way_ids"] = [";".join(map(str, ways)) for ways in edges["osm_way_ids"]]
        layers = {
            "link_matches": matches,
            "link_ends": placed.set_geometry(shapely.linestrings(ends), crs=matches.crs),
            "edges": edges,
        }
        for name, layer in layers.items():
            layer.set_crs(4326, allow_override=True).to_file(
                partial, layer=name, driver="GPKG", geometry_type="LineString", index=False
            )
            require_whole_layer(partial, name, len(layer))


def summarise(conflation: ConflationTables) -> list[str]:
    """A few lines on what matched, what did not and why, and how well the network holds together."""
    with connect() as connection:
        _view_tables(connection, conflation)
        (seen,) = execute(connection, "match/summary", doubtful_below=DOUBTFUL_BELOW).to_arrow_table().to_pylist()
    reasons = dict(read_quality(conflation.quality).get("conflate", {}))
    matched = reasons.pop("kept", 0)
    lines = [f"Links matched: {matched:,} of {seen['links']:,} ({matched / max(seen['links'], 1):.1%})"]
    lines += [
        f"  unmatched, {reason}: {count:,}" for reason, count in sorted(reasons.items(), key=lambda item: -item[1])
    ]
    if matched:
        lines.append(f"Worth a look (confidence below {DOUBTFUL_BELOW}): {seen['doubtful']:,}")
        if seen["with_length"]:
            lines.append(f"Within 10% of the published length: {seen['near_length']:,} of {seen['with_length']:,}")
        if seen["against_restrictions"]:
            lines.append(
                f"Links that break a turn restriction, which paths still obey: {seen['against_restrictions']:,} "
                f"(such as {seen['against_example']})"
            )
        if seen["with_hairpins"]:
            lines.append(f"Links that make a hairpin turn, which paths may then make too: {seen['with_hairpins']:,}")
        lines.append(
            f"Network: {seen['edges']:,} edges, {seen['matched_km']:,.1f} km under links "
            f"and {seen['other_km']:,.1f} km of other roads"
        )
        lines.append(f"Matched length in one strongly connected component: {seen['connected_share']:.1%}")
    return lines


def _view_tables(connection: Connection, conflation: ConflationTables) -> None:
    links = conflation.link_edges, conflation.link_matches, conflation.turn_conflicts
    view_tables(connection, conflation.nodes, conflation.edges, *links)
