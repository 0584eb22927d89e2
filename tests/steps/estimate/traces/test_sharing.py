import numpy as np
import pytest

from ttp_pipeline.steps.estimate.traces.pooling import Level, pooled_ratios
from ttp_pipeline.steps.estimate.traces.sharing import Expectation, find_witnesses, has_enough, share_times
from ttp_pipeline.steps.estimate.traces.spans import Spans

LENGTH_M = np.full(3, 230.0)


def steps_along_three_edges(from_m, to_m, duration_s, start_s=0.0, vehicle=0):
    from_m, to_m, duration_s, start_s, vehicle = np.broadcast_arrays(from_m, to_m, duration_s, start_s, vehicle)
    first, last = (from_m // 230).astype(int), (to_m // 230).astype(int)
    edges = np.concatenate([np.arange(a, b + 1, dtype=np.int32) for a, b in zip(first, last, strict=True)])
    starts = np.append(0, np.cumsum(last - first + 1))
    return Spans(starts, edges, from_m % 230, to_m % 230, start_s.copy(), duration_s.copy(), vehicle.copy())


@pytest.mark.slow
def test_sharing_again_and_again_puts_a_wait_at_its_junction_and_loses_no_time():
    """At 10 m/s, with 40 s of waiting just before the end of the middle edge."""
    start_s = np.random.default_rng(0).uniform(0, 78, 2000)
    from_m, to_m = (np.interp(at_s, [0, 45, 85, 109], [0, 450, 450, 690]) for at_s in (start_s, start_s + 30))
    steps, piece_s = steps_along_three_edges(from_m, to_m, 30.0), np.tile([20.0, 3.0], 3)
    for _ in range(40):
        shared = share_times(
            [steps], Expectation(LENGTH_M, piece_s, np.zeros(3, int), np.zeros(1, int), np.ones((1, 1)))
        )
        assert shared.piece_spent_s.sum() == pytest.approx(2000 * 30) == shared.spent_s.sum()
        piece_s = piece_s * shared.piece_spent_s / shared.piece_expected_s
    assert piece_s[3] > 30
    assert piece_s.sum() == pytest.approx(109, rel=0.15)


@pytest.mark.slow
def test_a_cell_is_shown_for_different_vehicles_close_in_time_and_not_for_one_that_returns():
    def shown(vehicles, quarters):
        steps = steps_along_three_edges(np.zeros(3), 100.0, 30.0, 900.0 * np.array(quarters), vehicles)
        return has_enough(find_witnesses([steps], np.arange(3), np.arange(5), (3, 5, 3)), np.arange(3))

    assert np.argwhere(shown([5, 6, 7], [1, 2, 3])).tolist() == [[0, 2]]
    assert not shown([5, 6, 5], [2, 2, 2]).any()
    assert not shown([5, 6, 7], [0, 2, 4]).any()


def ratios(spent_s, expected_s, *, is_shown=True, jam_share=0.0):
    level = Level(np.arange(len(spent_s)), np.full((len(spent_s), 1), is_shown), 0.15, jam_share)
    return pooled_ratios(np.c_[spent_s].astype(float), np.c_[expected_s].astype(float), [level], noise_s=15)[:, 0]


def test_a_few_lucky_steps_move_a_time_little_many_move_it_fully_and_hidden_ones_not_at_all():
    few, many = ratios([30, 30_000], [60, 60_000])
    assert few > 0.95
    assert many == pytest.approx(0.5, abs=0.01)
    assert ratios([30_000], [60_000], is_shown=False) == 1


def test_a_jam_is_believed_sooner_than_the_usual_spread_would_allow():
    assert ratios([720], [180]) < 1.7
    assert ratios([720], [180], jam_share=0.01) > 3.5
