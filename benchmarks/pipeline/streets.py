"""A generated month on a real map's main roads, in the `generic` layout."""

from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import shapely

from benchmarks.pipeline.feed import MONTH
from ttp_pipeline.demo.congestion import slowdowns
from ttp_pipeline.network.projection import earth_centred

_MAIN_ROADS = {"motorway", "trunk", "primary", "secondary", "tertiary"}
_LEAST_LINK_M = 300
_FREE_FLOW_M_PER_S = 14


def write_street_feed(map_file: Path, link_count: int, folder: Path) -> None:
    """Write `links.csv` and `readings.parquet`. Each link is one way of the map, in the direction that it is drawn."""
    generator, ways = np.random.default_rng(4), _main_ways(map_file)
    least_m = min(_LEAST_LINK_M, ways["length_m"].nlargest(link_count).min())
    links = ways[ways["length_m"] >= least_m]
    links = links.sample(min(link_count, len(links)), random_state=generator).sort_values("link_id")
    links.to_csv(folder / "links.csv", index=False)

    clock = pd.date_range(MONTH.days[0], periods=96 * len(MONTH.days), freq="15min")
    midpoints_m = earth_centred(shapely.get_coordinates(shapely.centroid(links["geometry"].to_numpy())))
    times_s = slowdowns(midpoints_m, clock, generator) * links[["length_m"]].to_numpy() / _FREE_FLOW_M_PER_S
    readings = {
        "link_id": links["link_id"].repeat(len(clock)).to_numpy(),
        "time": np.tile(clock, len(links)),
        "travel_time_s": times_s.ravel().round(1),
    }
    pd.DataFrame(readings).to_parquet(folder / "readings.parquet")


def _main_ways(map_file: Path) -> pd.DataFrame:
    rows = []
    for way in osmium.FileProcessor(map_file).with_locations().with_filter(osmium.filter.KeyFilter("highway")):
        if not isinstance(way, osmium.osm.Way) or way.tags["highway"] not in _MAIN_ROADS or way.is_closed():
            continue
        if all(node.location.valid() for node in way.nodes):
            line = shapely.LineString([(node.lon, node.lat) for node in way.nodes])
            rows.append((f"w{way.id}", round(osmium.geom.haversine_distance(way.nodes)), line))
    return pd.DataFrame(rows, columns=["link_id", "length_m", "geometry"])
