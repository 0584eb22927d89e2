import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.estimates import DAY, at, estimate, february, listed, traffic


def test_sound_traffic_has_no_fault_and_is_not_changed():
    found = estimate(times_s := traffic())
    assert (found.faults, found.is_poor.any()) == ([], False)
    assert np.array_equal(found.times.times_s, times_s)


@pytest.mark.parametrize(("first", "stop"), [(at(3, 6), at(3, 18)), (at(10), at(20)), (at(20), at(29))])
def test_a_frozen_value_is_set_aside_and_estimated(first, stop):
    true_s = traffic()
    times_s = true_s.copy()
    times_s[4, first:stop] = 400
    found = estimate(times_s)
    assert listed(found) == [(4, "frozen", first, stop - 1, True)]
    assert np.flatnonzero(~found.times.is_observed[4]).tolist() == list(range(first, stop))
    assert found.is_poor[4, first:stop].all()
    assert found.times.times_s[4, first:stop].mean() == pytest.approx(true_s[4, first:stop].mean(), rel=0.03)


def test_a_link_that_is_frozen_all_month_is_not_measured():
    times_s = traffic()
    times_s[4] = 400
    found = estimate(times_s)
    assert (listed(found), found.is_trained[4]) == ([(4, "frozen", 0, at(29) - 1, True)], False)


@pytest.mark.parametrize(
    "coarsen",
    [
        lambda times_s: np.full_like(times_s, 100),
        lambda times_s: np.where(february().hour < 7, 55, times_s),
        lambda times_s: times_s[:, ::4].round().repeat(4, axis=1),
    ],
    ids=["constant", "capped at night", "hourly whole seconds"],
)
def test_a_coarse_feed_is_not_frozen(coarsen):
    assert [fault for fault in estimate(coarsen(traffic())).faults if fault.is_set_aside] == []


@pytest.mark.parametrize(("day", "ratio", "is_set_aside"), [(3, 20, True), (20, 0.1, True), (20, 3.6, False)])
def test_a_lone_wild_reading_is_set_aside_and_a_doubtful_one_is_listed(day, ratio, is_set_aside):
    times_s, cell = traffic(), (4, at(day, 12))
    times_s[cell] = 140 * ratio
    found = estimate(times_s)
    assert listed(found) == [(4, "wild_reading", cell[1], cell[1], is_set_aside)]
    assert (found.times.times_s[cell] == times_s[cell]) == found.times.is_observed[cell] == (not is_set_aside)


def test_a_wild_reading_of_an_hourly_feed_does_not_vouch_for_itself():
    times_s = traffic()[:, ::4].repeat(4, axis=1)
    times_s[4, at(3, 12) : at(3, 13)] *= 20
    assert np.flatnonzero(~estimate(times_s).times.is_observed[4]).tolist() == list(range(at(3, 12), at(3, 13)))


@settings(max_examples=10)
@given(
    st.integers(0, 7), st.integers(0, 27 * DAY), st.sampled_from([(1, 2), (1, 8), (2, 1), (3, 12)]), st.floats(3, 12)
)
def test_a_jam_that_lasts_or_shows_on_a_neighbour_is_kept(link, column, shape, slowdown):
    times_s = traffic()
    times_s[link : link + shape[0], column : column + shape[1]] *= slowdown
    found = estimate(times_s)
    assert (found.faults, np.array_equal(found.times.times_s, times_s)) == ([], True)


@pytest.mark.parametrize(("first", "stop", "ratio"), [(at(16), at(29), 1 / 3), (at(5), at(12), 2), (0, at(5), 2)])
def test_a_step_in_level_is_listed_and_kept(first, stop, ratio):
    times_s = traffic()
    times_s[4, first:stop] *= ratio
    found = estimate(times_s)
    assert listed(found) == [(4, "level_step", first, stop - 1, False)]
    assert np.array_equal(found.times.times_s, times_s)


def test_road_works_on_several_links_are_traffic_and_a_change_of_unit_is_the_feeds():
    works_s, units_s = traffic(), traffic()
    works_s[3:6, at(16) :] *= 2
    units_s[:, at(16) :] *= 1.609
    assert listed(estimate(works_s)) == []
    assert listed(estimate(units_s)) == [(None, "feed_shift", at(16), at(29) - 1, False)]


def test_swapped_ids_are_told_from_steps():
    times_s = traffic()
    times_s[[2, 4], at(12) :] = times_s[[4, 2], at(12) :]
    assert listed(estimate(times_s)) == [(link, "swapped_ids", at(12), at(29) - 1, False) for link in (2, 4)]


def test_a_silent_link_and_missing_days_are_listed_but_not_a_feeds_own_hours():
    times_s, clock = traffic(), february()
    times_s[:, (clock.hour < 7) | (clock.hour > 9) | (clock.day_type != "working")] = np.nan
    times_s[:, at(21) : at(23)] = times_s[4, at(6) : at(11)] = np.nan
    assert listed(estimate(times_s)) == [
        (None, "missing_days", at(21), at(23) - 1, False),
        (4, "silent", at(6, 7), at(10, 10) - 1, False),
    ]
