"""The tables `edges` and `forbidden_turns` as arrays, and edges cut where journeys end on them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from ttp_pipeline.network.arrays import group_starts, ranges
from ttp_pipeline.network.edge_runs import FORBIDDEN_SCHEMA, NEAR_COPY, Runs
from ttp_pipeline.network.shapes import Shapes
from ttp_pipeline.network.turns import Topology, TurnGraph, turn_graph
from ttp_pipeline.process.arrays import Flags, Floats, Ints


class RoadPoint(NamedTuple):
    """Where a journey starts or ends."""

    node_id: int
    snap_m: float
    """The distance from the point that was asked for."""
    lon: float
    lat: float
    edge: int = -1
    """The uncut edge that it lies on, or -1 if it is a node of the uncut network."""
    fraction: float = 0.0
    """How far along that edge, by length."""
    segment: int = 0
    """Which straight stretch of that edge's line, from 0."""


class Cut(NamedTuple):
    """A network with more nodes. An edge's first piece keeps its number, and the other pieces come last."""

    network: "Network"
    parent: Ints
    """Per edge, the edge that it was cut from."""
    share: Floats
    """Per edge, its share of the parent's length and time."""
    pieces: Runs
    """Per parent, its pieces in driving order."""


@dataclass(frozen=True, eq=False)
class Network:
    """Each array has an entry per edge, in the order of `edge_id`, which counts from 0."""

    from_node: Ints
    to_node: Ints
    reverse: Ints
    """The same road in the other direction, or -1."""
    uncut_edge: Ints
    length_m: Floats
    speed_limit_time_s: Floats
    shapes: Shapes
    forbidden: pa.Table
    """The rows of `forbidden_turns`."""

    @classmethod
    def from_tables(cls, edges: pa.Table, forbidden_turns: pa.Table) -> Self:
        """From one month's rows, the edges in order and with their geometry as WKB."""
        whole_numbers = ("from_node", "to_node", "reverse_edge_id", "uncut_edge_id")
        from_node, to_node, reverse, uncut_edge = (
            edges[name].fill_null(-1).to_numpy().astype(np.int64) for name in whole_numbers
        )
        length_m, time_s = edges["length_m"].to_numpy(), edges["speed_limit_time_s"].to_numpy()
        shapes = Shapes.from_wkb(edges["geometry"].to_numpy())
        return cls(from_node, to_node, reverse, uncut_edge, length_m, time_s, shapes, forbidden_turns)

    def edge_table(self, **more: Ints | Floats) -> pa.Table:
        """The columns of `edges` that a network holds, with the geometry as `wkb`, and any others."""
        columns = {
            "edge_id": np.arange(len(self.reverse), dtype=np.int32),
            "from_node": self.from_node,
            "to_node": self.to_node,
            "reverse_edge_id": pa.array(self.reverse, pa.int32(), mask=self.reverse < 0),
            "uncut_edge_id": self.uncut_edge.astype(np.int32),
            "length_m": self.length_m,
            "speed_limit_time_s": self.speed_limit_time_s,
            "wkb": pa.array(self.shapes.to_wkb(), pa.large_binary()),
        }
        return pa.table(columns | more)

    def forbidding(self, runs: Runs, reason: str) -> Self:
        """The same edges with more forbidden runs."""
        return replace(self, forbidden=pa.concat_tables([self.forbidden.cast(FORBIDDEN_SCHEMA), runs.table(reason)]))

    @cached_property
    def topology(self) -> Topology:
        node_ids, ends = np.unique(np.stack([self.from_node, self.to_node]), return_inverse=True)
        return Topology(ends[0], ends[1], self.reverse, node_ids)

    @cached_property
    def runs(self) -> Runs:
        """The forbidden ones."""
        return Runs.from_arrow(self.forbidden["edge_ids"])

    @cached_property
    def is_near_copy(self) -> Flags:
        """Per forbidden run."""
        return np.asarray(self.forbidden["reason"].to_numpy() == NEAR_COPY, np.bool_)

    @property
    def rules(self) -> Runs:
        """The forbidden runs other than near copies. They alone decide which journeys are possible."""
        return Runs.from_arrow(self.forbidden["edge_ids"].filter(~self.is_near_copy))

    def turn_graph(self, source_ids: ArrayLike, target_ids: ArrayLike) -> TurnGraph:
        """The graph of the legal paths from some nodes to others."""
        return turn_graph(self.topology, self.runs, source_ids, target_ids)

    def cut(self, ends: Iterable[RoadPoint]) -> Cut:
        """Give each end its node, in both directions of a two-way road."""
        count = len(self.from_node)
        ends_on = self._ends_by_edge(ends)
        parent = np.concatenate([np.arange(count), np.repeat(list(ends_on), list(map(len, ends_on.values())))])
        parent = parent.astype(np.int64)
        pieces = Runs.grouped(np.arange(len(parent)), parent, count)
        from_node, to_node, share = self.from_node[parent], self.to_node[parent], np.ones(len(parent))
        lon_lat = [self.shapes.lon_lat]
        starts, stops, vertices = self.shapes.first[parent], self.shapes.first[parent + 1], len(self.shapes.lon_lat)
        for edge, on_edge in ends_on.items():
            own = pieces.run(edge)
            from_node[own[1:]] = to_node[own[:-1]] = [end.node_id for end in on_edge]
            share[own] = np.diff([0, *(end.fraction for end in on_edge), 1])
            # A cut adds its vertex even on top of another, so that `uncut` can take it away again.
            after = np.array([end.segment + 1 for end in on_edge])
            points = np.repeat([(end.lon, end.lat) for end in on_edge], 2, axis=0)
            lon_lat.append(np.insert(lon_lat[0][starts[edge] : stops[edge]], np.repeat(after, 2), points, axis=0))
            bounds = vertices + np.concatenate([[0], after + 2 * np.arange(len(after)) + 1, [len(lon_lat[-1])]])
            starts[own], stops[own], vertices = bounds[:-1], bounds[1:], bounds[-1]
        vertex, owner = ranges(starts, stops)

        place = np.argsort(pieces.edges) - pieces.first[parent]
        reverse = self.reverse[parent]
        reverse = np.where(reverse < 0, -1, pieces.edges[pieces.first[reverse + 1] - 1 - place])
        # Only the whole of a near copy has a stand-in. A journey that ends inside one still needs its part.
        forbidden = self._with_runs(self.runs.in_pieces(pieces, self.is_near_copy))
        length_m, time_s = self.length_m[parent] * share, self.speed_limit_time_s[parent] * share
        shapes = Shapes(group_starts(owner, len(parent)), np.concatenate(lon_lat)[vertex])
        network = Network(from_node, to_node, reverse, self.uncut_edge[parent], length_m, time_s, shapes, forbidden)
        return Cut(network, parent, share, pieces)

    def uncut(self) -> "Network":
        """The network as it was before any journey's end cut it."""
        first, order = self._pieces
        opening, closing = order[first[:-1]], order[first[1:] - 1]
        is_opening = self.uncut_edge == np.arange(len(order))
        is_closing = np.isin(np.arange(len(order)), closing)
        lines = self.shapes.first
        vertex, piece = ranges((lines[:-1] + ~is_opening)[order], (lines[1:] - ~is_closing)[order])
        is_kept = is_opening[self.runs.edges]
        is_kept[self.runs.first[:-1]] = True
        runs = Runs(np.append(0, np.cumsum(is_kept))[self.runs.first], self.uncut_edge[self.runs.edges[is_kept]])
        return Network(
            self.from_node[opening],
            self.to_node[closing],
            np.append(self.uncut_edge, -1)[self.reverse[opening]],
            opening,
            np.bincount(self.uncut_edge, self.length_m).astype(np.float64),
            np.bincount(self.uncut_edge, self.speed_limit_time_s).astype(np.float64),
            Shapes(group_starts(self.uncut_edge[order[piece]], len(opening)), self.shapes.lon_lat[vertex]),
            self._with_runs(runs),
        )

    @cached_property
    def _pieces(self) -> Runs:
        """Per uncut edge, its pieces in driving order."""
        order = np.argsort(self.uncut_edge, kind="stable")
        first = group_starts(self.uncut_edge, 0)
        for edge in np.flatnonzero(np.diff(first) > 2).tolist():
            own = order[first[edge] : first[edge + 1]]
            leaving = dict(zip(self.from_node[own[1:]].tolist(), own[1:].tolist(), strict=True))
            for place in range(1, len(own)):
                own[place] = leaving[self.to_node[own[place - 1]]]
        return Runs(first, order)

    def _ends_by_edge(self, ends: Iterable[RoadPoint]) -> dict[int, list[RoadPoint]]:
        """The ends that are not nodes yet, each restated for the piece that it lies on and for the reverse of that."""
        found = defaultdict(list)
        for end in {end.node_id: end for end in ends if end.edge >= 0}.values():
            own = self._pieces.run(end.edge)
            if end.node_id in self.to_node[own]:
                continue
            bounds = np.append(0, np.cumsum(self.length_m[own])) / self.length_m[own].sum()
            place = int(np.searchsorted(bounds, end.fraction)) - 1
            segments = self.shapes.first[own + 1] - self.shapes.first[own] - 1
            edge, segment = int(own[place]), end.segment - int((segments[:place] - 1).sum())
            fraction = float((end.fraction - bounds[place]) / (bounds[place + 1] - bounds[place]))
            found[edge].append(end._replace(fraction=fraction, segment=segment))
            if (reverse := int(self.reverse[edge])) >= 0:
                found[reverse].append(end._replace(fraction=1 - fraction, segment=int(segments[place]) - 1 - segment))
        return {edge: sorted(found[edge], key=lambda end: end.fraction) for edge in sorted(found)}

    def _with_runs(self, runs: Runs) -> pa.Table:
        return self.forbidden.set_column(self.forbidden.column_names.index("edge_ids"), "edge_ids", runs.to_arrow())
