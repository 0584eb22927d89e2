import json
import os
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import osmnx
import pandas as pd
import pyproj
import pytest

from tests.support.awkward_town import ROAD_NAME, awkward_town
from tests.support.warehouses import query
from ttp_pipeline import load_study, run_month
from ttp_pipeline.analysis.export import export_table

EARTH = pyproj.Geod(ellps="WGS84")


def mean_times_s(warehouse, month, hour):
    """Each edge's over working days, from the view."""
    sql = """SELECT edge_id, avg(travel_time_s) AS time_s FROM weights WHERE month = $1 AND instant IN (
        SELECT instant FROM journey_times WHERE month = $1 AND hour = $2 AND day_type = 'working') GROUP BY edge_id"""
    return query(warehouse, sql, month, hour).set_index("edge_id")["time_s"]


def edges_of(warehouse, month):
    return gpd.read_parquet(warehouse / "edges" / f"month={month}" / "data.parquet").set_index("edge_id")


def checked_speeds(path, osm_file, warehouse, month, hour):
    """The share of the measured length that the rows cover, and their time for it over ours."""
    steps_m = {}
    for way in osmium.FileProcessor(osm_file).with_locations():
        for first, second in pairwise(way.nodes if way.is_way() else ()):
            if first.location.valid() and second.location.valid():
                length_m = EARTH.inv(first.lon, first.lat, second.lon, second.lat)[2]
                steps_m[first.ref, second.ref] = steps_m[second.ref, first.ref] = length_m
    rows = pd.read_csv(path, names=["from_node", "to_node", "kph"], dtype=int).set_index(["from_node", "to_node"])
    assert rows.index.is_unique
    assert set(rows.index) <= steps_m.keys()
    length_m, measured = (
        np.array([steps_m[nodes] for nodes in rows.index]),
        edges_of(warehouse, month).query("is_measured"),
    )
    share = length_m.sum() / measured["length_m"].sum()
    return share, (3.6 * length_m / rows["kph"]).sum() / share / mean_times_s(warehouse, month, hour)[
        measured.index
    ].sum()


def test_the_speed_file_names_consecutive_nodes_and_holds_our_times(ttp, town, tmp_path):
    outcome = ttp("export", town.study.path, "osrm", "--hour", 8, "--out", tmp_path / "speeds.csv")
    assert outcome.status == 0, outcome.err
    found = checked_speeds(tmp_path / "speeds.csv", town.study.folder / "inputs/town.osm", town.warehouse, "2024-04", 8)
    assert found == pytest.approx((1, 1), abs=0.02)


@pytest.mark.slow
def test_osmnx_opens_the_graph_and_routes_on_our_times(ttp, tmp_path_factory, tmp_path):
    town = awkward_town(tmp_path_factory)
    assert ttp("export", town.study_file, "network", "--hour", 17, "--out", tmp_path / "roads.graphml").status == 0
    graph = osmnx.load_graphml(tmp_path / "roads.graphml")
    read, edges = osmnx.graph_to_gdfs(graph, nodes=False), edges_of(town.warehouse, "2024-03")
    read = read.reset_index().astype({"edge_id": int}).set_index("edge_id").sort_index()
    np.testing.assert_allclose(read["travel_time"], mean_times_s(town.warehouse, "2024-03", 17).sort_index())
    np.testing.assert_array_equal(read[["u", "v"]], edges[["from_node", "to_node"]])
    assert read.geometry.set_crs(edges.crs, allow_override=True).geom_equals_exact(edges.geometry, 1e-9).all()
    assert set(read["name"]) == {ROAD_NAME}
    source, target = query(town.warehouse, "SELECT source_node, target_node FROM pairs WHERE status = 'solved'").iloc[0]
    assert len(osmnx.shortest_path(graph, source, target, weight="travel_time")) > 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("osrm", "--out", "a.csv"), "such as --hour 8"),
        (("osrm", "--hour", 24, "--out", "a.csv"), "no readings in the hour 24"),
        (("osrm", "--hour", 8, "--k", 1, "--out", "a.csv"), "takes only --month, --hour and --day-type"),
        (("network", "--out", "a.csv"), "ends in .graphml"),
        (("network", "--day-type", "monday", "--out", "a.graphml"), "Use one of working"),
    ],
)
def test_a_bad_request_is_explained(ttp, town, tmp_path, arguments, message):
    outcome = ttp("export", town.study.path, *arguments[:-1], tmp_path / arguments[-1])
    assert (outcome.status, message in outcome.err, list(tmp_path.iterdir())) == (2, True, []), outcome.err


def osrm_over_ours(python, osm_file, speeds, warehouse, month, hour):
    """For each measured edge of over 100 m that OSRM drives as we do, its seconds and ours."""
    folder = speeds.parent
    shutil.copy(osm_file, osm := folder / f"map{''.join(osm_file.suffixes)}")
    profile = next(Path(python).parents[1].glob("lib/*/site-packages/osrm/share/profiles/car.lua"))
    base = folder / "map.osrm"
    for step in (
        ["extract", "-p", profile, osm],
        ["partition", base],
        ["customize", base, "--segment-speed-file", speeds],
    ):
        subprocess.run([python, "-m", "osrm", *step, "--threads", "1"], check=True, capture_output=True)
    edges = edges_of(warehouse, month).query("is_measured and length_m > 100")
    asked = []
    for line in edges.geometry:
        start, ahead, behind, end = (line.interpolate(at, normalized=True).coords[0] for at in (0.05, 0.06, 0.94, 0.95))
        asked.append([[start, end], [round(EARTH.inv(*a, *b)[0]) % 360 for a, b in ((start, ahead), (behind, end))]])
    script = Path(__file__).parents[2] / "support" / "osrm_routes.py"
    printed = subprocess.run(
        [python, script, base], input=json.dumps(asked), check=True, capture_output=True, text=True
    )
    rows = pd.DataFrame(json.loads(printed.stdout), edges.index, ["osrm_m", "osrm_s"], float)
    rows["ours_s"] = mean_times_s(warehouse, month, hour) * rows["osrm_m"] / edges["length_m"]
    is_same_road = (rows["osrm_m"] / edges["length_m"]).between(0.8, 1)
    assert is_same_road.mean() > 0.95
    return rows[is_same_road]


@pytest.mark.extended
@pytest.mark.real_data
def test_a_real_osrm_follows_our_times_in_aarhus(real_data, tmp_path):
    if not (python := os.environ.get("TTP_OSRM_PYTHON")):
        pytest.skip("set TTP_OSRM_PYTHON to a Python 3.12 that has osrm-bindings")
    study = load_study(real_data / "studies" / "aarhus.toml", warehouse=tmp_path / "warehouse")
    solve = study.solve.model_copy(update={"hours": (8,), "methods": ("exact",)})
    run_month(study.model_copy(update={"solve": solve}), "2014-03")
    osm_file, speeds = real_data / "data" / "aarhus" / "roads.osm.pbf", tmp_path / "speeds.csv"
    export_table(study.warehouse, "osrm", speeds, {"hour": [8]})
    assert checked_speeds(speeds, osm_file, study.warehouse, "2014-03", 8) == pytest.approx((1, 1), abs=0.05)
    rows = osrm_over_ours(python, osm_file, speeds, study.warehouse, "2014-03", 8)
    assert rows["osrm_s"].sum() == pytest.approx(rows["ours_s"].sum(), rel=0.02)
    assert ((rows["osrm_s"] / rows["ours_s"] - 1).abs() < 0.1).mean() > 0.95
