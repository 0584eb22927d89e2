"""The real feeds on their maps."""

import networkx as nx
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from ttp_pipeline.network.pairs import place_pairs
from ttp_pipeline.pipeline import conflate_study
from ttp_pipeline.storage.step_tables import ConflationTables, SliceTables
from ttp_pipeline.study import load_study

pytestmark = pytest.mark.real_data


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    return tmp_path_factory.mktemp("warehouse")


def conflated(real_data, warehouse, name, **traffic):
    study = load_study(real_data / "studies" / f"{name}.toml", warehouse=warehouse, workers=1)
    folder = conflate_study(study.model_copy(update={"traffic": study.traffic.model_copy(update=traffic)}))
    return [pd.read_parquet(folder / f"{table}.parquet") for table in ("link_matches", "link_edges", "edges")]


@pytest.mark.parametrize(("hidden", "at_least"), [([], 270), (["length_m"], 266)])
def test_aarhus_routes_have_their_published_lengths(real_data, warehouse, tmp_path, hidden, at_least):
    links = pd.read_csv(real_data / "data/aarhus/links.csv", dtype={"link_id": str}, index_col="link_id")
    inside = pd.read_csv(real_data / "data/aarhus/links_inside_map.csv", dtype=str).link_id
    links.drop(columns=hidden).to_csv(tmp_path / "links.csv")
    matches = conflated(real_data, warehouse, "aarhus", links=(str(tmp_path / "links.csv"),))[0].set_index("link_id")
    assert ((matches.matched_length_m / links.length_m - 1).abs()[inside] <= 0.1).sum() >= at_least
    assert (matches.drop(inside).status == "unmatched").all()


@pytest.mark.parametrize("name", ["england_2013", "northwest"])
def test_englands_links_get_plausible_routes(real_data, warehouse, name):
    matches = conflated(real_data, warehouse, name)[0].dropna(subset="from_lon")
    straight_m = pyproj.Geod(ellps="WGS84").inv(matches.from_lon, matches.from_lat, matches.to_lon, matches.to_lat)[2]
    assert np.mean(matches.matched_length_m <= 1.5 * straight_m) >= 0.95


@pytest.mark.parametrize("name", ["aarhus", "england_2013", "northwest"])
def test_the_matched_roads_hold_together(real_data, warehouse, name):
    _, link_edges, edges = conflated(real_data, warehouse, name)
    graph = nx.DiGraph(zip(edges.from_node, edges.to_node, strict=True))
    main = max(nx.strongly_connected_components(graph), key=len)
    matched = edges[edges.edge_id.isin(link_edges.edge_id)]
    assert np.average(matched.from_node.isin(main) & matched.to_node.isin(main), weights=matched.length_m) >= 0.95


def test_aarhus_has_the_same_random_pairs_although_links_fall_silent(real_data, warehouse, tmp_path):
    study = load_study(real_data / "studies" / "aarhus.toml", warehouse=warehouse, workers=1)
    conflation, pairs = ConflationTables(conflate_study(study)), []
    for month in ("03", "04", "05"):
        readings = pd.read_parquet(real_data / f"data/aarhus/readings-2014-{month}.parquet")
        reporting = readings.link_id[(readings.time.dt.day <= 15) & (readings.samples > 0)].drop_duplicates()
        reporting.astype(str).to_frame().to_parquet(tmp_path / "measured.parquet")
        place_pairs(study, conflation, tmp_path / "measured.parquet", None, SliceTables(tmp_path))
        pairs.append((tmp_path / "pairs.parquet").read_bytes())
    assert len(set(pairs)) == 1


def test_no_aarhus_link_doubles_back(real_data, warehouse):
    _, link_edges, edges = conflated(real_data, warehouse, "aarhus")
    for link_id, route in link_edges.merge(edges).sort_values("seq").groupby("link_id"):
        assert pd.Index([route.from_node.iloc[0], *route.to_node]).is_unique, link_id


def test_a_roads_that_the_yorkshire_map_lacks_are_unmatched(real_data, warehouse):
    """The map has motorways and primary roads, but of the feed's A roads only the A1's motorway parts."""
    study = load_study(real_data / "studies" / "northwest.toml", warehouse=warehouse, workers=1)
    network = study.network.model_copy(update={"source": str(real_data / "data/osm/yorkshire.osm.pbf")})
    matches = pd.read_parquet(conflate_study(study.model_copy(update={"network": network})) / "link_matches.parquet")
    roads = matches.road[matches.status == "matched"]
    assert len(roads) >= 175
    assert set(roads[roads.str.fullmatch(r"A\d+")]) <= {"A1"}
    assert (matches.reason == "road_not_on_map").sum() >= 27


def test_san_diegos_stations_are_on_their_own_freeway_and_carriageway(real_data, warehouse):
    """Here both freeways run from south to north, so a stretch's two ends tell its direction."""
    _, link_edges, edges = conflated(real_data, warehouse, "san_diego")
    stations = pd.read_csv(real_data / "data/pems/san-diego-stations.csv", dtype=str, index_col="vds_id")
    routes = link_edges.merge(edges).sort_values("seq").groupby("link_id")
    assert len(routes) >= 40
    for link_id, route in routes:
        freeway, direction = stations.loc[[link_id], ["Freeway", "Direction"]].iloc[0]
        lat = shapely.get_coordinates(shapely.from_wkb(route.geometry))[:, 1]
        assert direction == ("N" if lat[-1] > lat[0] else "S"), link_id
        assert set(route.highway) == {"motorway"}, link_id
        assert freeway in set(route.ref.str.replace(" ", "")), link_id


def test_new_yorks_links_that_lie_mostly_on_the_map_keep_to_their_lines(real_data, ttp, tmp_path):
    files = real_data / "data/other_feeds/nyc-dot.csv", real_data / "data/osm/midtown.osm.pbf"
    assert ttp("init", tmp_path, "--from", *files).status == 0
    study = load_study(tmp_path / "study.toml", workers=1)
    assert study.network.source
    matched = pd.read_parquet(conflate_study(study) / "link_matches.parquet").query("status == 'matched'")
    assert matched.link_id.tolist() == ["4616324", "4616329", "4616332", "4616337"]
    assert matched.offset_m.max() < 25
