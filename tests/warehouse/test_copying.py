import itertools
import shutil
from datetime import timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.warehouses import query, snapshot
from ttp_pipeline import open_results
from ttp_pipeline.months import Month
from ttp_pipeline.warehouse.layout import TABLES, table_file


@pytest.fixture
def source(town, tmp_path):
    folder = shutil.copytree(town.warehouse, tmp_path / "source", ignore=shutil.ignore_patterns("_*", "reports"))
    reports = ("reports/2024-03.html", "reports/index.html")
    for name in (*reports, "_cache/downloads/abc.osm", "_cache/downloads/requests/abc.json"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    return folder


def contents(folder):
    return {name: digest for name, digest in snapshot(folder).items() if not name.startswith(("_publish", "ttp."))}


def edit_run(warehouse, **changes):
    path = table_file(warehouse, "runs", Month(2024, 3))
    (run,) = pq.ParquetFile(path).read().to_pylist()
    pq.write_table(pa.Table.from_pylist([run | changes]), path)
    return run


@pytest.mark.servers
def test_a_warehouse_comes_back_from_two_buckets_byte_for_byte(source, bucket, tmp_path, ttp):
    places = [source, bucket.warehouse, bucket.root / "second", tmp_path / "back"]
    for start, end in itertools.pairwise(places):
        assert ttp("copy", start, end).out.split() == ["2024-03", "copied", "2024-04", "copied"]
    assert contents(tmp_path / "back") == contents(source)
    assert len(query(tmp_path / "back", "FROM runs")) == 2


def test_a_second_copy_replaces_only_earlier_runs_of_the_same_study(source, tmp_path, ttp):
    target = tmp_path / "target"
    ttp("copy", source, target)
    assert contents(target) == contents(source)
    run = edit_run(target)
    edit_run(target, run_id="later", published_at=run["published_at"] + timedelta(hours=1))
    before = contents(target)
    march, april = ttp("copy", source, target).out.splitlines()
    assert ("kept" in march, "already there" in april, contents(target)) == (True, True, before)
    assert ttp("copy", source, target, "--replace").out.startswith("2024-03  copied")
    assert contents(target) == contents(source)

    edit_run(target, study_name="another")
    assert "belongs to the study 'another'" in ttp("copy", source, target, "--replace").err
    assert "onto itself" in ttp("copy", source, source).err
    assert "no month is published" in ttp("copy", tmp_path / "nothing", target).err


@pytest.mark.servers
def test_a_released_warehouse_reads_the_same_in_a_bucket(bucket, ttp):
    released = Path(__file__).parents[1] / "released" / "format_1" / "warehouse"
    assert ttp("copy", released, bucket.warehouse).status == 0
    with open_results(released) as on_disk, open_results(bucket.warehouse) as in_bucket:
        assert in_bucket.sql("SELECT DISTINCT format_version FROM runs").fetchall() == [(1,)]
        for table in TABLES:
            assert in_bucket.table(table).to_arrow_table().equals(on_disk.table(table).to_arrow_table()), table
