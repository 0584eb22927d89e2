"""What a planner is told about a trip. These classes are also the JSON of `ttp trip` and of the service."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from ttp_pipeline.analysis.records import Record

LonLat = tuple[float, float]
NO_DIVERSION_EFFECT = "In this model diverted traffic slows no other road, so a real closure is likely to cost more."


class Line(Record):
    """A GeoJSON LineString."""

    type: Literal["LineString"] = "LineString"
    coordinates: list[LonLat]


class Place(Record):
    """A named point of the study's map."""

    name: str
    kind: str
    """`street`, or the map's kind of place, such as `suburb`."""
    near: str | None
    """The nearest place, which tells it from others of its name."""
    lon: float
    lat: float

    @property
    def title(self) -> str:
        """A name by which it can be asked for."""
        return f"{self.name}, {self.near}" if self.near else self.name


class StoredPair(Record):
    """A row of `pairs`."""

    pair_id: str
    name: str | None
    status: str
    reason: str | None
    source_node: int | None
    target_node: int | None
    source_snap_m: float | None
    target_snap_m: float | None
    origin: LonLat | None
    destination: LonLat | None


class StoredPath(Record):
    """A row of `paths`, of the month's main method and k."""

    rank: int
    edge_ids: list[int]
    length_m: float
    mean_time_s: float
    geometry: Line


class End(Record):
    """Where a trip starts or ends, on a road."""

    lon: float
    lat: float
    snap_m: float
    """How far this is from the point that was asked for."""
    road: str | None
    place: Place | None
    """What a name was taken to mean."""


class DrivenTimes(Record):
    """The month's past times as driven, at the hour on one day type. The columns of `journey_reliability`."""

    day_type: str
    departures: int
    mean_s: float
    p50_s: float
    p80_s: float
    p95_s: float
    buffer_index: float
    planning_time_index: float
    observed_share: float
    """The share of the length driven whose time was measured, and not imputed."""
    win_share: float
    """The share of these departures at which it is the fastest of the k as driven. A tie goes to the lower rank."""


class TripPath(Record):
    """The columns of `paths`, and the path's times as driven."""

    month: str
    pair_id: str | None
    """The stored pair that has the same ends, if any."""
    hour: int
    method: str
    k: int
    rank: int
    edge_ids: list[int]
    """Rows of `edges`, in order. The trip may cover only a part of the first and the last."""
    length_m: float
    mean_time_s: float
    win_share: float
    test_win_share: float | None
    measured_share: float
    is_spare: bool
    label: str | None
    """The road that sets it apart from the other paths."""
    reliability: list[DrivenTimes]
    geometry: Line


class TripErrors(Record):
    """How far the best of the k paths trails the fastest path, with the proof. The columns of `errors`."""

    split: str
    instants: int
    observed_share: float
    mean_error_s: float
    p95_error_s: float
    max_error_s: float
    mean_fastest_s: float
    lower_bound_s: float | None
    is_optimal: bool | None


class FastestTime(Record):
    """The fastest path's time, with every edge as it is at one instant."""

    instant: datetime
    split: str
    fastest_s: float


class Departure(Record):
    """The best of the k paths as driven, leaving at one time of day."""

    day_type: str
    leave: str
    """The local time, as HH:MM."""
    days: int
    p50_s: float
    p95_s: float
    """It describes the month's past."""
    allow_s: float | None = None
    """The advice for this departure's hour."""


class HourAdvice(Record):
    """The route to take and the time to allow in the month ahead, so as to be on time 19 times in 20."""

    day_type: str
    hour: int
    rank: int
    """The path, for a driver who always takes it."""
    typical_s: float
    """Its expected median."""
    allow_s: float
    months: int
    """How many months of the trip's own times it rests on: up to three for a stored pair, and else one."""
    is_cautious: bool
    """Whether there was no earlier month's advice to learn from."""
    is_thin: bool
    """Whether it rests on under 20 departures, mostly on imputed times, or over a quarter on poor ones."""


class Leave(HourAdvice):
    """The last minute at which to leave, with the advice for its hour. The columns of `leave_by`.

    For a stored pair, `rank` is among the paths of that hour, which need not be the trip's.
    """

    arrive_by: str
    leave_at: str
    """The local time, as HH:MM. If it is after `arrive_by`, it is on the day before."""
    is_latest: bool
    """False if the next minute lies in an hour with no readings, and might have done too."""


class ClosedRoad(Record):
    """A closed link, or the road that was closed at a point."""

    link_id: str | None
    road: str | None
    edge_ids: list[int]
    lines: list[Line]


class ClosureCost(Record):
    """The fastest time lost to the closed roads, over the hour's instants on one day type."""

    day_type: str
    days: int
    mean_lost_s: float
    max_lost_s: float


class Closure(Record):
    """What the closed roads cost: the fastest time without them less that with them, over the hour's instants."""

    roads: list[ClosedRoad]
    open_fastest_s: float
    closed_fastest_s: float
    mean_lost_s: float
    max_lost_s: float
    by_day_type: list[ClosureCost] = Field(default_factory=list)
    note: str = NO_DIVERSION_EFFECT


class LinkClosure(Record):
    """What closing one link would cost the stored pairs, as means over an hour's instants."""

    link_id: str
    road: str | None
    lost_s: float
    """The fastest time lost, summed over the pairs that can still be driven."""
    delayed_pairs: int
    worst_pair_id: str | None
    worst_lost_s: float
    cut_off_pairs: int
    cut_off_pair_ids: list[str]
    lost_vehicle_hours: float | None = None
    """With a demand file: the time that the pairs' trips would lose in this hour of the month's average day."""
    cut_off_trips: float | None = None
    """With a demand file: how many of that hour's trips would have no path."""


class Trip(Record):
    """The k paths between two points at one local hour of a published month."""

    month: str
    hour: int
    method: str
    k: int
    origin: End
    destination: End
    paths: list[TripPath]
    """By rank."""
    errors: list[TripErrors]
    """For the training days, then for the test days if there are any."""
    reliability: list[DrivenTimes]
    """Of the best of the k at each departure."""
    departures: list[Departure]
    """On this hour's paths, through the whole day."""
    fastest: list[FastestTime]
    closure: Closure | None
    advice: list[HourAdvice] = Field(default_factory=list)
    """For this hour, by day type."""
    leave: Leave | None = None
    """With `arrive_by`, unless no departure of the day is early enough."""

    def as_geojson(self) -> dict[str, Any]:
        """A feature for each path. The trip's other fields are members of the collection."""
        trip = self.model_dump(mode="json")
        features = [
            {"type": "Feature", "geometry": path.pop("geometry"), "properties": path} for path in trip.pop("paths")
        ]
        return {"type": "FeatureCollection", "features": features, **trip}
