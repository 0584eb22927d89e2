import json
import shutil
import subprocess
import sys

import duckdb
import geopandas as gpd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from tests.support.small_town import FILLED_TABLES, MARCH, SmallTown
from tests.support.warehouses import query, rows
from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.warehouse.layout import SCHEMAS, TABLES, table_file

GEO = [table for table, schema in SCHEMAS.items() if "geometry" in schema.columns]
PLAIN_DUCKDB = """
import json, sys, duckdb
config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
connection = duckdb.connect(sys.argv[1], read_only=True, config=config)
connection.execute("SET enable_progress_bar = false")
views = [name for (name,) in connection.execute("SHOW TABLES").fetchall()]
print(json.dumps({view: len(connection.execute(f"FROM {view} LIMIT 5").fetchall()) for view in views}))
"""


def test_each_file_has_the_documented_columns(town):
    stored = {table: pq.read_schema(table_file(town.warehouse, table, Month(2024, 3))).names for table in TABLES}
    assert stored == {table: [*schema.columns, *["bbox"] * (table in GEO)] for table, schema in SCHEMAS.items()}


def test_each_file_has_the_documented_types(town):
    """The views would convert a column of another type without a word."""
    with duckdb.connect() as connection:
        for table, schema in SCHEMAS.items():
            path = table_file(town.warehouse, table, Month(2024, 3))
            stored = connection.read_parquet(str(path), hive_partitioning=False).select(*schema.columns)
            declared = connection.sql("SELECT " + ", ".join(f"NULL::{kind}" for kind in schema.types.values()))
            assert [str(kind).replace("('OGC:CRS84')", "") for kind in stored.types] == list(map(str, declared.types))


@pytest.mark.parametrize("table", sorted(FILLED_TABLES & set(GEO)))
def test_a_geo_table_states_its_types_and_has_a_box_for_each_row(town, table):
    path = table_file(town.warehouse, table, Month(2024, 3))
    stated = json.loads(pq.read_metadata(path).metadata[b"geo"])["columns"]["geometry"]
    frame = gpd.read_parquet(path)
    assert stated["geometry_types"] == sorted(set(frame.geom_type.dropna()))
    assert stated["bbox"] == list(frame.total_bounds)
    boxes = [box and tuple(box.values()) for box in pq.ParquetFile(path).read(["bbox"])["bbox"].to_pylist()]
    assert boxes == [shape and shape.bounds for shape in frame.geometry]
    west, south, east, north = frame.total_bounds
    corner = (west, south, west + (east - west) / 4, south + (north - south) / 4)
    assert len(gpd.read_parquet(path, bbox=corner)) == frame.envelope.intersects(shapely.box(*corner)).sum()


@pytest.mark.parametrize("table", sorted(FILLED_TABLES & set(GEO)))
def test_geopandas_reads_a_geo_table_in_longitude_and_latitude(town, table):
    frame = gpd.read_parquet(town.warehouse / table)
    assert frame.crs.equals("OGC:CRS84")
    assert set(frame["month"]) == {"2024-03", "2024-04"}
    assert frame.total_bounds == pytest.approx([2.4, 54.6, 2.4, 54.6], abs=0.05)


def test_a_month_with_no_solved_pair_has_empty_tables_that_still_read(town, small_town):
    (small_town.inputs / "pairs.csv").write_text("pair_id,from_lon,from_lat,to_lon,to_lat\nstill,2.4,54.6,2.4,54.6\n")
    assert small_town.run().solved_pairs == 0
    for table in ("paths", "errors", "reliability"):
        frame = gpd.read_parquet(small_town.warehouse / table)
        assert frame.empty
        assert frame.crs.equals("OGC:CRS84")
        assert query(small_town.warehouse, f"FROM {table}").empty
    for table in TABLES:
        assert rows(small_town.warehouse, table, MARCH).schema.types == rows(town.warehouse, table, MARCH).schema.types


def test_a_plain_duckdb_in_another_folder_reads_every_view(town, tmp_path):
    command = [sys.executable, "-c", PLAIN_DUCKDB, town.warehouse / "ttp.duckdb"]
    counts = json.loads(subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout)
    assert {*TABLES, "weights"} <= counts.keys()
    assert {*FILLED_TABLES, "weights"} <= {view for view, count in counts.items() if count}


def test_every_view_and_column_has_a_comment(town):
    for kind in ("views", "columns"):
        assert query(town.warehouse, f"FROM duckdb_{kind}() WHERE NOT internal AND coalesce(comment, '') = ''").empty


@pytest.mark.slow
def test_an_analyst_who_holds_the_file_open_blocks_nothing_and_sees_the_new_month(tmp_path):
    town = SmallTown(tmp_path, months=[MARCH, "2024-04"])
    town.run()
    holder = (
        "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); input();"
        "print(db.sql('SELECT count(DISTINCT month) FROM paths').fetchone()[0])"
    )
    command = [sys.executable, "-c", holder, town.warehouse / "ttp.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:
        analyst.stdout.readline()
        town.run("2024-04")
        assert analyst.communicate("\n")[0].strip() == "2"


@pytest.mark.slow
def test_a_moved_warehouse_is_found_again_and_keeps_an_analysts_own_tables(small_town, tmp_path, ttp):
    small_town.run()
    with duckdb.connect(small_town.warehouse / "ttp.duckdb") as connection:
        connection.execute("CREATE TABLE notes AS SELECT 7 AS answer")
    moved = shutil.move(small_town.warehouse, tmp_path / "it's [moved] * month=1999-01 é")
    outcome = ttp("query", small_town.study_file, "SELECT month FROM runs", "--warehouse", moved, "--format", "csv")
    assert outcome.out.split() == ["month", MARCH]
    small_town.run(warehouse=moved)
    assert query(moved, "SELECT answer, month FROM notes, runs").to_numpy().tolist() == [[7, MARCH]]


def test_the_latest_month_of_a_warehouse_that_has_only_one(small_town):
    small_town.run()
    for table in FILLED_TABLES:
        assert query(small_town.warehouse, f"SELECT max(month) FROM {table}").iloc[0, 0] == MARCH


def test_a_later_releases_warehouse_is_not_written_to(small_town):
    small_town.run()
    path = table_file(small_town.warehouse, "runs", Month.parse(MARCH))
    (run,) = pq.ParquetFile(path).read().to_pylist()
    pq.write_table(pa.Table.from_pylist([run | {"format_version": 99}]), path)
    with pytest.raises(InputError, match="format 99"):
        small_town.run()
