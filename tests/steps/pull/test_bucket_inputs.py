import pytest

from tests.support.loopback import study_with
from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.download import AbsentError
from ttp_pipeline.sources.locations import find_files, pull_objects
from ttp_pipeline.steps.pull import pull_map

pytestmark = pytest.mark.servers

FILES = [
    "a.csv",
    "a.csv.bak",
    "b é+%20.csv",
    "export [1].csv",
    "2024/01/day.csv",
    "2024/01/.DS_Store",
    "2024/02/day.csv",
    "2024-old/day.csv",
    "shapes/links.shp",
    "shapes/links.DBF",
    "shapes/links.prj",
]
LOCATIONS = ["a.csv", "*.csv", "b é+%20.csv", "export [1].csv", "[ab]*.csv", "2024", "2024/", "2024/*/day.csv"]
LOCATIONS += ["2024/0?", "**/day.csv", "**", "shapes/links.shp", "shapes/*.shp", "shapes"]


def test_an_address_names_the_files_that_the_same_path_would(bucket, small_town, tmp_path, monkeypatch):
    for name in FILES:
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_text(name)
        bucket.write(bucket.root / name, name.encode())
    bucket.write(bucket.warehouse / "reports/day.csv", b"a result")
    study = small_town.study(warehouse=bucket.warehouse)
    for number, location in enumerate(LOCATIONS):
        monkeypatch.setenv("TTP_SCRATCH", str(tmp_path / f"scratch-{number}"))
        on_disk = find_files(study, f"{tmp_path}/in/{location}")
        expected = [(file.name.replace(f"{tmp_path}/in", str(bucket.root)), file.sha256) for file in on_disk]
        assert expected
        assert [(file.name, file.sha256) for file in pull_objects(study, f"{bucket.root}/{location}")] == expected


def test_a_deleted_object_is_gone_though_this_machine_had_a_copy(bucket, small_town):
    study = small_town.study()
    for name in ("a.csv", "b.csv", "c.shp", "c.prj"):
        bucket.write(bucket.root / name, b"x")
    assert len(pull_objects(study, f"{bucket.root}/*.csv")) == 2
    (with_projection,) = pull_objects(study, f"{bucket.root}/c.shp")
    for name in ("a.csv", "c.prj"):
        bucket.s3.delete_object(Bucket="results", Key=(bucket.root / name).key)
    assert [file.name for file in pull_objects(study, f"{bucket.root}/*.csv")] == [f"{bucket.root}/b.csv"]
    assert pull_objects(study, f"{bucket.root}/c.shp")[0].sha256 != with_projection.sha256
    with pytest.raises(AbsentError, match=r"a\.csv: no such object"):
        pull_objects(study, f"{bucket.root}/a.csv")


def test_a_missing_bucket_is_not_a_late_month(bucket, small_town):
    with pytest.raises(InputError, match="has no bucket 'missing'"):
        pull_objects(small_town.study(), "s3://missing/2024-03.csv")


def test_a_downloaded_map_is_the_same_on_every_machine_until_one_refreshes_it(bucket, server, tmp_path, monkeypatch):
    study = study_with(tmp_path, f'warehouse = "{bucket.warehouse}"\n[network]\nsource = "{server.url}/map.osm"')

    def map_on(machine, *, refresh=False):
        monkeypatch.setenv("TTP_SCRATCH", str(tmp_path / machine))
        return pull_map(study, None, refresh=refresh).path.read_bytes()

    server.content["/map.osm"] = b"<osm>first</osm>"
    assert map_on("a") == b"<osm>first</osm>"
    server.content["/map.osm"] = b"<osm>second</osm>"
    assert map_on("b") == b"<osm>first</osm>"
    assert map_on("b", refresh=True) == map_on("a") == b"<osm>second</osm>"
    assert len(server.seen) == 2
