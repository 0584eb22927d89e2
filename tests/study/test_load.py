import pytest
from hypothesis import given
from hypothesis import strategies as st

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month, parse_months
from ttp_pipeline.study import load_study

LEAST = 'name = "århus"\ntimezone = "Europe/Copenhagen"\n'


def study_file(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return folder / "study.toml"


def test_the_defaults(tmp_path):
    study = load_study(study_file(tmp_path, LEAST))
    assert (study.warehouse, study.solve.k, study.solve.hours) == (tmp_path / "warehouse", (5,), tuple(range(24)))
    assert (study.pairs.random, study.pairs.seed, study.network.roads) == (100, 1, "measured")
    assert "paper_exact" not in study.solve.methods


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_editors_encoding_and_line_ends(tmp_path, encoding, line_end):
    assert load_study(study_file(tmp_path, LEAST.replace("\n", line_end), encoding)).name == "århus"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LEAST + "[solve]\nmethod = 'exact'", "unknown key `solve.method`. Did you mean `solve.methods`?"),
        (LEAST + "[pairs]\nk = 3", "Did you mean `solve.k`?"),
        (LEAST + "[trafic]\nlinks = 'a'", "Did you mean `traffic`?"),
        ('nmae = "a"\ntimezone = "UTC"', "Did you mean `name`?"),
        ('name = "a"', "`timezone` is required"),
        ('name = "a b"\ntimezone = "UTC"', "cannot name a DAG"),
        ('name = "a"\ntimezone = "Europe"', "not a time zone"),
        (LEAST + "[solve]\nk = 0", "`solve.k`"),
        (LEAST + "[solve]\nk = 1000000000", "less than or equal to 50"),
        (LEAST + "[solve]\nk = true", "`solve.k`"),
        (LEAST + "[solve]\nhours = []", "at least one"),
        (LEAST + "[solve]\nmethods = ['best']", "not 'best'"),
        (LEAST + "[solve]\ntrain_days = [1, 20]", "overlap"),
        (LEAST + "[solve]\ntest_days = [30, 20]", "backwards"),
        (LEAST + "[solve]\ntest_days = [20]", "too short"),
        (LEAST + "[pairs]\nrandom = 1000000000", "less than or equal to 100000"),
        (LEAST + "[resources]\nmemory_limit = 'lots'", "such as 4GB"),
        (LEAST + 'warehouse = "C:\\Users\\me"', "single quotes"),
        (LEAST + 'warehouse = "study.toml"', "must be a folder"),
    ],
)
def test_a_fault_names_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError) as refused:
        load_study(study_file(tmp_path, text))
    assert "study.toml" in str(refused.value)
    assert cause in str(refused.value)


def test_a_warehouse_option_is_relative_to_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    assert load_study(study_file(tmp_path, LEAST), warehouse="out").warehouse == tmp_path / "here" / "out"


@given(st.integers(1990, 2100), st.integers(1, 12), st.integers(0, 40))
def test_a_range_of_months_has_no_gap(year, number, more):
    first = Month(year, number)
    months = parse_months(f"{first}..{first.shifted(more)}")
    assert len(months) == more + 1
    assert [month.end("America/Denver") for month in months[:-1]] == [m.start("America/Denver") for m in months[1:]]


def test_a_month_fills_file_patterns():
    assert Month(2014, 3).fill("{year}/{month}/{MONYY}{other}.zip") == "2014/03/MAR14{other}.zip"
