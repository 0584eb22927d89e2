"""Ratios of time spent to time expected, in which what is seldom driven borrows from the groups that it belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, gammaln, logit

from ttp_pipeline.process.arrays import Flags, Floats, Ints

_JAM_SPREAD = 1.0


class Level(NamedTuple):
    """One way of grouping the rows, such as by district."""

    group_of_row: Ints
    is_shown: Flags
    """Groups x columns: whether enough vehicles were there for it to have a ratio of its own."""
    spread: float
    """The standard deviation of a group's ratio about that of the level above, before anything is seen."""
    jam_share: float = 0.0
    """How often it is instead something quite different."""


def pooled_ratios(
    spent_s: Floats, expected_s: Floats, levels: Sequence[Level], noise_s: float, beside: float = 0.0
) -> Floats:
    """Rows x columns of ratios: the product of a ratio for each level, from the widest to the narrowest.

    Each is the posterior mean under a gamma prior, for times whose variance is `noise_s` times their mean. So a few
    lucky steps move it little, and many move it all the way. The columns on either side count with the weight `beside`.
    """
    spent_s, expected_s = (_with_neighbours(values, beside) for values in (spent_s, expected_s))
    is_ordinary = np.ones(spent_s.shape)
    # A jam on a few busy roads would slow the whole city, so a first round finds the jams and keeps them out of that.
    for chosen in ([level for level in levels if level.jam_share], levels):
        ratios, weight = np.ones(spent_s.shape), is_ordinary / noise_s
        for level in chosen:
            rows, scale = np.arange(len(spent_s)), 1 / noise_s if level.jam_share else weight
            members = csr_array((np.ones(len(rows)), (level.group_of_row, rows)))
            spent, expected = ((members @ (each * scale))[level.is_shown] for each in (spent_s, expected_s * ratios))
            own, is_jam = np.ones(level.is_shown.shape), np.zeros(level.is_shown.shape)
            own[level.is_shown], is_jam[level.is_shown] = _posterior(spent, expected, level)
            ratios *= own[level.group_of_row]
            if level.jam_share:
                is_ordinary *= 1 - is_jam[level.group_of_row]
    return ratios


def _with_neighbours(values: Floats, weight: float) -> Floats:
    total = values.copy()
    total[:, 1:] += weight * values[:, :-1]
    total[:, :-1] += weight * values[:, 1:]
    return total


def _posterior(spent: Floats, expected: Floats, level: Level) -> tuple[Floats, Floats]:
    """The mean ratio, and the chance of a jam."""

    def mean(spread: float) -> Floats:
        return (spent + spread**-2) / (expected + spread**-2)

    def log_likelihood(spread: float) -> Floats:
        shape = spread**-2
        prior = shape * np.log(shape) - gammaln(shape)
        return np.asarray(prior + gammaln(spent + shape) - (spent + shape) * np.log(expected + shape))

    usual = mean(level.spread)
    if not level.jam_share:
        return usual, 0 * usual
    is_jam = expit(logit(level.jam_share) + log_likelihood(_JAM_SPREAD) - log_likelihood(level.spread))
    # Nothing makes a road much faster than usual, as an incident makes it slower.
    is_jam *= spent > expected
    return usual + is_jam * (mean(_JAM_SPREAD) - usual), is_jam
