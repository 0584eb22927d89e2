"""From link times to edge times. The view `measured_weights` says the same in SQL, and a test holds them equal."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Floats, Indices
from ttp_pipeline.process.compiled import kernel


class TimesAndFlags(NamedTuple):
    """Links or edges x instants."""

    times_s: Floats
    is_observed: Flags
    is_poor: Flags


@dataclass(frozen=True)
class LinkCover:
    """Which links lie over each measured edge. Links and edges are numbered from 0, in the order of their ids."""

    link_ids: list[str]
    edge_ids: Indices
    first: NDArray[np.int64]
    """Edge `e` lies under `links[first[e]:first[e + 1]]`."""
    links: Indices
    time_shares: Floats
    """Beside `links`: the edge's share of that link's time, with its fitted factor."""
    weights: NDArray[np.int64]
    """Beside `links`."""

    @classmethod
    def of(cls, link_edges: pa.Table) -> Self:
        """From the `link_id`, `edge_id`, `time_share`, `factor` and `weight` of some rows of `link_edges`."""
        rows = link_edges.sort_by([("edge_id", "ascending"), ("link_id", "ascending")])
        link_ids = pc.unique(rows["link_id"]).sort()
        edge_ids, first = np.unique(rows["edge_id"].to_numpy(), return_index=True)
        return cls(
            link_ids.to_pylist(),
            edge_ids.astype(np.int32),
            np.append(first, len(rows)),
            pc.index_in(rows["link_id"], link_ids).to_numpy().astype(np.int32),
            rows["time_share"].to_numpy() * rows["factor"].fill_null(1).to_numpy(),
            rows["weight"].fill_null(1).to_numpy().astype(np.int64),
        )

    def edge_times(
        self,
        link_times_s: Floats,
        is_observed: Flags,
        is_poor: Flags | None = None,
        edges: NDArray[np.int64] | None = None,
    ) -> TimesAndFlags:
        """Turn links x instants into edges x instants, for all edges or those numbered in `edges`.

        An edge takes its share of its link's time. Where links overlap, it takes the weighted mean of the best of them:
        sound times go before poor ones, and then observed before imputed. The edge's flags are theirs. NaN is a link
        with no time, and an edge under no link with one.
        """
        if link_times_s.shape != is_observed.shape or len(link_times_s) != len(self.link_ids):
            raise ValueError(f"Times and flags need one shape, with a row for each of {len(self.link_ids)} links.")
        edges = np.arange(len(self.edge_ids)) if edges is None else edges
        shape = (len(edges), link_times_s.shape[1])
        times_s, edge_grades = np.empty(shape), np.empty(shape, np.int8)
        grades = is_observed.astype(np.int8, order="C") + (np.int8(2) if is_poor is None else np.int8(2) * ~is_poor)
        cover = self.first, self.links, self.time_shares, self.weights
        _share_out(edges, *cover, np.require(link_times_s, np.float64, ["C", "W"]), grades, times_s, edge_grades)
        return TimesAndFlags(times_s, (edge_grades & 1).view(np.bool_), edge_grades < 2)


@kernel
def _share_out(
    edges: NDArray[np.int64],
    first: NDArray[np.int64],
    links: Indices,
    time_shares: Floats,
    weights: NDArray[np.int64],
    link_times_s: Floats,
    grades: NDArray[np.int8],
    times_s: Floats,
    edge_grades: NDArray[np.int8],
) -> None:
    for row in range(len(edges)):
        for instant in range(link_times_s.shape[1]):
            total_ns, weight, best = 0, 0, 0
            for cover in range(first[edges[row]], first[edges[row] + 1]):
                time_s, grade = link_times_s[links[cover], instant], grades[links[cover], instant]
                if np.isnan(time_s) or grade < best:
                    continue
                if grade > best:
                    total_ns, weight, best = 0, 0, grade
                # Whole nanoseconds add up to the same sum in any order, here and in SQL.
                share_ns = np.rint(time_s * time_shares[cover] * 1e9)
                total_ns += int(share_ns if share_ns > 1 else 1.0) * weights[cover]
                weight += weights[cover]
            times_s[row, instant] = total_ns / weight / 1e9 if weight else np.nan
            edge_grades[row, instant] = best
