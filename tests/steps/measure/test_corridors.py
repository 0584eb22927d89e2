from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from tests.support.corridor_town import (
    LINES,
    MARCH_SPAN,
    is_working,
    point,
    write_corridor_town,
)
from tests.support.driver import Driver
from tests.support.small_town import MARCH
from tests.support.warehouses import differing_tables, query, results
from ttp_pipeline.errors import InputError
from ttp_pipeline.warehouse.layout import SCHEMAS
from ttp_pipeline.warehouse.views import open_results

EARTH = pyproj.Geod(ellps="WGS84")


class LineDriver(Driver):
    """Lays a drawn line on the edges by their geometry alone. A side street that has no edge is limited to 30 km/h."""

    def __init__(self, warehouse, corners):
        with open_results(warehouse) as connection:
            super().__init__(connection, MARCH, is_working)
        plane = pyproj.Proj(proj="aeqd", lon_0=2.4, lat_0=54.6, ellps="WGS84")
        edges = gpd.read_parquet(warehouse / "edges" / f"month={MARCH}" / "data.parquet").to_crs(plane.crs)
        self.parts = []
        for start, end in pairwise(point(*corner) for corner in corners):
            origin, step = complex(*plane(*start)), complex(*plane(*end)) - complex(*plane(*start))
            found = []
            for edge_id, line in zip(edges["edge_id"], edges.geometry, strict=True):
                # Turned so that the step runs along the real axis.
                turned = (np.array(line.coords) @ [1, 1j] - origin) * abs(step) / step
                for first, second in pairwise(turned):
                    common_m = min(second.real, abs(step)) - max(first.real, 0)
                    if common_m > 0.01 and max(abs(first.imag), abs(second.imag)) < 0.1:
                        found.append((first.real, edge_id, common_m / line.length))
            length_m = EARTH.inv(*start, *end)[2]
            self.parts += [(edge_id, share) for _, edge_id, share in sorted(found)] or [(None, length_m / 30 * 3.6)]
        self.edges[None] = [False, 1.0, 30 / 3.6]
        for number, (edge_id, share) in enumerate(self.parts):
            self.edges["part", number] = [None, None, share * self.edges[edge_id][2]]

    def edge(self, part, at_s):
        edge_id, share = self.parts[part[1]]
        time_s, *flags = super().edge(edge_id, at_s)
        return share * time_s, *flags

    def drive_line(self, leave_s):
        return self.drive([("part", number) for number in range(len(self.parts))], leave_s)


@pytest.mark.parametrize("corridor", LINES)
def test_driven_times_are_those_of_one_vehicle_stepped_along_the_line(corridor_warehouse, corridor):
    driver = LineDriver(corridor_warehouse, LINES[corridor])
    rows = query(
        corridor_warehouse,
        "SELECT *, epoch(instant)::BIGINT AS at_s FROM corridor_times WHERE corridor_id = ?",
        corridor,
    )
    assert sorted(rows["instant"]) == sorted(query(corridor_warehouse, "SELECT instant FROM instants")["instant"])
    expected = np.array([driver.drive_line(at_s) for at_s in rows["at_s"]])
    np.testing.assert_allclose(rows[["driven_s", "instant_s"]], expected[:, :2], atol=0.01, rtol=0)
    np.testing.assert_allclose(rows["observed_share"], expected[:, 2], atol=1e-4)
    assert rows["is_complete"].tolist() == expected[:, 3].astype(bool).tolist()
    if corridor == "three-laps":
        assert (rows["driven_s"] - rows["instant_s"]).abs().max() > 30


def test_each_way_of_giving_a_route_finds_its_roads(corridor_warehouse):
    roads = query(
        corridor_warehouse, "SELECT corridor_id, list(DISTINCT road) AS roads FROM corridor_edges GROUP BY ALL"
    )
    roads = dict(roads.to_numpy())
    assert [list(roads[name]) for name in ("cedar-east", "cedar-west", "ring-north")] == [["Cedar Street"]] * 2 + [
        ["Ring Road"]
    ]
    corridors = gpd.read_parquet(corridor_warehouse / "corridors").set_index("corridor_id")
    east, west = corridors.geometry[["cedar-east", "cedar-west"]]
    assert shapely.frechet_distance(east, west.reverse(), densify=0.01) < 2e-4
    assert 0.5 < corridors["measured_share"]["side-streets"] < 0.7
    assert (
        query(corridor_warehouse, "FROM corridor_edges WHERE edge_id IS NULL")["corridor_id"].tolist()
        == ["side-streets"] * 2
    )
    lost = corridors.loc["lost"]
    assert (lost["status"], lost["problem"], lost["geometry"]) == ("skipped", "the feed has no link 'nowhere'", None)
    counts = query(corridor_warehouse, "SELECT outcome, count FROM quality WHERE step = 'corridors'")
    assert dict(counts.to_numpy()) == {"kept": 7, "unknown_link": 1}


@pytest.mark.slow
def test_a_corridor_gets_a_pairs_figures(corridor_warehouse):
    own = query(
        corridor_warehouse, "FROM corridor_times WHERE corridor_id = 'cedar-east' AND hour = 8 AND day_type = 'working'"
    )
    chosen = "WHERE pair_id = 'cedar-east' AND hour = 8 AND day_type = 'working'"
    (figures,) = query(corridor_warehouse, f"FROM journey_reliability {chosen}").itertuples()
    assert (figures.mean_s, figures.p95_s) == pytest.approx((own["driven_s"].mean(), own["driven_s"].quantile(0.95)))
    (advice,) = query(corridor_warehouse, f"FROM advice('{MARCH}') {chosen}").itertuples()
    assert (advice.rank, advice.allow_s > figures.p80_s) == (1, True)
    worst = query(
        corridor_warehouse, f"FROM worst_days({MARCH_SPAN}, pair := 'cedar-east') ORDER BY excess_s DESC"
    ).iloc[0]
    assert (worst["date"] >= pd.Timestamp("2024-03-18"), worst["links"][0]["road"]) == (True, "Cedar Street")


def test_the_scan_has_each_stretchs_length_over_its_mean_time(corridor_warehouse):
    span = "'2024-03-18', '2024-03-31'"
    scan = query(corridor_warehouse, f"FROM speed_scan('there-and-back', {span}, day_types := ['weekend'])")
    pieces = query(
        corridor_warehouse,
        """SELECT from_m, to_m, minute(instant) AS minute, hour, avg(edge_share * travel_time_s) AS time_s
        FROM corridor_edges JOIN measured_weights USING (month, edge_id)
        WHERE corridor_id = 'there-and-back' AND (instant AT TIME ZONE 'Europe/London')::DATE IN ('2024-03-23',
            '2024-03-24', '2024-03-30', '2024-03-31') GROUP BY ALL""",
    )
    stretches = scan[["from_m", "to_m"]].drop_duplicates()
    assert stretches["from_m"].tolist() == [0, *stretches["to_m"].iloc[:-1]]
    assert stretches["to_m"].iloc[-1] == pytest.approx(pieces["to_m"].max())
    assert len(scan) == 96 * len(stretches) >= 96 * 3
    pieces["from_m"] = stretches["from_m"].to_numpy()[np.searchsorted(stretches["to_m"], pieces["from_m"] + 1e-6)]
    both = scan.join(
        pieces.groupby(["from_m", "hour", "minute"])["time_s"].sum().rename("own_s"), ["from_m", "hour", "minute"]
    )
    np.testing.assert_allclose(both["speed_kph"], 3.6 * (both["to_m"] - both["from_m"]) / both["own_s"], rtol=1e-5)
    # The clocks skip 01:00 on the 31st.
    assert dict(scan.groupby(scan["hour"] == 1)["days"].max()) == {False: 4, True: 3}


@pytest.mark.slow
def test_the_scan_marks_what_is_only_estimated(corridor_warehouse):
    scan = query(
        corridor_warehouse,
        f"FROM speed_scan('side-streets', {MARCH_SPAN}) WHERE NOT is_measured AND to_m - from_m > 50",
    )
    assert (len(scan), scan["observed_share"].max(), scan["speed_kph"].max() <= 30) == (96, 0, True)


@pytest.mark.slow
def test_corridors_and_demand_change_no_other_table(corridor_warehouse, tmp_path):
    town = write_corridor_town(tmp_path)
    town.study_file.write_text(town.study_file.read_text().partition("[corridors]")[0])
    town.run()
    changed = set(differing_tables(results(corridor_warehouse, MARCH), results(town.warehouse, MARCH)))
    assert changed == {"quality", *(table for table in SCHEMAS if SCHEMAS[table].is_optional)} - {"osm_segments"}


@pytest.mark.slow
def test_a_run_names_what_it_skips_and_refuses_a_pairs_id(tmp_path, caplog):
    town = write_corridor_town(tmp_path)
    corridors = town.inputs / "corridors.csv"
    corridors.write_text("corridor_id,link_ids\nlost,nowhere\n")
    town.run()
    assert "corridor 'lost' is skipped (unknown_link): the feed has no link 'nowhere'." in caplog.text
    assert "12 of 24 rows are left out of the totals, since the study has no such pair or corridor" in caplog.text
    assert query(town.warehouse, "FROM corridor_times").empty
    corridors.write_text(f"corridor_id,link_ids\n{pd.read_csv(town.inputs / 'pairs.csv')['pair_id'][0]},L001\n")
    with pytest.raises(InputError, match=r"corridors\.csv: a pair has the id .* too"):
        town.run()
