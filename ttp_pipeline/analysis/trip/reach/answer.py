"""What a planner is told about reach. These classes are also the JSON of `ttp reach` and of the service."""

from typing import Any, Literal

from ttp_pipeline.analysis.records import Record
from ttp_pipeline.analysis.trip.answer import End, LonLat


class Polygons(Record):
    """A GeoJSON MultiPolygon."""

    type: Literal["MultiPolygon"] = "MultiPolygon"
    coordinates: list[list[list[LonLat]]]


class ReachedArea(Record):
    """The roads that were each reached in time from at least `on_time` of the departures."""

    kind: Literal["reliable", "usual"]
    on_time: float
    road_km: float
    """Their length, with each direction counted."""
    measured_share: float
    """The share of that length that lies under a link with readings. The rest is estimated."""
    area_km2: float
    geometry: Polygons
    """A margin around those roads, and the blocks that they enclose."""


class ReachedPlace(Record):
    """A place that was reached in time from at least half of the departures, or from `on_time` of them if fewer."""

    place_id: str
    name: str | None
    lon: float
    lat: float
    snap_m: float
    """The distance to its road, which the times leave out."""
    is_reliable: bool
    """Whether it was reached in time from at least `on_time` of the departures."""
    on_time_share: float
    usual_s: float | None
    """The time within which half of the departures reached it. Null if that is over the limit."""
    reliable_s: float | None
    """The time within which `on_time` of them did. Null if that is over the limit."""


class ReliableReach(Record):
    """How far a driver got from one point, on the fastest legal route of each departure in an hour of a month."""

    month: str
    hour: int
    day_type: str
    minutes: float
    on_time: float
    origin: End
    days: int
    departures: int
    observed_share: float
    """The share of the usual area's road length whose time was observed, at the average departure."""
    is_thin: bool
    """Whether that share is under a half, or there are too few departures for one of them to be late."""
    reliable: ReachedArea
    usual: ReachedArea
    places: list[ReachedPlace]
    """Those of the given places that are inside either area, the nearest in time first."""
    outside_places: int
    unplaced_place_ids: list[str]
    """The given places that have no coordinates, or no road of the study within `pairs.snap_m`."""

    def as_geojson(self) -> dict[str, Any]:
        """A feature for each area and then for each place. The other fields are members of the collection."""
        reach = self.model_dump(mode="json")
        rows = [reach.pop("reliable"), reach.pop("usual")]
        for place in reach.pop("places"):
            point = {"type": "Point", "coordinates": [place.pop("lon"), place.pop("lat")]}
            rows.append({"kind": "place", **place, "geometry": point})
        features = [{"type": "Feature", "geometry": row.pop("geometry"), "properties": row} for row in rows]
        return {"type": "FeatureCollection", "features": features, **reach}
