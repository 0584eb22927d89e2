"""Reconcile links that share roads, so that the edges under a good link add up to its readings."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Floats

POOR_CONFIDENCE = 0.5
"""A match below this is more likely wrong than right."""
_MOST_WEIGHT = 1_000
_STIFFNESS = 0.02
"""How hard an edge is held to the mean of its links' shares, where the best link pulls with 1."""
_ROUNDS = 300
_MOST_SPEEDING, _MOST_STRETCH = 1.3, 4.0
_LEAST_EDGES_OF_CLASS = 10


def reconcile(steps: pa.Table, mean_s: Floats, read_share: Floats, is_trained: Flags) -> pa.Table:
    """Give each row of `timed_steps.sql` its `factor` and `weight`. The other arguments have a value for each link.

    Each edge's mean time on the training days is fitted to the links' means. The factor then scales every link's share
    of the edge to that time, so the edge keeps its level whichever of its links is observed.
    """
    link, confidence = steps["link"].to_numpy(), steps["confidence"].to_numpy()
    weights = ((confidence**2 * read_share[link].clip(max=1)) ** 2).clip(min=1 / _MOST_WEIGHT)
    factors, is_fitted = np.ones(len(steps)), is_trained[link]
    if is_fitted.any():
        rows = steps.filter(is_fitted)
        shares_s = mean_s[link[is_fitted]] * rows["time_share"].to_numpy()
        factors[is_fitted] = _edge_times_s(rows, shares_s, weights[is_fitted]) / shares_s
    fitted = {"factor": factors.round(6).clip(min=1e-6), "weight": np.rint(_MOST_WEIGHT * weights).astype(np.int16)}
    return pa.table({"link_id": steps["link_id"], "seq": steps["seq"]} | fitted)


def _edge_times_s(steps: pa.Table, shares_s: Floats, weights: Floats) -> Floats:
    """Least squares on the links' relative errors. Each round scales an edge by its links' weighted mean error."""
    link = np.unique(steps["link"].to_numpy(), return_inverse=True)[1]
    _, first_rows, edge = np.unique(steps["edge_id"].to_numpy(), return_index=True, return_inverse=True)
    limit_s, classes = (steps[name].to_numpy()[first_rows] for name in ("speed_limit_time_s", "road_class"))
    trust = np.zeros(len(first_rows))
    np.maximum.at(trust, edge, (steps["confidence"].to_numpy() / POOR_CONFIDENCE).clip(max=1))
    start_s = _towards_class(
        np.bincount(edge, weights * shares_s) / np.bincount(edge, weights), limit_s, classes, trust
    )

    wanted_s, times_s = np.bincount(link, shares_s), start_s.copy()
    hold = _STIFFNESS / np.median(wanted_s)
    least_s = np.minimum(start_s, np.maximum(limit_s / _MOST_SPEEDING, start_s / _MOST_STRETCH))
    for _ in range(_ROUNDS):
        sums_s = np.bincount(link, times_s[edge])
        pulls = weights * trust[edge] / sums_s[link]
        errors = np.bincount(edge, pulls * np.log(wanted_s / sums_s)[link]) + hold * np.log(start_s / times_s)
        changes = errors / (np.bincount(edge, pulls) + hold)
        if np.abs(changes).max() < 1e-7:
            break
        times_s = (times_s * np.exp(changes)).clip(least_s, _MOST_STRETCH * start_s)
    return np.asarray(times_s[edge])


def _towards_class(times_s: Floats, limit_s: Floats, classes: NDArray[np.int64], trust: Floats) -> Floats:
    """An edge that only doubtful matches cover moves towards the usual slowdown of its class of road."""
    slowdown, is_trusted = times_s / limit_s, trust == 1
    if is_trusted.sum() < _LEAST_EDGES_OF_CLASS:
        return times_s
    expected = np.full(len(times_s), np.median(slowdown[is_trusted]))
    for road_class in np.unique(classes):
        if (is_peer := is_trusted & (classes == road_class)).sum() >= _LEAST_EDGES_OF_CLASS:
            expected[classes == road_class] = np.median(slowdown[is_peer])
    return np.asarray(times_s * (expected / slowdown) ** (1 - trust))
