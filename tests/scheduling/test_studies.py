import os
import shutil

import pytest

from tests.support.bare_study import bare_study
from ttp_pipeline.errors import InputError
from ttp_pipeline.scheduling.studies import configured_roster, load_roster, roster_variables


def test_a_broken_or_missing_study_does_not_hide_the_others(tmp_path):
    broken = bare_study(tmp_path, "broken", sections="[schedule]\nday = 31")
    roster = load_roster([broken, tmp_path / "absent.toml", bare_study(tmp_path, "good")])
    assert [study.name for study in roster.studies] == ["good"]
    assert roster.problems[0].startswith(f"{broken}: `schedule.day`")
    assert roster.problems[1].startswith(f"{tmp_path / 'absent.toml'}: cannot read")


def test_a_name_is_used_once(tmp_path):
    first = bare_study(tmp_path, "town")
    copy = shutil.copy(first, tmp_path / "copy.toml")
    roster = load_roster([first, first, copy])
    assert [study.path for study in roster.studies] == [first]
    assert roster.problems == [f"{copy}: the name 'town' is taken by {first}. Give each study its own name."]


def test_the_environment_carries_studies_and_their_warehouses(tmp_path, monkeypatch):
    pattern = str(tmp_path / "all results" / "{name}")
    studies = load_roster([bare_study(tmp_path, "a"), bare_study(tmp_path, "b")], pattern).studies
    for name, value in roster_variables(studies, pattern).items():
        monkeypatch.setenv(name, value)
    assert configured_roster().studies == studies
    assert [study.warehouse for study in studies] == [tmp_path / "all results" / name for name in "ab"]


@pytest.mark.parametrize("value", ["", os.pathsep])
def test_no_studies_is_a_problem(monkeypatch, value):
    monkeypatch.setenv("TTP_STUDIES", value)
    assert "TTP_STUDIES is not set" in configured_roster().problems[0]


def test_a_path_that_the_variable_would_split_is_refused(tmp_path):
    folder = tmp_path / f"a{os.pathsep}b"
    folder.mkdir()
    with pytest.raises(InputError, match="cannot hold a path"):
        roster_variables(load_roster([bare_study(folder, "town")]).studies, None)
