"""What closed roads cost a trip, and what closing each link would cost the stored pairs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.analysis.trip.answer import ClosedRoad, Closure, ClosureCost, LinkClosure
from ttp_pipeline.analysis.trip.month import TripMonth
from ttp_pipeline.analysis.trip.routing import NodePair, Routing
from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.study.day_types import DAY_TYPES
from ttp_pipeline.traffic import TIE_S, Clock, RoadNames


def trip_closure(
    roads: list[ClosedRoad],
    clock: Clock,
    columns: NDArray[np.int64],
    open_s: NDArray[np.float64],
    closed_s: NDArray[np.float64],
) -> Closure:
    """The cost to one trip, from its fastest times at the instants `columns` with the roads open and closed."""
    lost_s = (closed_s - open_s).clip(min=0).round(6)
    return Closure(
        roads=roads,
        open_fastest_s=open_s.mean(),
        closed_fastest_s=closed_s.mean(),
        mean_lost_s=lost_s.mean(),
        max_lost_s=lost_s.max(),
        by_day_type=[
            ClosureCost(
                day_type=day_type,
                days=len(np.unique(clock.date[columns[is_of_type]])),
                mean_lost_s=lost_s[is_of_type].mean(),
                max_lost_s=lost_s[is_of_type].max(),
            )
            for day_type in DAY_TYPES
            if (is_of_type := clock.day_type[columns] == day_type).any()
        ],
    )


def steady_labels(roads: RoadNames, paths: Sequence[list[int]], when_open: Sequence[list[int]]) -> list[str | None]:
    """Label a trip's paths under a closure, so that none is renamed when a road that it does not use is closed.

    A path of the open trip keeps its label. A new one is told from those alone, unless two new ones would then clash.
    """
    known = dict(zip(map(tuple, when_open), roads.label(when_open), strict=True))
    for path in (path for path in paths if tuple(path) not in known):
        choices = (roads.label([*others, path])[-1] for others in (when_open, known))
        known[tuple(path)] = next((label for label in choices if label not in known.values()), None)
    return [known[tuple(path)] for path in paths]


def rank_closures(month: TripMonth, routing: Routing, pairs: Mapping[str, NodePair], hour: int) -> list[LinkClosure]:
    """Only a pair with a fastest path over a link can lose by its closure, so only those are searched again."""
    pair_ids, nodes = list(pairs), list(pairs.values())
    columns = np.concatenate(list(month.columns(hour).values()))
    times, trips = month.hour_times(columns), _trips(month, pair_ids, hour, columns)
    open_s = routing.fastest_s(nodes, times)
    pairs_on_edge = defaultdict(set)
    for pair, fastest_edges in enumerate(routing.fastest_edges(nodes, times)):
        for edge_id in fastest_edges.tolist():
            pairs_on_edge[edge_id].add(pair)

    closures = []
    with progress_bar("Closing links", len(month.link_edges)) as advance:
        for link_id, edge_ids in month.link_edges.items():
            if users := sorted(set().union(*(pairs_on_edge[edge_id] for edge_id in edge_ids))):
                closed_s = routing.fastest_s([nodes[pair] for pair in users], times, edge_ids)
                each_s = closed_s - open_s[users]
                lost_s = dict(zip((pair_ids[pair] for pair in users), each_s.mean(axis=1), strict=True))
                weighted = {} if trips is None else _weighted(each_s, trips[users])
                closures.append(_closure(link_id, month.road_of(edge_ids), lost_s).model_copy(update=weighted))
            advance(1)
    return sorted(
        closures, key=lambda row: (-(row.lost_vehicle_hours or 0), -row.lost_s, -row.cut_off_pairs, row.link_id)
    )


def _trips(
    month: TripMonth, pair_ids: Sequence[str], hour: int, columns: NDArray[np.int64]
) -> NDArray[np.float64] | None:
    """Pairs x instants: the trips an hour on that instant's type of day. None if no pair has any demand."""
    rows = month.demand.to_pylist()
    if {row["pair_id"] for row in rows}.isdisjoint(pair_ids):
        return None
    given = {(row["pair_id"], row["day_type"]): row["trips"] for row in rows if row["hour"] == hour}
    day_types = month.times.clock.day_type[columns].tolist()
    return np.array([[given.get((pair_id, day_type), 0.0) for day_type in day_types] for pair_id in pair_ids])


def _weighted(lost_s: NDArray[np.float64], trips: NDArray[np.float64]) -> dict[str, float]:
    is_cut_off = np.isinf(lost_s)
    vehicle_s = trips * np.where(is_cut_off | (lost_s <= TIE_S), 0, lost_s)
    return {
        "lost_vehicle_hours": round(float(vehicle_s.sum(axis=0).mean()) / 3600, 9),
        "cut_off_trips": float((trips * is_cut_off).sum(axis=0).mean()),
    }


def _closure(link_id: str, road: str | None, lost_s: Mapping[str, float]) -> LinkClosure:
    delayed_s = {pair_id: round(time_s, 6) for pair_id, time_s in lost_s.items() if TIE_S < time_s < np.inf}
    cut_off = [pair_id for pair_id, time_s in lost_s.items() if time_s == np.inf]
    return LinkClosure(
        link_id=link_id,
        road=road,
        lost_s=round(sum(delayed_s.values()), 6),
        delayed_pairs=len(delayed_s),
        worst_pair_id=max(delayed_s, key=delayed_s.__getitem__, default=None),
        worst_lost_s=max(delayed_s.values(), default=0),
        cut_off_pairs=len(cut_off),
        cut_off_pair_ids=cut_off,
    )
