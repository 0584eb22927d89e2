"""Months of different formats in one folder, and copies of a folder."""

import shutil

import duckdb
import pyarrow.parquet as pq
import pytest

from tests.support.warehouses import query, snapshot
from ttp_pipeline import open_results
from ttp_pipeline.months import Month
from ttp_pipeline.warehouse.kinds import warehouse_at
from ttp_pipeline.warehouse.layout import TABLES, table_file

MARCH, APRIL = Month(2024, 3), Month(2024, 4)


@pytest.fixture
def copied(town, tmp_path):
    return shutil.copytree(town.warehouse, tmp_path / "copy", ignore=shutil.ignore_patterns("_cache"))


def both_ways(warehouse, sql):
    """The one answer that `open_results` and a plain DuckDB give."""
    warehouse_at(warehouse).relink()
    with open_results(warehouse) as ours, duckdb.connect(warehouse / "ttp.duckdb", read_only=True) as plain:
        answer = ours.sql(sql).fetchall()
        assert answer == plain.sql(sql).fetchall()
    return answer


def test_a_table_that_no_month_has_is_empty_and_typed_until_one_does(town, copied):
    shutil.rmtree(copied / "link_reliability")
    before = snapshot(copied)
    with open_results(copied) as lacking, open_results(town.warehouse) as whole:
        assert lacking.sql("FROM link_reliability").fetchall() == []
        assert lacking.sql("DESCRIBE link_reliability").fetchall() == whole.sql("DESCRIBE link_reliability").fetchall()
    assert snapshot(copied) == before
    assert both_ways(copied, "SELECT count(*) FROM link_reliability") == [(0,)]

    warehouse_at(copied).publish(APRIL, warehouse_at(town.warehouse).month_files(APRIL))
    assert query(copied, "SELECT DISTINCT month FROM link_reliability")["month"].tolist() == ["2024-04"]


@pytest.mark.parametrize("lacking", [MARCH, APRIL])
@pytest.mark.slow
def test_a_column_that_a_month_lacks_is_null_there(copied, lacking):
    path = table_file(copied, "paths", lacking)
    pq.write_table(pq.ParquetFile(path).read().drop_columns(["win_share", "edge_ids", "bbox"]), path)
    sql = "SELECT month, count(win_share) + count(edge_ids) > 0, count(geometry) > 0 FROM paths GROUP BY 1 ORDER BY 1"
    assert both_ways(copied, sql) == [(str(month), month != lacking, True) for month in (MARCH, APRIL)]
    assert both_ways(copied, "SELECT DISTINCT month FROM paths WHERE win_share IS NULL") == [(str(lacking),)]


@pytest.mark.parametrize(("wanted", "other"), [(MARCH, APRIL), (APRIL, MARCH)])
def test_a_query_for_one_month_opens_no_other(town, copied, wanted, other):
    for table in TABLES:
        table_file(copied, table, other).write_text("not Parquet")
    sql = f"SELECT count(*) FROM weights WHERE month = '{wanted}' AND hour = 8"
    assert both_ways(copied, sql) == [tuple(query(town.warehouse, sql).iloc[0])]


def test_a_copy_refuses_to_answer_from_the_original_until_it_is_relinked(town, copied, ttp):
    shutil.rmtree(table_file(copied, "paths", APRIL).parent)
    sql = "SELECT count(DISTINCT month) FROM paths"
    for view in ("paths", "method_errors"):
        with pytest.raises(duckdb.InvalidInputException, match=r"is a copy.*ttp relink"):
            query(copied, f"SELECT count(*) FROM {view}")
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{town.warehouse}/ttp.duckdb' AS first (READ_ONLY)")
        connection.execute(f"ATTACH '{copied}/ttp.duckdb' AS second (READ_ONLY)")
        with pytest.raises(duckdb.InvalidInputException, match="is a copy"):
            connection.execute("FROM second.paths")

    assert ttp("relink", copied).status == 0
    assert (query(copied, sql).iloc[0, 0], query(town.warehouse, sql).iloc[0, 0]) == (1, 2)


def test_a_link_to_a_warehouse_is_no_copy(town, tmp_path):
    (tmp_path / "link").symlink_to(town.warehouse)
    assert len(query(tmp_path / "link", "FROM runs")) == 2
