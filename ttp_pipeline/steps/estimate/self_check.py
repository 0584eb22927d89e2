"""How far off a run's estimates are, on readings of the test days that the fit did not see."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.process.arrays import Flags
from ttp_pipeline.steps.estimate.gaps import padded_excess, predict
from ttp_pipeline.steps.estimate.looks import Estimates
from ttp_pipeline.traffic import LinkCover

Figures = dict[str, tuple[int, float]]
"""By outcome: how many readings or links were compared, and the error as a share of their time."""

_GOOD_CONFIDENCE = 0.7
_MOST_COLUMNS = 128


def check_gaps(estimates: Estimates, is_tested: Flags) -> Figures:
    """Hide readings one at a time, and then with all of their link's own. The usual time alone is the rival."""
    links = np.flatnonzero(estimates.is_checked & estimates.is_trained)
    times, fitted, tested = estimates.times, estimates.training, np.flatnonzero(is_tested)
    if not len(tested) or not times.is_observed[np.ix_(links, tested)].any():
        return {}
    part = slice(max(tested[0] - 2, 0), tested[-1] + 3)
    logs = np.log(times.times_s[:, part], dtype=np.float32)
    logs[estimates.is_filled[:, part]] = np.nan
    usual_columns = times.clock.usual_column[part]
    excess = padded_excess(logs, fitted.profiles.usual, usual_columns)
    is_hidden = times.is_observed[links, part] & is_tested[part]
    seen_s, usual = times.times_s[links, part][is_hidden], fitted.profiles.usual[links][:, usual_columns]
    guesses = {
        "single_readings": usual + predict(fitted.model, excess, links, is_hidden),
        "whole_days": usual + predict(fitted.model, excess, links, is_hidden, with_own=False),
        "usual_times": usual,
    }
    return {
        name: (len(seen_s), float(np.abs(np.exp(guess[is_hidden]) - seen_s).sum() / seen_s.sum()))
        for name, guess in guesses.items()
    }


def check_network(estimates: Estimates, steps: pa.Table, is_tested: Flags) -> Figures:
    """The edges under each well-read, well-matched link, against its own mean. `steps` is those links' edges."""
    times, tested = estimates.times, np.flatnonzero(is_tested)
    # An odd stride does not keep to one quarter of the hour.
    columns = tested[:: len(tested) // _MOST_COLUMNS | 1]
    if not len(columns) or not len(steps):
        return {}
    cover = LinkCover.of(steps)
    rows = pc.index_in(pa.array(cover.link_ids), pa.array(times.link_ids)).to_numpy()
    own_s, is_observed, is_poor = (
        each[np.ix_(rows, columns)] for each in (times.times_s, times.is_observed, estimates.is_poor)
    )
    edges_s = cover.edge_times(own_s, is_observed, is_poor=is_poor).times_s
    link = pc.index_in(steps["link_id"], pa.array(cover.link_ids)).to_numpy()
    edge = np.searchsorted(cover.edge_ids, steps["edge_id"].to_numpy())
    network_s = np.bincount(link, np.where(is_observed[link], edges_s[edge], 0).sum(axis=1))
    wanted_s = np.bincount(link, steps["time_share"].to_numpy()) * np.where(is_observed, own_s, 0).sum(axis=1)
    is_good = (is_observed.mean(axis=1) >= 0.5) & (
        np.bincount(link, steps["confidence"].to_numpy() < _GOOD_CONFIDENCE) == 0
    )
    if not is_good.any():
        return {}
    errors = network_s[is_good] / wanted_s[is_good] - 1
    return {"network": (len(errors), float(np.abs(errors).mean())), "network_bias": (len(errors), float(errors.mean()))}
