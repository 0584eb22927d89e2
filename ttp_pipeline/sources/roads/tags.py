"""What a way's tags say to the driver of a private car."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ttp_pipeline.sources.roads.access import CAR_KEYS, Passage, at_all_hours, way_access
from ttp_pipeline.sources.roads.conditions import Conditions
from ttp_pipeline.sources.roads.speeds import speed_kph

_ONEWAY_KEYS = (*(f"oneway:{vehicle}" for vehicle in CAR_KEYS), "oneway")
_OPEN_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1"), (("forward",),)),
    **dict.fromkeys(("-1", "reverse"), (("backward",),)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (("forward", "backward"),)),
    "reversible": (("forward",), ("backward",)),
}
"""For each value of `oneway`, the directions that are open together, at one time or another."""
_PRIVATE_SERVICES = frozenset({"driveway", "parking_aisle", "emergency_access", "drive-through", "drive-thru"})


class RoadTags(NamedTuple):
    """What is known of a road in one direction. Roads are joined only where all of it agrees."""

    highway: str
    name: str | None
    ref: str | None
    is_oneway: bool
    is_roundabout: bool
    is_bridge: bool
    is_tunnel: bool
    is_restricted: bool
    """Whether it is for local traffic or small cars only, closed or reversed at some hours, or in doubt."""
    speed_kph: float


class Directions(NamedTuple):
    """A way along and against the order of its nodes; None where a car may not go."""

    forward: RoadTags | None
    backward: RoadTags | None


def interpret(tags: Mapping[str, str], highways: Collection[str], conditions: Conditions) -> Directions | str:
    """How a car may use a way, or the reason why it is left out."""
    if tags["highway"] not in highways:
        return "other_highway_class"
    if tags.get("area") == "yes":
        return "area"
    if tags.get("service") in _PRIVATE_SERVICES:
        return "closed_to_cars"
    phases = _open_directions(tags, conditions)
    access = {
        direction: min(
            way_access(tags, direction, conditions),
            at_all_hours(Passage.OPEN if direction in phase else Passage.CLOSED for phase in phases),
        )
        for direction in ("forward", "backward")
    }
    if set(access.values()) == {Passage.CLOSED}:
        return "closed_to_cars"
    is_oneway = Passage.CLOSED in access.values()
    return Directions(*(_road_tags(tags, direction, is_oneway, each) for direction, each in access.items()))


def _open_directions(tags: Mapping[str, str], conditions: Conditions) -> list[tuple[str, ...]]:
    implied = "yes" if tags["highway"] in ("motorway", "motorway_link") or _is_roundabout(tags) else "no"
    values = conditions.values(tags, _ONEWAY_KEYS)
    return [phase for value in values for phase in _OPEN_DIRECTIONS.get(value, _OPEN_DIRECTIONS[implied])]


def _is_roundabout(tags: Mapping[str, str]) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def _road_tags(tags: Mapping[str, str], direction: str, is_oneway: bool, access: Passage) -> RoadTags | None:
    if access == Passage.CLOSED:
        return None
    return RoadTags(
        highway=tags["highway"],
        name=tags.get("name") or None,
        ref=tags.get("ref") or None,
        is_oneway=is_oneway,
        is_roundabout=_is_roundabout(tags),
        is_bridge=tags.get("bridge", "no") != "no",
        is_tunnel=tags.get("tunnel", "no") != "no",
        is_restricted=access == Passage.RESTRICTED,
        speed_kph=speed_kph(tags, direction),
    )
