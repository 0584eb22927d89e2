"""Predict a link's excess over its usual time from what else was seen at that moment.

The excess is the logarithm of the ratio. It is taken to be jointly normal with the link's own excess just before and
after, and with that of the nearby links that follow it best. A gap gets its mean given those of them that were seen.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.process.compiled import inner_subroutine, inner_summing_subroutine, kernel, summing_kernel
from ttp_pipeline.steps.estimate.profiles import Logs

MARGIN = 2
"""A matrix of excesses has this many more columns at each end, and 0 where there is no reading."""
_LAGS = (0, -1, 1, -2, 2)
_PEERS = 8
_DOUBT_READINGS = 20.0
"""A correlation from this many readings is halved."""
_LEAST_VARIANCE = 0.03
"""Of any blend of the inputs. It keeps two near copies from getting large weights of opposite signs."""
_REMEMBERED_PATTERNS = 509


class GapModel(NamedTuple):
    """Per link: itself, and then its inputs."""

    rows: Indices
    """In the matrix of excesses. -1 is an input that it does not have."""
    correlations: Floats
    means: Floats
    """Beside `rows`: the mean excess while the link was read. Its usual times may come from unusual days."""
    spreads: Floats
    """Per row of the matrix: its root mean square."""


def padded_excess(logs: Logs, usual: Logs, usual_columns: NDArray[np.int64]) -> Logs:
    """The matrix of excesses. A reading that is exactly usual is moved by a hair, to tell it from none."""
    excess = np.zeros((len(logs), logs.shape[1] + 2 * MARGIN), np.float32)
    for link, row in enumerate(excess[:, MARGIN:-MARGIN]):
        np.subtract(logs[link], usual[link].take(usual_columns), out=row)
        row[row == 0] = 1e-12
        row[np.isnan(row)] = 0
    return excess


def fit_gaps(excess: Logs, nearest: Indices, is_wanted: Flags) -> GapModel:
    """Choose and relate the inputs of the wanted links."""
    size = len(_LAGS) + _PEERS
    rows = np.full((len(excess), size), -1, np.int32)
    rows[:, : len(_LAGS)] = np.arange(len(excess))[:, np.newaxis]
    correlations, spreads = np.zeros((len(excess), size, size)), np.zeros(len(excess))
    means = np.zeros(rows.shape)
    _relate(excess, nearest, is_wanted, _lags(), rows, correlations, means, spreads)
    # Each pair has its own readings in common, so the matrix need not be one that any variables could have.
    values, vectors = np.linalg.eigh(correlations[is_wanted])
    scaled = vectors * values.clip(min=_LEAST_VARIANCE)[:, np.newaxis]
    correlations[is_wanted] = np.einsum("lik,ljk->lij", scaled, vectors)
    return GapModel(rows, correlations, means, spreads)


def predict(
    model: GapModel, excess: Logs, links: NDArray[np.int64], is_wanted: Flags, *, with_own: bool = True
) -> Logs:
    """`links` x columns: the excess where it is wanted, whether or not it was seen there, and else 0.

    Without `with_own`, it is as if the link had no readings all that day.
    """
    predicted = np.zeros(is_wanted.shape, np.float32)
    first_input = 1 if with_own else len(_LAGS)
    _predict(*model, excess, links, np.ascontiguousarray(is_wanted), _lags(), first_input, predicted)
    return predicted


def _lags() -> NDArray[np.int64]:
    return np.array([MARGIN + lag for lag in (*_LAGS, *[0] * _PEERS)])


@inner_summing_subroutine
def _correlation(one: Logs, other: Logs) -> float:
    product = own = others = count = np.float32(0)
    for column in range(len(one)):
        both = np.float32((one[column] != 0) & (other[column] != 0))
        product += one[column] * other[column]
        own += one[column] * one[column] * both
        others += other[column] * other[column] * both
        count += both
    return float(product / np.sqrt(own * others + 1e-12) * count / (count + _DOUBT_READINGS))


@inner_summing_subroutine
def _mean_beside(one: Logs, other: Logs) -> float:
    total = count = np.float32(0)
    for column in range(len(one)):
        both = np.float32((one[column] != 0) & (other[column] != 0))
        total += other[column] * both
        count += both
    return float(total / (count + _DOUBT_READINGS))


@summing_kernel
def _relate(
    excess: Logs,
    nearest: Indices,
    is_wanted: Flags,
    lags: NDArray[np.int64],
    rows: Indices,
    correlations: Floats,
    means: Floats,
    spreads: Floats,
) -> None:
    width, size, merits = excess.shape[1] - 2 * MARGIN, len(lags), np.zeros(nearest.shape[1])
    for link in range(len(excess)):
        squares, count = 0.0, 0
        for value in excess[link]:
            squares += value * value
            count += value != 0
        spreads[link] = np.sqrt((squares + 1e-6) / (count + 1e-6))
        if not is_wanted[link]:
            continue
        for place in range(len(merits)):
            other = nearest[link, place]
            merits[place] = _correlation(excess[link], excess[other]) if other >= 0 else 0.0
        for peer in range(size - _PEERS, size):
            best = 0
            for place in range(len(merits)):
                best = place if merits[place] > merits[best] else best
            if merits[best] > 0:
                rows[link, peer], merits[best] = nearest[link, best], 0.0
        for i in range(size):
            correlations[link, i, i] = 1.0
            if rows[link, i] >= 0:
                means[link, i] = _mean_beside(excess[link], excess[rows[link, i]])
            for j in range(i):
                if rows[link, i] >= 0 and rows[link, j] >= 0:
                    one, other_one = excess[rows[link, i]], excess[rows[link, j]]
                    value = _correlation(one[lags[i] : lags[i] + width], other_one[lags[j] : lags[j] + width])
                    correlations[link, i, j] = correlations[link, j, i] = value


@inner_subroutine
def _weigh(correlations: Floats, seen: NDArray[np.int64], count: int, lower: Floats, weights: Floats) -> None:
    """Solve the normal equations of the first `count` of `seen`, by Cholesky's method."""
    for i in range(count):
        for j in range(i + 1):
            rest = correlations[seen[i], seen[j]]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = 1 / np.sqrt(rest) if i == j else rest * lower[j, j]
        rest = correlations[0, seen[i]]
        for k in range(i):
            rest -= lower[i, k] * weights[k]
        weights[i] = rest * lower[i, i]
    for i in range(count - 1, -1, -1):
        for k in range(i + 1, count):
            weights[i] -= lower[k, i] * weights[k]
        weights[i] *= lower[i, i]


@kernel
def _predict(
    rows: Indices,
    correlations: Floats,
    means: Floats,
    spreads: Floats,
    excess: Logs,
    links: NDArray[np.int64],
    is_wanted: Flags,
    lags: NDArray[np.int64],
    first_input: int,
    predicted: Logs,
) -> None:
    size = len(lags)
    seen, values, lower = np.zeros(size, np.int64), np.zeros(size), np.zeros((size, size))
    # Most gaps of a link have one of a few patterns of seen inputs.
    patterns, weights = np.zeros(_REMEMBERED_PATTERNS, np.int64), np.zeros((_REMEMBERED_PATTERNS, size))
    for place in range(len(links)):
        link = links[place]
        for column in range(is_wanted.shape[1]):
            if not is_wanted[place, column]:
                continue
            count, pattern = 0, (place + 1) << size
            for i in range(first_input, size):
                row = rows[link, i]
                if row >= 0 and excess[row, column + lags[i]] != 0:
                    seen[count], values[count] = i, (excess[row, column + lags[i]] - means[link, i]) / spreads[row]
                    count, pattern = count + 1, pattern | 1 << i
            slot = pattern % _REMEMBERED_PATTERNS
            if patterns[slot] != pattern:
                patterns[slot] = pattern
                _weigh(correlations[link], seen, count, lower, weights[slot])
            total = 0.0
            for i in range(count):
                total += weights[slot, i] * values[i]
            predicted[place, column] = means[link, 0] + total * spreads[link]
