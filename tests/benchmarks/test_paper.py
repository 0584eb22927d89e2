import numpy as np
import pytest

from benchmarks.paper.__main__ import main
from benchmarks.paper.claim import Ratio, error_ratio, verdict
from benchmarks.paper.driven import fastest_driven_s
from benchmarks.paper.experiment import OPTIMUM, run_experiment
from tests.support.equation_one import Window
from tests.support.warehouses import query
from ttp_pipeline.months import Month
from ttp_pipeline.traffic import load_month_times
from ttp_pipeline.warehouse.views import open_results


def test_ratios_are_paired():
    ours_s = np.random.default_rng(1).exponential(size=50)
    assert error_ratio(4 * ours_s, ours_s) == pytest.approx((4, 4, 4), rel=1e-4)
    assert error_ratio(0 * ours_s, 0 * ours_s) == (1, 1, 1)
    assert error_ratio(ours_s, 0 * ours_s).low == np.inf


@pytest.mark.parametrize(
    ("closer", "expected"),
    [((4, 3, 5), "holds"), ((4, 2, 5), "likely holds"), ((2, 1, 4), "likely fails"), ((2, 1, 2.9), "fails")],
)
def test_the_closer_rival_decides(closer, expected):
    assert verdict([Ratio(9, 8, 10), Ratio(*closer)]) == expected


@pytest.mark.slow
def test_the_papers_optimum_is_exact_without_its_spare_paths(small_town):
    experiment = run_experiment(small_town.study(), "2024-03", hours=(8,), ks=(5,))
    by_k, driven_s = experiment.by_k, experiment.driven[8]
    assert -1e-6 < driven_s["exact"] < driven_s[OPTIMUM] < driven_s["mean_fastest"]
    with open_results(small_town.warehouse) as results:
        expected = results.sql(
            """WITH times AS (
                SELECT pair_id, rank, instant, sum(travel_time_s) AS time_s
                FROM (SELECT pair_id, rank, unnest(edge_ids) AS edge_id FROM paths
                      WHERE method = 'exact' AND NOT is_spare)
                JOIN weights USING (edge_id) WHERE split = 'test' GROUP BY ALL)
            SELECT pair_id, avg(time_s) - avg(mean_fastest_s)
            FROM (SELECT pair_id, min(time_s) AS time_s FROM times GROUP BY pair_id, instant)
            JOIN errors USING (pair_id) WHERE split = 'test' AND method = 'exact' GROUP BY ALL"""
        ).fetchall()
    errors_s = by_k.pivot(index="pair_id", columns="method", values="mean_error_s")
    assert errors_s[OPTIMUM].to_dict() == pytest.approx(dict(expected), abs=1e-6)
    assert (errors_s[OPTIMUM] > errors_s["exact"] + 1e-3).any()


@pytest.mark.slow
def test_the_time_dependent_search_gives_scipys_times_when_nothing_changes(town):
    window, month = Window(town.warehouse, "2024-03", 8, "test"), Month(2024, 3)
    pairs = query(town.warehouse, "SELECT * EXCLUDE (geometry) FROM pairs WHERE month = '2024-03'")
    with open_results(town.warehouse) as results:
        times = load_month_times(results, month, town.study)
        column = times.clock.columns(window.times.columns[:1].tz_localize(None).to_numpy())
        changing_s = fastest_driven_s(results, "2024-03", times, column).iloc[:, 0]
        times.times_s[:] = times.times_s[:, column]
        frozen_s = fastest_driven_s(results, "2024-03", times, column).iloc[:, 0]
    assert frozen_s.to_dict() == pytest.approx({pair: row[0] for pair, row in window.fastest(pairs).items()})
    best = query(town.warehouse, "FROM journey_times WHERE rank IS NULL AND instant = ?", window.times.columns[0])
    behind_s = best.set_index("pair_id")["driven_s"] - changing_s
    assert behind_s.min() == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.extended
def test_the_small_mode_draws_and_leaves_the_studys_warehouse_alone(small_town, tmp_path, capsys):
    main([f"{small_town.study_file}@2024-03", "--small", "--figures", str(tmp_path)])
    assert "| demo 17:00 |" in capsys.readouterr().out
    assert (tmp_path / "paper-demo.png").read_bytes().startswith(b"\x89PNG")
    assert not small_town.warehouse.exists()
