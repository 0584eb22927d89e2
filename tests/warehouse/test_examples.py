"""Each example runs in a plain DuckDB, and agrees with pandas on the stored files."""

from collections import Counter
from itertools import accumulate

import duckdb
import pandas as pd
import pytest

from tests.support.awkward_town import PAIR_NAMES, ROAD_NAME, awkward_town
from tests.support.warehouses import query
from ttp_pipeline.resources import SQL_FOLDER

EXAMPLES = sorted((SQL_FOLDER / "examples").glob("*.sql"))
SOLUTION = ["pair_id", "hour"]


@pytest.fixture(scope="module")
def catalog(town):
    config = {"autoload_known_extensions": False, "autoinstall_known_extensions": False}
    with duckdb.connect(town.warehouse / "ttp.duckdb", read_only=True, config=config) as connection:
        yield connection


@pytest.fixture
def answer(catalog, request):
    """The rows of the example that the test is named after."""
    rows = catalog.sql((SQL_FOLDER / "examples" / f"{request.node.name.removeprefix('test_')}.sql").read_text()).df()
    assert len(rows) > 0
    return rows


@pytest.fixture
def stored(town):
    def read(table, where="method == 'exact' and k == 3", month="2024-04"):
        return pd.read_parquet(town.warehouse / table / f"month={month}" / "data.parquet").query(where)

    return read


def best_of_k(reliability):
    return reliability[reliability["rank"].isna() & (reliability["split"] == "test")].set_index(SOLUTION)


def keys(rows):
    return list(rows[SOLUTION].itertuples(index=False, name=None))


def top_ten(values, decimals, size=lambda value: value):
    """The keys with the largest rounded values. Ties go by key."""
    return sorted(values.index, key=lambda key: (-size(round(values[key], decimals)), key))[:10]


def test_every_example_has_a_test():
    assert {f"test_{path.stem}" for path in EXAMPLES} <= set(globals())


def test_the_examples_run_on_a_single_month_with_awkward_names(tmp_path_factory):
    with duckdb.connect(awkward_town(tmp_path_factory).warehouse / "ttp.duckdb", read_only=True) as connection:
        comparisons = [path for path in EXAMPLES if path.stem in ("journey_changes", "road_changes")]
        answers = {path.stem: connection.sql(path.read_text()).df() for path in EXAMPLES if path not in comparisons}
        for path in comparisons:
            with pytest.raises(duckdb.Error, match="outside the published months: 2024-03"):
                connection.sql(path.read_text()).df()
    assert [name for name, rows in answers.items() if rows.empty] == [
        "changes_since_last_month",
        "matrix",
    ]
    assert answers["least_reliable_pairs"].set_index("pair_id")["name"].to_dict() == PAIR_NAMES
    assert answers["critical_roads"]["road"].tolist() == [ROAD_NAME]


def test_every_view_and_column_has_a_comment(catalog):
    views = [path.stem for path in (SQL_FOLDER / "views").glob("*.sql")]
    comments = catalog.execute(
        """SELECT table_name, column_name, c.comment, v.comment FROM duckdb_columns() AS c
        JOIN duckdb_views() AS v ON table_name = view_name WHERE list_contains(?, view_name)""",
        [views],
    ).fetchall()
    assert {row[0] for row in comments} == set(views)
    assert [row for row in comments if not all(row)] == []


def test_least_reliable_pairs(answer, stored):
    worst = best_of_k(stored("reliability")).sort_values("buffer_index", ascending=False).groupby("pair_id").head(1)
    assert keys(answer) == top_ten(worst["buffer_index"], 3)
    assert answer["buffer_index"].tolist() == worst["buffer_index"].round(3).tolist()


def test_second_path_savings(answer, stored):
    savings = best_of_k(stored("reliability", "method == 'mean_fastest' and k == 3"))[["mean_s", "p95_s"]]
    savings = savings - best_of_k(stored("reliability"))[["mean_s", "p95_s"]]
    assert keys(answer) == top_ten(savings["mean_s"], 1)
    savings = savings.loc[keys(answer)]
    assert answer[["mean_saving_s", "p95_saving_s"]].to_numpy() == pytest.approx(savings.to_numpy(), abs=0.05)


def test_enough_paths(answer, stored):
    needed = Counter(
        next(n for n, share in enumerate(accumulate(paths["test_win_share"]), 1) if round(share, 6) >= 0.95)
        for _, paths in stored("paths").sort_values("rank").groupby(SOLUTION)
    )
    assert len(needed) > 1
    assert answer.query("k == 3").set_index("paths")["pair_hours"].to_dict() == needed
    assert answer.query("k == 3")["share_served"].iloc[0] == pytest.approx(needed[min(needed)] / 18, abs=5e-4)


def test_critical_roads(answer, stored):
    good = stored("paths").query("win_share > 0")
    edges = {pair_id: [set(ids) for ids in paths["edge_ids"]] for pair_id, paths in good.groupby("pair_id")}
    pairs = Counter(edge for routes in edges.values() for edge in set.union(*routes))
    captive = Counter(edge for routes in edges.values() for edge in set.intersection(*routes))
    journeys = good.explode("edge_ids").groupby("edge_ids")["win_share"].sum() / 3
    assert answer["pairs"][0] == max(pairs.values())
    assert answer["road"].is_unique
    for row in answer.itertuples():
        assert (row.pairs, row.captive_pairs) == (pairs[row.edge_id], captive[row.edge_id])
        assert row.journeys == pytest.approx(journeys[row.edge_id], abs=0.051)


def test_changes_since_last_month(answer, stored):
    march, april = (best_of_k(stored("reliability", month=month))["mean_s"] for month in ("2024-03", "2024-04"))
    change = (april - march)[top_ten(april - march, 1, abs)]
    assert keys(answer) == list(change.index)
    assert answer["mean_change_s"].tolist() == pytest.approx(change.tolist(), abs=0.05)
    assert set(answer["previous_month"]) == {"2024-03"}


def test_thin_evidence(answer, stored):
    observed = stored("errors").query("split == 'test'").groupby("pair_id")["observed_share"]
    expected = observed.mean().round(3).sort_values(kind="stable")
    assert answer["pair_id"].tolist() == list(expected.index)
    assert answer["observed_share"].tolist() == expected.tolist()


def test_error_by_month(answer, stored):
    for month, rows in answer.groupby("month"):
        expected = stored("errors", "split == 'test'", month).groupby(["method", "k"])["mean_error_s"].mean()
        assert rows.set_index(["method", "k"])["mean_error_s"].to_dict() == pytest.approx(expected.to_dict(), abs=0.005)


@pytest.fixture
def best_journeys(stored):
    """The best of the k in both months."""
    months = ("2024-03", "2024-04")
    return pd.concat(stored("journey_times", "rank.isna()", month).assign(month=month) for month in months)


def test_journey_times(answer, best_journeys):
    p95_s = best_journeys.query("day_type == 'working'").groupby(SOLUTION)["driven_s"].quantile(0.95)
    assert sorted(keys(answer)) == p95_s.groupby("pair_id").idxmax().tolist()
    assert answer["p95_min"].tolist() == pytest.approx((p95_s[keys(answer)] / 60).tolist(), abs=0.05)


def test_day_types(answer, best_journeys):
    mean_s = best_journeys.query("hour == 8").groupby(["month", "day_type"])["driven_s"].mean()
    assert answer["mean_min"].tolist() == pytest.approx((mean_s / 60).tolist(), abs=0.05)


def test_when_to_leave(answer, best_journeys):
    for row in answer.itertuples():
        trips = best_journeys[
            (best_journeys["pair_id"] == row.pair_id) & (best_journeys["day_type"] == "working")
        ].query("hour == 8")
        on_time = (trips["driven_s"] <= 3600 - 60 * trips["minute"].astype(int)).groupby(trips["minute"]).mean()
        assert (row.leave_at.hour, row.leave_at.minute) == (8, on_time[on_time >= 0.95].index.max())


def test_leave_by(answer, catalog):
    advised = catalog.sql("FROM advice('2024-04') WHERE day_type = 'working' AND hour = 8").df()
    assert answer["pair_id"].tolist() == advised["pair_id"].tolist()
    assert [(at.hour, at.minute) for at in answer["leave_at"]] == [(8, (3600 - s) // 60) for s in advised["allow_s"]]


def test_worst_days(answer, best_journeys):
    rows = best_journeys.query("observed_share > 0")
    excess_s = (rows["driven_s"] - rows["usual_s"]).groupby(rows["date"]).mean()
    assert answer["date"].dt.date.tolist() == top_ten(excess_s, 1)
    assert " on " in answer["causes"][0][0]


def test_journey_changes(answer, best_journeys):
    rows = best_journeys.query("day_type == 'working' and observed_share > 0")
    mean_s = rows.groupby([*SOLUTION, "month", "date"])["driven_s"].mean().groupby([*SOLUTION, "month"]).mean()
    change_s = mean_s.unstack("month").diff(axis=1)["2024-04"]
    assert answer["change_s"].tolist() == pytest.approx(change_s[keys(answer)].tolist(), abs=0.05)


def test_road_changes(answer, stored):
    march, april = (
        stored("link_days", "day_type == 'working'", month).groupby(["road", "period", "link_id"])["mean_s"].mean()
        for month in ("2024-03", "2024-04")
    )
    change_s = (
        (april - march).groupby(["road", "period"]).sum()[list(zip(answer["road"], answer["period"], strict=True))]
    )
    assert answer["change_s"].tolist() == pytest.approx(change_s.tolist(), rel=0.25)
    assert (answer["change_low_s"] * answer["change_high_s"] >= 0).all()


def test_bottlenecks(answer, stored):
    peaks = "day_type == 'working' and period in ('morning', 'evening')"
    days = pd.concat(stored("link_days", peaks, month) for month in ("2024-03", "2024-04"))
    assert answer["link_id"].tolist() == top_ten(days.groupby("link_id")["delay_s"].sum(), 6)


def test_annual_lottr(answer, catalog):
    lottr = catalog.sql("FROM annual_lottr(2024)").df().set_index("link_id").query("not is_thin")["lottr"]
    assert answer["link_id"].tolist() == top_ten(lottr, 2)


@pytest.mark.slow
def test_matrix(small_town):
    ends = pd.read_csv(small_town.inputs / "pairs.csv")
    points = [
        *ends[["from_lon", "from_lat"]].head(1).to_numpy(),
        *ends[["to_lon", "to_lat"]].head(1).to_numpy(),
        (9, 9),
    ]
    places = pd.DataFrame(points, columns=["lon", "lat"]).assign(place_id=["a", "b", "sea"])
    places.to_csv(small_town.inputs / "places.csv", index=False)
    text = small_town.study_file.read_text()
    small_town.study_file.write_text(text.replace('file = "inputs/pairs.csv"', 'places = "inputs/places.csv"'))
    small_town.run()
    answer = query(small_town.warehouse, (SQL_FOLDER / "examples" / "matrix.sql").read_text())
    trips = pd.read_parquet(small_town.warehouse / "journey_times").query("rank.isna() and day_type == 'working'")
    minutes = (trips["driven_s"] / 60).groupby(trips["pair_id"])
    assert len(answer) == 6
    assert answer.dropna()["from_place_id"].tolist() == ["a", "b"]
    assert answer.dropna()["mean_min"].tolist() == pytest.approx(minutes.mean().tolist(), abs=0.05)
    assert answer.dropna()["p95_min"].tolist() == pytest.approx(minutes.quantile(0.95).tolist(), abs=0.05)
