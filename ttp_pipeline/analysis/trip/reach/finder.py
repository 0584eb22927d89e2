"""From a question about reach to its answer: a search for each departure, and what most of them have in common."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ttp_pipeline.analysis.trip import answer as trip
from ttp_pipeline.analysis.trip.month import TripMonth
from ttp_pipeline.analysis.trip.reach.answer import ReachedArea, ReachedPlace, ReliableReach
from ttp_pipeline.analysis.trip.reach.area import AreaDrawer
from ttp_pipeline.analysis.trip.reach.search import TimedSearch
from ttp_pipeline.errors import InputError
from ttp_pipeline.network.pairs.spots import SpotFinder
from ttp_pipeline.network.roads import Cut, RoadPoint
from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.study.day_types import DAY_TYPES

MAX_MINUTES = 12 * 60

_USUAL = 0.5
_OTHER_CARRIAGEWAY_M = 50.0


class Destination(NamedTuple):
    """A place to look for inside the areas. Its coordinates are degrees."""

    place_id: str
    lon: float
    lat: float
    name: str | None = None


class ReachFinder:
    """Threads may share it."""

    def __init__(self, month: TripMonth) -> None:
        self._month, self._snap_m = month, float(month.published.settings.pairs.snap_m)

    def reach(
        self,
        origin: tuple[trip.LonLat, trip.Place | None],
        hour: int,
        minutes: float,
        on_time: float,
        day_type: str,
        places: Sequence[Destination],
    ) -> ReliableReach:
        """See `Planner.reach`."""
        if not 0 < minutes <= MAX_MINUTES:
            raise InputError(f"The minutes must be over 0 and at most {MAX_MINUTES}, not {minutes:g}.")
        if not 0 < on_time <= 1:
            raise InputError(f"on_time is a share over 0 and at most 1, such as 0.95, not {on_time:g}.")
        month, columns, starts = self._month, self._departures(hour, day_type), self._starts(origin[0])
        ends = [self._ends((place.lon, place.lat)) for place in places]
        cut = month.network.cut([*starts, *(end for own in ends for end in own)])
        edges, shares, arrivals_s = self._search(cut, starts, ends, columns, 60 * minutes)

        drawer = AreaDrawer(cut.network, starts[0].lon, starts[0].lat)
        is_measured = month.times.is_measured[cut.parent]

        def area(kind: Literal["reliable", "usual"], share: float) -> tuple[ReachedArea, Floats]:
            reached = np.zeros(len(cut.parent))
            reached[edges] = shares[-_needed(share, len(columns))]
            road_m, (polygons, area_km2) = reached * cut.network.length_m, drawer.draw(reached)
            figures = {"road_km": road_m.sum() / 1000, "measured_share": _mean(is_measured, road_m)}
            return ReachedArea(kind=kind, on_time=share, **figures, area_km2=area_km2, geometry=polygons), road_m

        (reliable, _), (usual, usual_m) = area("reliable", on_time), area("usual", _USUAL)
        observed = month.times.is_observed[:, columns].mean(axis=1)[month.times.row_of_edge[cut.parent]]
        inside = _inside(places, ends, arrivals_s, on_time)
        unplaced = [place.place_id for place, own in zip(places, ends, strict=True) if not own]
        is_at_start = (cut.network.from_node == starts[0].node_id) | (cut.network.to_node == starts[0].node_id)
        road = month.road_of([int(cut.parent[is_at_start.argmax()])])
        return ReliableReach(
            month=str(month.published.month),
            hour=hour,
            day_type=day_type,
            minutes=minutes,
            on_time=on_time,
            origin=trip.End(
                lon=starts[0].lon, lat=starts[0].lat, snap_m=round(starts[0].snap_m, 1), road=road, place=origin[1]
            ),
            days=len(np.unique(month.times.clock.date[columns])),
            departures=len(columns),
            observed_share=(observed_share := _mean(observed, usual_m)),
            is_thin=observed_share < 0.5 or (on_time < 1 and _needed(on_time, len(columns)) == len(columns)),
            reliable=reliable,
            usual=usual,
            places=inside,
            outside_places=len(places) - len(inside) - len(unplaced),
            unplaced_place_ids=unplaced,
        )

    @cached_property
    def _spots(self) -> SpotFinder:
        return SpotFinder(self._month.network.uncut())

    def _departures(self, hour: int, day_type: str) -> Ints:
        """Every quarter of the hour on days of the type, but for those in which the feed saw nothing."""
        times, published = self._month.times, self._month.published
        if day_type not in DAY_TYPES:
            raise InputError(f"There is no day type {day_type!r}. Use one of {', '.join(DAY_TYPES)}.")
        is_read = times.has_rows & times.is_observed.any(axis=0)
        published.require("readings in the hour", hour, np.unique(times.clock.hour[is_read]).tolist())
        is_read &= times.clock.hour == hour
        published.require("readings then on the day type", day_type, np.unique(times.clock.day_type[is_read]).tolist())
        return np.flatnonzero(is_read & (times.clock.day_type == day_type))

    def _starts(self, point: trip.LonLat) -> list[RoadPoint]:
        if starts := self._ends(point):
            return starts
        swapped = " Longitude comes first." if self._ends(point[::-1]) else ""
        raise InputError(f"{point[0]},{point[1]} is over {self._snap_m:,.0f} m from the study's roads.{swapped}")

    def _ends(self, point: trip.LonLat) -> list[RoadPoint]:
        """The nearest point of a road. If that road is one-way, also those about as near, as on a dual carriageway."""
        if not (abs(point[0]) <= 180 and abs(point[1]) <= 90):
            return []
        spots = self._spots.near(point, self._snap_m, _OTHER_CARRIAGEWAY_M)
        ends, network = [spot.end for spot in spots if spot.is_closest], self._month.network
        if not ends:
            return []
        if ends[0].edge >= 0:
            return ends[:1] if network.reverse[ends[0].edge] >= 0 else ends
        return ends[:1] if (network.reverse[network.from_node == ends[0].node_id] >= 0).any() else ends

    def _search(
        self, cut: Cut, starts: list[RoadPoint], ends: list[list[RoadPoint]], columns: Ints, limit_s: float
    ) -> tuple[Ints, Floats, Floats]:
        """The edges that are ever reached, the shares of them covered, and the seconds to each place.

        The last two have a row for each departure, and each of their columns is sorted.
        """
        topology, start_ids = cut.network.topology, [start.node_id for start in starts]
        search = TimedSearch(cut, self._month.times, start_ids)
        nodes = np.searchsorted(topology.node_ids, [end.node_id for own in ends for end in own])
        owners = np.repeat(np.arange(len(ends)), [len(own) for own in ends])
        arriving = np.flatnonzero(np.isin(topology.head, nodes))
        covered, arrivals_s = [], np.full((len(columns), len(ends)), np.inf)
        for column, own_s in zip(columns.tolist(), arrivals_s, strict=True):
            shares, left_s = search.run(column, limit_s)
            covered.append((reached := np.flatnonzero(shares), shares[reached]))
            if len(nodes):
                at_node_s = np.where(np.isin(topology.node_ids, start_ids), 0, np.inf)
                np.minimum.at(at_node_s, topology.head[arriving], left_s[arriving])
                np.minimum.at(own_s, owners, at_node_s[nodes])
        is_reached = np.zeros(len(cut.parent), np.bool_)
        for reached, _ in covered:
            is_reached[reached] = True
        edges, place = np.flatnonzero(is_reached), np.cumsum(is_reached) - 1
        matrix = np.zeros((len(columns), len(edges)))
        for row, (reached, own) in zip(matrix, covered, strict=True):
            row[place[reached]] = own
        return edges, np.sort(matrix, axis=0), np.sort(arrivals_s, axis=0)


def _needed(share: float, departures: int) -> int:
    """The fewest departures that make up a share of them."""
    return max(1, math.ceil(share * departures - 1e-9))


def _mean(values: np.ndarray, weights: Floats) -> float:
    return min(float(values @ weights / weights.sum()), 1.0) if weights.any() else 0.0


def _inside(
    places: Sequence[Destination], ends: list[list[RoadPoint]], arrivals_s: Floats, on_time: float
) -> list[ReachedPlace]:
    usual_s, reliable_s = (arrivals_s[_needed(share, len(arrivals_s)) - 1] for share in (_USUAL, on_time))
    order = np.lexsort((usual_s, reliable_s))
    return [
        ReachedPlace(
            **places[at]._asdict(),
            snap_m=round(ends[at][0].snap_m, 1),
            is_reliable=bool(reliable_s[at] < np.inf),
            on_time_share=np.isfinite(arrivals_s[:, at]).mean(),
            usual_s=usual_s[at] if usual_s[at] < np.inf else None,
            reliable_s=reliable_s[at] if reliable_s[at] < np.inf else None,
        )
        for at in order[np.isfinite(np.minimum(usual_s, reliable_s)[order])].tolist()
    ]
