import os

import pytest

from ttp_pipeline.storage import cache
from ttp_pipeline.storage.cache import cached_folder, code_fingerprint, library_versions, prune, source_files


def test_a_result_is_built_once_and_a_failed_build_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError):
        cached_folder(tmp_path, ["key"], lambda out: ((out / "half").touch(), 1 / 0))
    assert list(tmp_path.iterdir()) == []
    built = []
    assert cached_folder(tmp_path, ["key"], built.append) == cached_folder(tmp_path, ["key"], built.append)
    assert len(built) == 1


def test_pruning_removes_only_what_is_long_unused_or_abandoned(tmp_path):
    fresh, stale, revived = (cached_folder(tmp_path, [key], lambda _: None) for key in range(3))
    (tmp_path / "killed.partial").mkdir()
    for entry in (stale, revived):
        os.utime(entry, (0, 0))
    cached_folder(tmp_path, [2], pytest.fail)
    prune(tmp_path)
    assert set(tmp_path.iterdir()) == {fresh, revived}


def test_pruning_spares_a_build_in_progress(tmp_path):
    entry = cached_folder(tmp_path, ["key"], lambda out: ((out / "first").touch(), prune(tmp_path)))
    assert (entry / "first").exists()


def test_the_fingerprint_of_a_folder_that_does_not_exist_is_an_error():
    with pytest.raises(FileNotFoundError, match="moved_away"):
        code_fingerprint("study", "moved_away")


def test_the_fingerprint_covers_what_a_step_imports_and_its_sql_but_no_other_step():
    covered = {path.name for path in source_files("steps/clean")}
    assert {"readings.py", "delimited.py", "database.py", "months.py", "hour_cells.sql"} <= covered
    assert not {"matcher.py", "daily_errors.sql"} & covered


def test_the_fingerprint_changes_with_any_library(monkeypatch):
    versions = library_versions()
    assert {"osmnx", "scipy", "pyogrio", "numba", "numpy", "duckdb", "tzdata"} <= versions.keys()
    before = code_fingerprint.__wrapped__("study")
    monkeypatch.setitem(versions, "scipy", "99")
    assert code_fingerprint.__wrapped__("study") != before


def test_every_form_of_import_is_followed_and_no_comment(tmp_path, monkeypatch):
    package = tmp_path / "ttp_pipeline"
    (package / "step").mkdir(parents=True)
    for name in ("plain", "relative", "late", "quoted"):
        (package / f"{name}.py").touch()
    (package / "step/main.py").write_text(
        'import os, ttp_pipeline.plain as p\nfrom .. import relative\n"""\nfrom ttp_pipeline import quoted\n"""\n'
        "def f():\n    try: pass\n    except OSError: from ttp_pipeline.late import g\n"
    )
    monkeypatch.setattr(cache, "PACKAGE_FOLDER", package)
    assert {path.stem for path in source_files("step")} == {"main", "plain", "relative", "late"}
