import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.corridors import ListedCorridor, read_corridors
from ttp_pipeline.sources.demand import read_demand
from ttp_pipeline.storage.files import SourceFile

ENDS = "corridor_id,from_lon,from_lat,to_lon,to_lat,via\nc,10,56,11,57,"


@pytest.fixture
def file_of(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text)
        return SourceFile(tmp_path / "table.csv", "table.csv", "")

    return write


@pytest.mark.parametrize(
    "via",
    [
        "10.2 56.2; 10.4 56.4",
        '"10.2,56.2|10.4,56.4"',
        '"MULTIPOINT ((10.2 56.2), (10.4 56.4))"',
        '"[[10.2, 56.2], [10.4, 56.4]]"',
    ],
)
def test_via_points_are_read_in_order(file_of, via):
    ((corridor,), _) = read_corridors(file_of(ENDS + via))
    assert corridor.lon_lat.tolist() == [[10, 56], [10.2, 56.2], [10.4, 56.4], [11, 57]]


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "parquet"])
def test_a_line_from_a_gis_keeps_its_direction_in_any_crs(tmp_path, ending):
    points = [(-1.5, 53.8), (-1.49, 53.8), (-1.5, 53.8)]
    parts = shapely.MultiLineString([points[:2], points[1:]])
    layer = gpd.GeoDataFrame({"corridor_id": [7]}, geometry=[parts], crs=4326).to_crs(27700)
    (layer.to_parquet if ending == "parquet" else layer.to_file)(path := tmp_path / f"corridors.{ending}")
    ((corridor,), _) = read_corridors(SourceFile(path, path.name, ""))
    assert (corridor.corridor_id, corridor.kind) == ("7", "line")
    np.testing.assert_allclose(corridor.lon_lat, points, atol=1e-6)


@given(
    st.lists(st.text("ab1-+_.", min_size=1, max_size=4), min_size=1, max_size=5), st.sampled_from([";", ", ", " ", "|"])
)
def test_link_ids_are_split_at_any_separator(link_ids, separator):
    assert ListedCorridor("c", None, "links", text=separator.join(link_ids)).link_ids(set(link_ids)) == link_ids


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (ENDS + "10.2", "via points cannot be read"),
        (ENDS + "High Street", "via points cannot be read"),
        ("corridor_id,geometry\nc,POINT (10 56)", "is a Point"),
        ("corridor_id,geometry\nc,LINESTRING (10", "geometry cannot be read"),
        ('corridor_id,geometry\nc,"LINESTRING (430000 434000, 431000 434000)"', "metres in a projected CRS"),
        ("corridor_id,name,link_ids\nc,Empty,", "has no geometry, no link_ids"),
    ],
)
def test_a_bad_row_costs_only_its_own_corridor(file_of, text, problem):
    ((corridor,), _) = read_corridors(file_of(text))
    assert (corridor.kind, problem in corridor.text) == ("unreadable", True), corridor.text


def test_demand_with_no_day_type_serves_those_that_no_other_row_gives(file_of):
    rows = read_demand(
        file_of("pair_id;corridor_id;hour;day_type;trips\n007;;08:00;;10,5\n007;;8;Weekend;2\n;c;9;working;0\n")
    )
    assert rows[["pair_id", "hour", "day_type", "trips"]].to_numpy().tolist() == [
        ["007", 8, "holiday", 10.5],
        ["007", 8, "weekend", 2],
        ["007", 8, "working", 10.5],
        ["c", 9, "working", 0],
    ]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_corridors, "corridor_id,name\nc,A", "needs `geometry`, `link_ids`, or all of"),
        (read_corridors, "corridor_id,link_ids\n", "holds 0 corridors"),
        (read_corridors, "corridor_id,link_ids\nc,a\nc,b", "different rows have the corridor_id 'c'"),
        (read_corridors, "corridor_id,link_ids\nc,a\n,b", "corridor 2 of 2 has no corridor_id"),
        (read_demand, "name,hour,trips\na,8,1", "no column `pair_id` or `corridor_id`"),
        (read_demand, "pair_id,hour,trips\na,24,1", "row 1 of 1 needs a whole local hour from 0 to 23. It has '24'"),
        (read_demand, "pair_id,hour,trips\na,8.5,1", "needs a whole local hour"),
        (read_demand, "pair_id,hour,trips\na,8,1\nb,8,-1", "row 2 of 2 needs a number of trips"),
        (read_demand, "pair_id,hour,trips\na,8,", "needs a number of trips"),
        (read_demand, "pair_id,hour,trips\na,8,1\na,08,1", "repeats an earlier row"),
        (read_demand, "pair_id,hour,trips,day_type\na,8,1,Monday", "working, weekend, holiday"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(file_of, read, text, message):
    with pytest.raises(InputError, match=r"^table\.csv: ") as refusal:
        read(file_of(text))
    assert message in str(refusal.value)
