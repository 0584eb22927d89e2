from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support import oracle
from tests.support.solver_parts import window_of
from ttp_pipeline.solver import TrafficGraph, UnreachableTargetError, solve
from ttp_pipeline.solver.hierarchy import TRIPS_THAT_PAY, Hierarchy, shared
from ttp_pipeline.solver.hierarchy.metric import customise
from ttp_pipeline.solver.hierarchy.query import Query
from ttp_pipeline.solver.hierarchy.shape import shape_of
from ttp_pipeline.solver.methods import METHODS
from ttp_pipeline.solver.trip import TripSearch


def spelt_out(fastest):
    return fastest and (fastest.times_s.tolist(), [path.tolist() for path in fastest.paths])


def searched(window, pair, is_closed=None):
    try:
        return TripSearch(window, *pair, is_closed=is_closed).fastest
    except UnreachableTargetError:
        return None


def streets(seed, side, instant_count):
    """A grid with gaps and one-way streets, so that it has chains, dead ends and parts that cannot be reached."""
    grid, random = oracle.grid_case(seed, side, 1), np.random.default_rng(seed)
    is_kept = np.tile(random.random(len(grid.tails) // 2) < 0.7, 2) & (random.random(len(grid.tails)) < 0.9)
    return grid.tails[is_kept], grid.heads[is_kept], oracle.random_times(random, is_kept.sum(), instant_count)


def some_pairs(window, count):
    random = np.random.default_rng(0)
    return [tuple(random.choice(window.layout.network.node_count, 2, replace=False).tolist()) for _ in range(count)]


def answered_as_by_a_plain_search(window, pair_count):
    """Returns how many pairs the hierarchy answered."""
    pairs = some_pairs(window, pair_count)
    found = list(Hierarchy(window.layout.network).fastest(window, pairs))
    assert list(map(spelt_out, found)) == [spelt_out(searched(window, pair)) for pair in pairs]
    return sum(each is not None for each in found)


def test_it_gives_the_very_same_times_and_paths_as_a_plain_search_on_awkward_little_graphs():
    windows = [window_of(*oracle.random_case(seed)[:3]) for seed in range(200)]
    windows = [window for window in windows if window.layout.network.is_through.any()]
    assert sum(answered_as_by_a_plain_search(window, 8) for window in windows) > 800


@pytest.mark.parametrize("instant_count", [1, 33, 64, 150])
@pytest.mark.parametrize("varying_share", [0, 0.1, 1])
def test_and_on_streets_of_which_only_some_vary(instant_count, varying_share):
    for seed in range(4):
        tails, heads, times = streets(seed, 14, instant_count)
        is_varying = np.random.default_rng(seed).random(len(tails)) < varying_share
        assert answered_as_by_a_plain_search(window_of(tails, heads, times, is_varying), 16) > 6


@pytest.mark.parametrize("scale", [1e-200, 1e90, [[1e-60, 1, 1e60]]])
def test_and_on_times_that_single_precision_cannot_hold(scale):
    grid = oracle.grid_case(0, side=7, instant_count=3)
    assert answered_as_by_a_plain_search(window_of(grid.tails, grid.heads, grid.times * scale), 20) == 20


def test_and_where_nearly_all_ways_tie():
    grid = oracle.grid_case(0, side=12, instant_count=3)
    assert answered_as_by_a_plain_search(window_of(grid.tails, grid.heads, np.ones_like(grid.times)), 10) == 10


def test_it_marks_little_beyond_the_fastest_paths():
    window = window_of(*oracle.grid_case(0, side=25, instant_count=4)[:3])
    shape = shape_of(window.layout.network, 10**6)
    marked = Query(window.layout.network, shape, customise(shape, window, None, 10**8)).mark(26, 598)
    assert 1 <= marked / len(np.unique(np.concatenate(searched(window, (26, 598)).paths))) < 1.2


def test_rows_that_never_vary_take_no_lanes_and_one_way_streets_make_no_rows_back():
    grid = oracle.grid_case(0, side=12, instant_count=40)
    one_street = window_of(*grid[:3], np.arange(len(grid.tails)) == 100)
    shape = shape_of(one_street.layout.network, 10**6)
    assert 1 < len(customise(shape, one_street, None, 10**8).lanes) < len(shape.upper) / 5
    one_way = window_of(*oracle.grid_case(0, side=12, instant_count=1, two_way=False)[:3])
    assert len(shape_of(one_way.layout.network, 10**6).upper) < len(shape.upper) / 2


@pytest.mark.parametrize("is_batch", [True, False])
def test_closed_arcs_are_never_used(is_batch):
    window = window_of(*oracle.grid_case(1, side=9, instant_count=5)[:3])
    hierarchy, pairs = Hierarchy(window.layout.network), some_pairs(window, 40)
    is_closed = window.layout.roads.arcs_along(np.arange(0, 288, 17))
    batches = [pairs] if is_batch else [[pair] for pair in pairs]
    found = [each for batch in batches for each in hierarchy.fastest(window, batch, is_closed)]
    assert sum(each is not None for each in found) >= (40 if is_batch else 5)
    for pair, each in zip(pairs, found, strict=True):
        assert each is None or spelt_out(each) == spelt_out(searched(window, pair, is_closed))


def test_a_few_trips_are_searched_plainly():
    window = window_of(*oracle.grid_case(1, side=9, instant_count=5)[:3])
    hierarchy = Hierarchy(window.layout.network)
    used = [next(hierarchy.fastest(window, [pair])) is not None for pair in some_pairs(window, TRIPS_THAT_PAY + 2)]
    assert used == [False] * TRIPS_THAT_PAY + [True] * 2


def test_a_map_with_no_small_cuts_needs_more_trips_to_repay_a_hierarchy(monkeypatch):
    monkeypatch.undo()
    random = np.random.default_rng(0)
    tangle = window_of(*random.integers(800, size=(2, 2400)), random.uniform(1, 2, (2400, 8)))
    grid = window_of(*oracle.grid_case(0, side=25, instant_count=8)[:3])
    for window, trips, is_used in [(grid, 30, True), (tangle, 30, False), (tangle, 1000, True)]:
        assert any(Hierarchy(window.layout.network).fastest(window, some_pairs(window, trips))) == is_used


def test_many_solves_from_several_threads_change_no_result():
    arrays = streets(3, 9, 20)

    def outcome(graph, method):
        result = solve(graph, 10, 60, 4, method, work_limit=10**7)
        return result.error_s, result.lower_bound_s, [path.tolist() for path in result.paths]

    fresh = [TrafficGraph(*arrays) for _ in METHODS]
    expected = list(map(outcome, fresh, METHODS))
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(outcome, [fresh[0]] * 10 * len(METHODS), METHODS * 10)) == expected * 10


@pytest.mark.parametrize("most_bytes", [50_000, 150_000], ids=["links", "lanes"])
def test_a_map_whose_hierarchy_would_not_fit_is_searched_plainly(monkeypatch, most_bytes):
    monkeypatch.setattr(shared, "MOST_BYTES", most_bytes)
    window = window_of(*oracle.grid_case(0, side=10, instant_count=64)[:3])
    assert list(Hierarchy(window.layout.network).fastest(window, [(0, 99)] * 9)) == [None] * 9
