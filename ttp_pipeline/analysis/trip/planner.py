"""A month, loaded once, on which any trip can be solved."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, time
from functools import cached_property, partial
from typing import Any, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.analysis.consistent_reads import read_one_run
from ttp_pipeline.analysis.trip import answer
from ttp_pipeline.analysis.trip.advice import Adviser, leave_by, parse_arrival
from ttp_pipeline.analysis.trip.closures import rank_closures, steady_labels, trip_closure
from ttp_pipeline.analysis.trip.figures import DayGrid, driven_times, ranked_paths, trip_errors
from ttp_pipeline.analysis.trip.month import TripMonth, line_of
from ttp_pipeline.analysis.trip.points import Points, Where
from ttp_pipeline.analysis.trip.reach.answer import ReliableReach
from ttp_pipeline.analysis.trip.reach.finder import Destination, ReachFinder
from ttp_pipeline.analysis.trip.routing import Routing
from ttp_pipeline.errors import InputError
from ttp_pipeline.network.roads import RoadPoint
from ttp_pipeline.solver import HourTimes, UnreachableTargetError, warm_up
from ttp_pipeline.study.solve import MAX_K, Method
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.traffic import Paths


class Candidates(NamedTuple):
    """A trip's paths. The first `chosen_count` are the k that the month's history chose."""

    hour: int
    origin: answer.End
    destination: answer.End
    closed: list[answer.ClosedRoad]
    chosen_count: int
    legs: Paths
    edge_ids: list[list[int]]
    labels: list[str | None]
    lines: list[answer.Line]


class Planner:
    """Solves any trip on a published month. It reads the warehouse only when it is made, and threads may share it.

    Its attributes are `month`, the solved `hours`, the `link_ids`, and `pairs`, which is a list of `StoredPair`.

    Args:
        warehouse: A folder or `s3://bucket/prefix`.
        month: As YYYY-MM. By default the latest.
    """

    def __init__(self, warehouse: str | StoragePath, month: str | None = None) -> None:
        self._set_up(read_one_run(warehouse, month, TripMonth))

    @classmethod
    def _of(cls, loaded: TripMonth) -> Self:
        """For the service, which shares one month between trips and ranking."""
        planner = cls.__new__(cls)
        planner._set_up(loaded)
        return planner

    def _set_up(self, loaded: TripMonth) -> None:
        self._month = loaded
        self.month, self.hours, self.pairs = str(loaded.published.month), loaded.hours, loaded.pairs
        self.link_ids = list(loaded.link_edges)
        self.work_limit: int = loaded.published.settings.solve.work_limit
        self._points, self._day = Points(loaded), DayGrid(loaded.times, loaded.dates)
        self._reach = ReachFinder(loaded)
        self._adviser = Adviser(loaded.advice, loaded.times.clock, self._day.columns)
        self._day_types = sorted(set(loaded.advice["day_type"].unique().to_pylist()))
        self._nodes = {pair.pair_id: (pair.source_node or 0, pair.target_node or 0) for pair in self._points.solved}
        self._pair_ids = {nodes: pair_id for pair_id, nodes in reversed(self._nodes.items())}

    def trip(
        self,
        origin: Where,
        destination: Where,
        hour: int,
        *,
        k: int | None = None,
        method: str | None = None,
        close: Iterable[str] = (),
        close_at: Iterable[Where] = (),
        work_limit: int | None = None,
        arrive_by: str | time | None = None,
        day_type: str = "working",
    ) -> answer.Trip:
        """Solve one trip. Raises InputError if an end is far from every road, or no legal path joins them.

        Args:
            origin: `(lon, lat)` in degrees, the text LON,LAT, or a street or place name.
            destination: The other end, in the same forms.
            hour: A local hour that the month was solved for.
            k: The most paths to choose, from 1 to 50. By default the month's main k.
            method: One that `solve.methods` accepts. By default the month's main method.
            close: The ids of links to close, each in its own direction.
            close_at: Points, in degrees. The road nearest to each is closed both ways.
            work_limit: The most steps that the search may take. By default the month's `solve.work_limit`.
            arrive_by: A local time, as HH:MM. It adds when to leave, in whichever hour that is.
            day_type: `working`, `weekend` or `holiday`: the kind of day that `arrive_by` is on.

        Returns:
            The paths, their past times, the advice for the month ahead, and what any closure costs.
        """
        month, published = self._month, self._month.published
        k, method = published.main_k if k is None else k, published.main_method if method is None else method
        _check_choices(k, method)
        columns = month.columns(hour)
        if arrival := None if arrive_by is None else parse_arrival(arrive_by):
            published.require("day type", day_type, self._day_types)
        roads, closed = self._closed(close, close_at)
        routing, (source, target), (start_place, end_place) = self._placed(origin, destination)
        nodes = source.node_id, target.node_id
        solve = partial(routing.solve, nodes, hour, method, k, self.work_limit if work_limit is None else work_limit)
        try:
            solved = solve(closed)
        except UnreachableTargetError:
            raise _no_path(closed) from None
        solution, everything = solved.solutions[method, k], np.concatenate(list(columns.values()))
        fastest_s = {"train": solved.fastest_s}
        if "test" in columns:
            (fastest_s["test"],) = routing.fastest_s([nodes], month.hour_times(columns["test"]), closed)

        order, figures = ranked_paths(month.times, routing.legs(solution.paths), solution.is_spare, columns)
        paths = [solution.paths[place] for place in order]
        legs, edge_ids = routing.legs(paths), [routing.edge_ids(path).tolist() for path in paths]
        *each_driven, best_driven = driven_times(month.times, legs, everything)
        labels, closure = month.roads.label(edge_ids), None
        if roads:
            (open_s,) = routing.fastest_s([nodes], month.hour_times(everything))
            closed_s = np.concatenate(list(fastest_s.values()))
            closure = trip_closure(roads, month.times.clock, everything, open_s, closed_s)
            if_open = solve(()).solutions[method, k]
            ranks, _ = ranked_paths(month.times, routing.legs(if_open.paths), if_open.is_spare, columns)
            labels = steady_labels(
                month.roads, edge_ids, [routing.edge_ids(if_open.paths[at]).tolist() for at in ranks]
            )
        driven = month.times.drive(legs, self._day.columns)
        is_as_published = not roads and (method, k) == (published.main_method, published.main_k)
        stored = self._adviser.stored(self._pair_ids.get(nodes) if is_as_published else None)
        advice = {(each.day_type, each.hour): each for each in (*self._adviser.worked_out(driven), *stored)}
        keys: dict[str, Any] = {"month": self.month, "hour": hour, "method": method, "k": k}
        return answer.Trip(
            **keys,
            origin=self._end(source, edge_ids[0][0], start_place),
            destination=self._end(target, edge_ids[0][-1], end_place),
            paths=[
                answer.TripPath(
                    **keys | figures[place],
                    pair_id=self._pair_ids.get(nodes),
                    rank=place + 1,
                    edge_ids=edge_ids[place],
                    label=labels[place],
                    reliability=each_driven[place],
                    geometry=line_of(routing.shapes, path),
                )
                for place, path in enumerate(paths)
            ],
            errors=[
                trip_errors(month.times, legs, split, columns[split], fastest_s[split], solution) for split in columns
            ],
            reliability=best_driven,
            departures=self._day.departures(driven.driven_s, advice),
            fastest=[
                answer.FastestTime(instant=instant.replace(tzinfo=UTC), split=split, fastest_s=time_s)
                for split, own in columns.items()
                for instant, time_s in zip(month.times.clock.instants(own).tolist(), fastest_s[split], strict=True)
            ],
            closure=closure,
            advice=[each for each in advice.values() if each.hour == hour],
            leave=leave_by([stored, advice.values()], arrival, day_type) if arrival else None,
        )

    def _candidates(
        self,
        origin: Where,
        destination: Where,
        hour: int,
        rows_s: NDArray[np.float64],
        *,
        k: int | None = None,
        close: Iterable[str] = (),
        close_at: Iterable[Where] = (),
        work_limit: int | None = None,
    ) -> Candidates:
        """For live trips: the k paths of any local hour, solved or not, and those fastest under `rows_s`.

        `rows_s` is seconds, rows of the month's times x instants. The other parameters are those of `trip`.
        """
        month, times, method = self._month, self._month.times, self._month.published.main_method
        k = month.published.main_k if k is None else k
        _check_choices(k, method)
        hour = nearest_hour(hour, month.training)
        roads, closed = self._closed(close, close_at)
        routing, (source, target), (start_place, end_place) = self._placed(origin, destination)
        nodes = source.node_id, target.node_id
        try:
            solved = routing.solve(
                nodes, hour, method, k, self.work_limit if work_limit is None else work_limit, closed
            )
        except UnreachableTargetError:
            raise _no_path(closed) from None
        chosen = list(solved.solutions[method, k].paths)
        edges_s = times.scale_of_edge[times.is_measured, np.newaxis] * rows_s[times.row_of_edge[times.is_measured]]
        fastest = routing.fastest_paths(nodes, HourTimes(edges_s, float(rows_s[-1, 0])), closed)
        paths = list({tuple(path.tolist()): path for path in (*chosen, *fastest)}.values())
        edge_ids = [routing.edge_ids(path).tolist() for path in paths]
        return Candidates(
            hour=hour,
            origin=self._end(source, edge_ids[0][0], start_place),
            destination=self._end(target, edge_ids[0][-1], end_place),
            closed=roads,
            chosen_count=len(chosen),
            legs=routing.legs(paths),
            edge_ids=edge_ids,
            labels=month.roads.label(edge_ids),
            lines=[line_of(routing.shapes, path) for path in paths],
        )

    def link(self, link_id: str) -> answer.ClosedRoad:
        """The road, edges and line that `close` would close for the feed's `link_id`."""
        return self._points.link(link_id)

    def closures(self, hour: int) -> list[answer.LinkClosure]:
        """Close each link in turn, and find what the stored pairs lose in the solved local `hour`.

        Returns:
            Each link that is on a pair's fastest path at any of the hour's instants, the costliest first.
        """
        self._month.columns(hour)
        return rank_closures(self._month, self._stored_routing, self._nodes, hour) if self._nodes else []

    def reach(
        self,
        origin: Where,
        hour: int,
        minutes: float,
        *,
        on_time: float = 0.95,
        day_type: str = "working",
        places: Iterable[Destination] = (),
    ) -> ReliableReach:
        """What was reached in time on nearly every day of the month, beside what was on a usual day.

        Args:
            origin: `(lon, lat)` in degrees, the text LON,LAT, or a street or place name.
            hour: The local hour of departure, solved or not. Each of its quarter hours on each day is searched.
            minutes: The most that the drive may take.
            on_time: The share of the departures from which a road must be reached in time to count as reliable.
            day_type: `working`, `weekend` or `holiday`.
            places: Those to look for, each as `(place_id, lon, lat)` with an optional name after them.

        Returns:
            The two areas, and the places inside them. Raises InputError if the origin is far from every road.
        """
        wanted = [Destination(*place) for place in places]
        return self._reach.reach(self._points.locate(origin), hour, minutes, on_time, day_type, wanted)

    def find(self, name: str) -> list[answer.Place]:
        """Up to 20 of the map's streets and places whose name contains `name`, the closest matches first."""
        return self._points.names.find(name)

    def road_at(self, point: Where) -> answer.ClosedRoad:
        """The road that `close_at` would close for `point`, which is `(lon, lat)` in degrees or the text LON,LAT."""
        return self._points.road_at(point)

    def line(self, edge_ids: Sequence[int]) -> answer.Line:
        """The line of a path, given its `edge_ids` in order."""
        return line_of(self._month.network.shapes, edge_ids)

    def warm_up(self) -> None:
        """Load the solver and build the indexes now, so that the first trip is as quick as the rest."""
        warm_up()
        self.find("")
        for origin, destination in self._points.stored_points[:1].tolist():
            with suppress(InputError):
                self.reach(origin, self.hours[0], 0.1)
            for start, close_at in ((origin, ()), (np.add(origin, 1e-4).tolist(), [destination])):
                with suppress(InputError):
                    self.trip(start, destination, self.hours[0], close_at=close_at, work_limit=0)

    @cached_property
    def _stored_routing(self) -> Routing:
        return Routing(self._month, list(self._nodes.values()))

    def _closed(self, close: Iterable[str], close_at: Iterable[Where]) -> tuple[list[answer.ClosedRoad], set[int]]:
        roads = [self._points.link(str(link_id)) for link_id in ([close] if isinstance(close, str) else close)]
        roads += map(self._points.road_at, close_at)
        return roads, {edge_id for road in roads for edge_id in road.edge_ids}

    def _placed(
        self, origin: Where, destination: Where
    ) -> tuple[Routing, tuple[RoadPoint, RoadPoint], list[answer.Place | None]]:
        (start, start_place), (end, end_place) = map(self._points.locate, (origin, destination))
        source, target = self._points.ends(start, end)
        nodes = source.node_id, target.node_id
        # Spare paths depend on the whole graph, so a stored pair is solved on the one that the run used.
        routing = self._stored_routing if nodes in self._pair_ids else Routing(self._month, [nodes], [source, target])
        return routing, (source, target), [start_place, end_place]

    def _end(self, end: RoadPoint, edge_id: int, place: answer.Place | None) -> answer.End:
        road = self._month.road_of([edge_id])
        return answer.End(lon=end.lon, lat=end.lat, snap_m=round(end.snap_m, 1), road=road, place=place)


def nearest_hour(hour: int, hours: Iterable[int]) -> int:
    """The one of `hours` that is closest to `hour` round the clock. Of two, the one that comes after it."""
    return min(hours, key=lambda each: (min((each - hour) % 24, (hour - each) % 24), (each - hour) % 24))


def _no_path(closed: set[int]) -> InputError:
    cause = "The closure cuts this trip off: no" if closed else "No"
    return InputError(f"{cause} legal path leads from its start to its end on the study's roads.")


def _check_choices(k: int, method: str) -> None:
    if not 1 <= k <= MAX_K:
        raise InputError(f"k must be from 1 to {MAX_K}, not {k}.")
    if method not in get_args(Method):
        raise InputError(f"There is no method {method!r}. Use one of {', '.join(get_args(Method))}.")
