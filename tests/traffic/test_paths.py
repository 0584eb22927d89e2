import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.legs import paths_over
from ttp_pipeline.traffic import drive, instant_times_s


@st.composite
def roads(draw):
    """A few paths over legs of seconds to hours, whose times jump by orders of magnitude between quarter hours."""
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    rows, columns = draw(st.integers(1, 6)), draw(st.sampled_from([1, 2, 7, 96, 120]))
    first = np.cumsum([0, *draw(st.lists(st.integers(1, 12), min_size=1, max_size=3))])
    paths = paths_over(first, generator.integers(rows, size=first[-1]), generator.uniform(0.01, 1, first[-1]))
    return paths, 10 ** generator.uniform(0, 4, (rows, columns))


@given(roads())
def test_leaving_later_never_arrives_sooner(road):
    departures_s = np.arange(0, 110_000, 75.0)
    assert (np.diff(departures_s + drive(*road, departures_s)[0]) > -1e-7).all()


@given(roads())
def test_constant_times_give_the_papers_time(road):
    paths, times_s = road
    constant_s = np.repeat(times_s[:, :1], times_s.shape[1], axis=1)
    driven_s, _ = drive(paths, constant_s, 900 * np.arange(times_s.shape[1]))
    assert driven_s == pytest.approx(instant_times_s(paths, constant_s), abs=1e-6)


@given(roads(), st.floats(0.01, 0.99))
def test_cutting_every_leg_in_two_changes_nothing(road, share):
    paths, times_s = road
    cut = paths_over(2 * paths.first, np.repeat(paths.rows, 2), np.outer(paths.scales, [share, 1 - share]).ravel())
    departures_s = [0, 450, 900, 5000]
    assert drive(cut, times_s, departures_s)[0] == pytest.approx(drive(*road, departures_s)[0], rel=1e-6)


def test_the_rate_changes_in_mid_edge():
    # Half of the edge takes the first quarter hour, and the other half 300 s of the second.
    driven_s, observed = drive(paths_over([0, 1], [0]), np.array([[1800.0, 600.0]]), [0], np.array([[True, False]]))
    assert (driven_s.item(), observed.item()) == (1200, 0.5)


@pytest.mark.parametrize(("row", "departure_s"), [(1, 0), (-1, 0), (0, -1)])
def test_what_lies_outside_the_times_is_refused(row, departure_s):
    with pytest.raises(ValueError, match="within the matrix"):
        drive(paths_over([0, 1], [row]), np.ones((1, 4)), [departure_s])
