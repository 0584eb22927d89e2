import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.estimates import at, estimate, february, traffic
from ttp_pipeline.steps.estimate.gaps import MARGIN, fit_gaps, predict
from ttp_pipeline.steps.estimate.profiles import median


@settings(max_examples=5)
@given(st.integers(0, 100))
def test_the_prediction_is_the_conditional_mean_that_numpy_gives(seed):
    random = np.random.default_rng(seed)
    inner = (random.normal(size=200).cumsum() / 10 + random.normal(size=(4, 200))) * (random.random((4, 200)) < 0.7)
    excess = np.pad(inner, ((0, 0), (MARGIN, MARGIN))).astype(np.float32)
    model = fit_gaps(excess, np.int32([[1, 2, 3], [0, 2, 3], [0, 1, -1], [0, -1, -1]]), np.ones(4, bool))
    predicted = predict(model, excess, np.arange(4), inner == 0)
    lags = np.array([0, -1, 1, -2, 2, *[0] * 8])
    for link, column in np.argwhere(inner == 0)[::7]:
        rows, correlations = model.rows[link], model.correlations[link]
        values = excess[rows, MARGIN + column + lags]
        seen = np.flatnonzero((rows >= 0) & (values != 0))
        scores = (values - model.means[link])[seen] / model.spreads[rows[seen]]
        score = correlations[0, seen] @ np.linalg.solve(correlations[np.ix_(seen, seen)], scores)
        assert predicted[link, column] == pytest.approx(model.means[link, 0] + score * model.spreads[link], abs=1e-5)


def test_the_median_is_numpys():
    random = np.random.default_rng(0)
    values = np.where(random.random((50, 9)) < 0.3, np.nan, random.random((50, 9)))
    assert median(values) == pytest.approx(np.nanmedian(values, axis=1))


@pytest.mark.parametrize("gap", [slice(None, None, 5), slice(at(20), at(23))], ids=["single readings", "whole days"])
def test_gaps_follow_the_moment_better_than_the_usual_time(gap):
    true_s, usual_columns = traffic(), february().usual_column
    times_s = true_s.copy()
    times_s[4, gap] = np.nan
    usual_s = np.array([np.nanmedian(times_s[4, usual_columns == column]) for column in usual_columns[gap]])
    found = estimate(times_s)
    assert np.array_equal(found.is_filled, np.isnan(times_s))
    assert np.abs(found.times.times_s[4, gap] - true_s[4, gap]).mean() < 0.4 * np.abs(usual_s - true_s[4, gap]).mean()


def test_a_gap_takes_its_own_kind_of_day_by_the_countrys_weekend():
    times_s = traffic(region="IL")
    friday, sunday = at(17, 8) + 1, at(19, 8) + 1
    for column in (friday, sunday):
        times_s[:, column - 9 : column + 11] = np.nan
    assert estimate(times_s, "IL").times.times_s[0, [friday, sunday]] == pytest.approx([60, 120], rel=0.12)


def test_two_slow_readings_do_not_set_an_hours_gaps():
    times_s, is_noon = traffic(), february().hour == 12
    times_s[4, is_noon] = np.nan
    times_s[4, at(2, 12) + 1 : at(2, 12) + 3] = 3000, 3100
    found = estimate(times_s)
    assert np.median(found.times.times_s[4, is_noon]) == pytest.approx(140, rel=0.1)
    assert found.is_poor[4, at(20, 12) + 1]


def test_a_rarely_read_link_is_pulled_towards_its_class():
    times_s = traffic()
    times_s[4] = np.nan
    times_s[4, [at(2, 3), at(7, 14)]] = 60
    found = estimate(times_s)
    assert 110 < np.median(found.times.times_s[4]) < 140
    assert found.is_poor[4][found.is_filled[4]].all()


def test_a_link_that_starts_late_has_times_from_then_on():
    times_s = traffic()
    times_s[4, : at(18, 9)] = times_s[4, at(25) : at(26)] = np.nan
    found = estimate(times_s)
    assert (found.is_trained[4], np.isnan(found.times.times_s[4]).sum()) == (False, at(18, 9))


@settings(max_examples=4)
@given(st.integers(1, 100))
def test_test_days_change_no_bit_of_a_training_day(seed):
    times_s, random = traffic(), np.random.default_rng(seed)
    times_s[random.random(times_s.shape) < 0.3] = np.nan
    times_s[2, at(15, 21) :] = 99
    times_s[5, at(16) - 1] = 2000
    other_s = times_s.copy()
    other_s[:, at(16) :] = np.where(random.random((10, 1)) < 0.3, np.nan, 10 * traffic(seed)[:, at(16) :])
    one, other = estimate(times_s), estimate(other_s)
    for each in (lambda x: x.times.times_s, lambda x: x.times.is_observed, lambda x: x.is_filled, lambda x: x.is_poor):
        assert np.array_equal(each(one)[:, : at(16)], each(other)[:, : at(16)])
