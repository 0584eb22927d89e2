from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.support.legs import paths_over
from ttp_pipeline.analysis.live import Router
from ttp_pipeline.analysis.live.outlook import Fading, Outlook, fit_fading
from ttp_pipeline.errors import InputError
from ttp_pipeline.traffic import load_month_times
from ttp_pipeline.warehouse.published import PublishedMonth
from ttp_pipeline.warehouse.views import open_results

WEDNESDAY = datetime(2024, 6, 5, 7, 5, tzinfo=UTC)
"""08:05 in the town."""


@pytest.fixture(scope="module")
def month(town):
    published = PublishedMonth.read(town.warehouse, "2024-03")
    with open_results(town.warehouse) as results:
        return load_month_times(results, published.month, published.settings), published.settings


@pytest.fixture(scope="module")
def march_router(town):
    return Router(town.warehouse, "2024-03", hours=[8])


@pytest.mark.parametrize("kept", [0.0, 0.5, 0.9])
def test_the_fit_finds_a_known_rate_on_the_training_days_alone(month, kept):
    times, _ = month
    noise_s = np.random.default_rng(0).normal(0, 5, times.times_s.shape)
    for column in range(1, noise_s.shape[1]):
        noise_s[:, column] += kept * noise_s[:, column - 1]
    noise_s[:, ~times.is_training] = 1000
    daily_s = 500 + 300 * np.sin(times.clock.quarter / 96 * 2 * np.pi)
    fading = fit_fading(replace(times, times_s=daily_s + noise_s), paths_over(np.arange(41), np.arange(40)))
    # The usual times have noise of their own, which lasts a little longer.
    assert fading.excess_left[:6] == pytest.approx(kept ** np.arange(1, 7), abs=0.12)
    assert fading.change_followed[1:].min() > 0.9


def test_with_one_training_day_the_present_time_stands(month):
    times, _ = month
    one_day = replace(times, is_training=times.clock.date == times.clock.date[0])
    fading = fit_fading(one_day, paths_over([0, 1], [0]))
    assert (set(fading.excess_left), set(fading.change_followed)) == ({1}, {0})


@pytest.mark.parametrize(
    ("at", "usual_s"),
    [(WEDNESDAY, 100), (WEDNESDAY + timedelta(days=3), 40), (datetime(2025, 1, 1, 8, tzinfo=UTC), 40)],
    ids=["working", "weekend", "holiday"],
)
def test_the_excess_over_that_kind_of_day_fades_from_when_it_was_measured(month, at, usual_s):
    times, settings = month
    outlook = Outlook(replace(times, usual_s=np.tile(np.repeat([100.0, 40.0], 96), (4, 1))), settings)
    ages_s = np.array([900, 1800, 0, np.nan])
    live_s = np.array([usual_s + 80, usual_s + 80, usual_s + 80, np.nan])
    ahead_s = outlook.times_s(live_s, at.timestamp() - ages_s, at, Fading(np.array([0.5, 0.25]), np.ones(2)))
    assert (ahead_s[:, :4] - usual_s).tolist() == [[40, 20, 0, 0], [20, 0, 0, 0], [40, 40, 20, 0], [0, 0, 0, 0]]


def test_a_jam_raises_the_expected_time_until_it_is_too_old(march_router):
    jam_s = dict.fromkeys(march_router.links.index, 200.0)

    def first(times_s, minutes):
        ranking = march_router.rank(times_s, hour=8, at=WEDNESDAY, measured_at=WEDNESDAY - timedelta(minutes=minutes))
        pair_id = next(iter(ranking))
        assert ranking.expected_ranks()[pair_id] == min(ranking[pair_id], key=lambda path: path.expected_s).rank
        return next(path for path in ranking[pair_id] if path.rank == 1)

    fresh, older, too_old, usual = first(jam_s, 15), first(jam_s, 45), first(jam_s, 61), first({}, 15)
    assert fresh.time_s == older.time_s > fresh.expected_s > usual.expected_s
    assert (fresh.age_s, older.age_s, usual.age_s) == (900, 2700, None)
    assert too_old == usual


def test_looking_ahead_leaves_the_present_times_as_they_were(march_router):
    times_s = {link_id: 20.0 + place for place, link_id in enumerate(march_router.links.index[::2])}
    plain, ahead = march_router.rank(times_s, hour=8), march_router.rank(times_s, hour=8, at=WEDNESDAY)
    assert dict(plain) == {pair: [replace(path, expected_s=None) for path in paths] for pair, paths in ahead.items()}


def test_mistakes_are_refused(march_router):
    with pytest.raises(ValueError, match="no time zone"):
        march_router.rank({}, hour=8, at=datetime(2024, 6, 5, 8))
    with pytest.raises(InputError, match="years 1980 to 2199"):
        march_router.rank({}, hour=8, at=datetime(1, 1, 1, tzinfo=UTC))
    with pytest.raises(ValueError, match="Pass `at`"):
        march_router.rank({}, hour=8).expected_ranks()
