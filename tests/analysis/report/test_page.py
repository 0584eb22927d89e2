from importlib import import_module

import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy import stats

from tests.support.awkward_town import PAIR_NAMES, ROAD_NAME, UNMATCHED_LINK, awkward_town
from tests.support.report_rankings import check_rankings
from tests.support.report_text import embedded, markup, prose
from tests.support.small_town import SmallTown
from ttp_pipeline.analysis.report import journey_data, page, road_data, write_report
from ttp_pipeline.analysis.report.wording import duration, percent
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse.views import open_results


@pytest.fixture(scope="module")
def report(town, tmp_path_factory):
    return write_report(town.study, "2024-03", tmp_path_factory.mktemp("report") / "march.html")


def march(town, table, where):
    with open_results(town.warehouse) as results:
        return results.sql(f"FROM {table} WHERE month = '2024-03' AND k = 3 AND {where}").df()


def driven(town, month):
    return pd.read_parquet(town.warehouse / f"journey_times/month={month}/data.parquet")


def spelt(seconds, spelling=duration):
    return " ".join(spelling(seconds).split())


@pytest.fixture(scope="module")
def april_file(town, tmp_path_factory):
    return write_report(town.study, out=tmp_path_factory.mktemp("report") / "april.html")


def test_every_ranking_is_the_same_query_over_all_hours(town, april_file):
    assert check_rankings(april_file, town.warehouse, "2024-03", "2024-04") > 30


@pytest.mark.real_data
def test_on_two_real_months_every_ranking_is_the_same_query_over_all_hours(real_data, tmp_path):
    study = load_study(real_data / "studies" / "aarhus.toml", warehouse=tmp_path, workers=1)
    solve = study.solve.model_copy(update={"hours": (7, 8, 16), "methods": ("exact",)})
    study = study.model_copy(update={"solve": solve, "pairs": study.pairs.model_copy(update={"random": 40})})
    # Three rankings for each day type and each of four choices of hour. April also has holidays, and changes.
    for before, month, rankings in ((None, "2014-03", 3 * 2 * 4), ("2014-03", "2014-04", 3 * 3 * 4 + 1)):
        advice, report = run_month(study, month).advice, write_report(study)
        assert check_rankings(report, tmp_path, before, month) >= rankings
        text = " ".join(prose(report).split())
        assert f"to {advice.hour + 1:02d}:00, allow {advice.allow_s / 60:.1f} min for the average" in text
        assert f"{advice.worst_name} at {advice.worst_hour:02d}:00 needs the most slack" in text


@pytest.mark.parametrize("hour", [8, None])
def test_the_trend_is_the_mean_of_the_driven_times(town, april_file, hour):
    months = (driven(town, month).query("day_type == 'weekend' and rank.isna()") for month in ("2024-03", "2024-04"))
    means_s = [rows[rows["hour"] == (hour or rows["hour"])]["driven_s"].mean() for rows in months]
    trend = [
        row["mean_s"] for row in embedded(april_file)["trend"] if (row["day_type"], row["hour"]) == ("weekend", hour)
    ]
    assert trend == pytest.approx(means_s, abs=0.1)


@pytest.mark.slow
def test_a_moved_pair_is_left_out_of_the_trend_and_the_index_lists_every_month(tmp_path):
    town = SmallTown(tmp_path, months=("2024-03", "2024-04"), pairs=2)
    town.run("2024-03")
    pairs = pd.read_csv(town.inputs / "pairs.csv")
    pairs.loc[0, ["to_lon", "to_lat"]] = (pairs.loc[0, ["from_lon", "from_lat"]].to_numpy() + 0.002).tolist()
    pairs.to_csv(town.inputs / "pairs.csv", index=False)
    town.run("2024-04")
    report = write_report(town.study())
    kept = f"day_type == 'working' and rank.isna() and pair_id == {pairs['pair_id'][1]!r}"
    before_s, now_s = (driven(town, month).query(kept)["driven_s"].mean() for month in ("2024-03", "2024-04"))
    for each in (report, index := report.with_name("index.html")):
        trend = [row["mean_s"] for row in embedded(each)["trend"] if (row["day_type"], row["hour"]) == ("working", 8)]
        assert trend[0] / trend[1] == pytest.approx(before_s / now_s, rel=0.005)
    assert 'href="2024-04.html"' in markup(index)
    assert "Not written yet: ttp report STUDY --month 2024-03" in prose(index)
    write_report(town.study(), "2024-03")
    assert 'href="2024-03.html"' in markup(index)


def test_data_quality_is_in_sentences_with_the_stored_figures(town, april_file):
    with open_results(town.warehouse) as results:
        off = dict(results.sql("SELECT outcome, value FROM quality WHERE month = '2024-04' AND value > 0").fetchall())
        (share,) = results.sql("SELECT 1 - avg(observed_share) FROM instants WHERE month = '2024-04'").fetchone()
    text = prose(april_file)
    assert f"{percent(share)} of the measured links' times were not observed" in text
    assert f"off by {percent(off['single_readings'])} on average for a single missing reading" in text
    assert "counted as “" not in text
    assert [name for name, csv in embedded(april_file)["downloads"].items() if "null" in csv] == []


def test_the_methods_come_after_the_answer_with_the_stored_errors_the_note_and_the_credits(report, town):
    errors = march(town, "errors", "split = 'test'").groupby("method")["mean_error_s"].mean()
    exact, one = (spelt(errors[method]) for method in ("exact", "mean_fastest"))
    text = prose(report)
    assert f"on average {exact} slower than the fastest possible route. Always taking one route lost {one}." in text
    order = [town.study.report.note, "On working days", "16 to 31 March, which played no part in the choice"]
    assert sorted(order, key=text.index) == order
    assert town.study.report.credit in text
    assert "© OpenStreetMap contributors" in text
    assert "No earlier month is published" in text
    assert [words for words in ("To keep this file small", "TTTR", "ruck") if words in text] == []


@pytest.mark.parametrize("hour", [8, None])
def test_intervals_are_students_t_over_pairs(report, town, hour):
    errors = march(town, "errors", f"split = 'test' AND method = 'mean_fastest' AND hour = {hour or 'hour'}")
    by_pair = errors.groupby("pair_id")["mean_error_s"].mean()
    low, high = stats.ttest_1samp(by_pair, 0).confidence_interval()
    rows = {(row["method"], row["k"], row["hour"]): row["error_s"] for row in embedded(report)["by_hour"]}
    assert rows["mean_fastest", 3, hour] == pytest.approx([by_pair.mean(), max(low, 0), high], rel=1e-3)


def test_the_map_holds_each_paths_line_and_times(report, town):
    data = embedded(report)["journeys"]
    shown = {
        name: pd.DataFrame(data["tables"][name]).set_index(["pair_id", "hour", "rank"]).sort_index()
        for name in ("paths", "times", "route_figures")
    }
    times = driven(town, "2024-03").sort_values("instant").groupby(["pair_id", "hour", "rank"])
    for path in march(town, "paths", "method = 'exact'").itertuples():
        own = times.get_group(key := (path.pair_id, path.hour, path.rank))
        assert np.cumsum(shown["times"]["times_s"][key]) == pytest.approx(own["driven_s"].to_numpy(), abs=0.5)
        means = dict(shown["route_figures"].loc[[key], ["day_type", "mean"]].to_numpy())
        assert means == own.groupby("day_type")["driven_s"].mean().round(1).map(duration).to_dict()
        edges = np.cumsum(data["routes"][shown["paths"]["route"][key]])
        points = np.vstack([np.reshape(data["edges"][edge], (-1, 2)).cumsum(0) for edge in edges]) / 1e5
        assert pyproj.Geod(ellps="WGS84").line_length(*points.T) == pytest.approx(path.length_m, rel=0.01)


def test_the_command_writes_the_same_bytes_again(ttp, report, town, tmp_path):
    outcome = ttp("report", town.study.path, "--month", "2024-03", "--out", tmp_path / "new" / "again.html")
    assert outcome.out == f"{tmp_path / 'new' / 'again.html'}\n"
    assert (tmp_path / "new" / "again.html").read_bytes() == report.read_bytes()


def test_names_stay_text_and_what_is_left_out_is_explained(tmp_path_factory):
    town = awkward_town(tmp_path_factory)
    report = write_report(town.study())
    assert report == town.warehouse / "reports" / "2024-03.html"
    for name in (*PAIR_NAMES.values(), ROAD_NAME, UNMATCHED_LINK):
        assert name in prose(report)
        assert name not in markup(report)
    assert "'=HYPERLINK(" in embedded(report)["downloads"]["journeys"]
    assert "1 journey could not be solved" in prose(report)


@pytest.mark.slow
@pytest.mark.parametrize(("module", "limit", "pairs"), [(journey_data, "_MOST_PAIRS", 4), (page, "_MOST_BYTES", 1)])
def test_a_limit_is_stated_and_changes_no_figure(report, town, tmp_path, monkeypatch, module, limit, pairs):
    monkeypatch.setattr(module, limit, pairs)
    monkeypatch.setattr(road_data, "MOST_LINKS", 5)
    monkeypatch.setattr(import_module("ttp_pipeline.analysis.web.base_map"), "MOST_STREETS", 5)
    limited = write_report(town.study, "2024-03", tmp_path / "limited.html")
    for message in (
        f"the map holds {pairs} of the 6 journeys",
        "the map shows 5 links",
        "leaves out the smallest roads",
    ):
        assert message in prose(limited)
    data, whole = embedded(limited), embedded(report)
    assert (len(data["journeys"]["pairs"]), len(data["links"])) == (pairs, 5)
    assert len(str(data["base_map"]["streets"])) < len(str(whole["base_map"]["streets"]))
    assert data["by_hour"] == whole["by_hour"]


def test_bad_requests_are_explained(ttp, town, tmp_path):
    for options, message in [
        (("--month", "2020-01"), "2020-01 is not published. It has 2024-03, 2024-04"),
        (("--out", tmp_path), "this is a folder"),
        (("--warehouse", tmp_path), "no month is published"),
    ]:
        outcome = ttp("report", town.study.path, *options)
        assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert list(tmp_path.iterdir()) == []
