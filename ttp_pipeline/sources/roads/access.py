"""Whether a private car may use a way or pass a node. What OSRM and Valhalla disagree on is mostly `RESTRICTED`."""

import re
from collections.abc import Iterable, Mapping
from enum import IntEnum

from ttp_pipeline.sources.roads.conditions import CAR_SIZES, OTHER_TRAFFIC, Conditions, metres_or_tonnes

# From the most specific to the most general: the first that is present decides.
CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle")
_ACCESS_KEYS = (*CAR_KEYS, "access")
_LIMITS = {f"max{name}": sizes for name, sizes in CAR_SIZES.items()}
NODE_KEYS = (
    "barrier",
    *(f"{key}{suffix}" for key in (*_ACCESS_KEYS, *_LIMITS) for suffix in ("", ":conditional")),
    "maxwidth:physical",
    "maxheight:physical",
)
"""A node with none of these is open."""

_WAY_KEYS = (*_ACCESS_KEYS, *_LIMITS, "hov", "width", "smoothness", "impassable", "status", "construction", "disused")
_LOCAL_ONLY = frozenset({"destination", "residents", "local", "discouraged", "unsuitable", "unknown"})
_OPEN_BARRIERS = frozenset(
    {"no", "entrance", "cattle_grid", "border_control", "toll_booth", "sally_port", "height_restrictor", "arch"}
    | {"gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate", "checkpoint", "kerb"}
    | {"sliding_beam", "width_restrictor", "coupure"}
)
_CLOSED_BARRIERS = frozenset(
    {"bollard", "block", "jersey_barrier", "barricade", "barrier_board", "planter", "log", "debris", "tank_trap"}
    | {"bus_trap", "sump_buster", "chain", "rope", "bar", "wall", "retaining_wall", "city_wall", "fence", "hedge"}
    | {"ditch", "guard_rail", "cable_barrier", "handrail", "cycle_barrier", "motorcycle_barrier", "stile"}
    | {"horse_stile", "turnstile", "full-height_turnstile", "kissing_gate", "wicket_gate"}
)
_OWN_FEATURES = ("amenity", "emergency", "entrance", "public_transport", "crossing")


class Passage(IntEnum):
    """From the worst to the best."""

    CLOSED = 0
    RESTRICTED = 1
    """Open only to traffic with business there, at some hours or to some cars, or in doubt."""
    OPEN = 2


def way_access(tags: Mapping[str, str], direction: str, conditions: Conditions) -> Passage:
    """A way's access, going `forward` or `backward`. One-way tags are not read here."""
    if not any(key.startswith(_WAY_KEYS) for key in tags):
        return Passage.OPEN
    stated = _stated_access(tags, direction, conditions)
    lanes = tags.get(f"hov:lanes:{direction}") or tags.get("hov:lanes", "")
    car_pool = ["designated"] if set(lanes.split("|")) == {"designated"} else conditions.values(tags, ["hov"])
    return min(
        Passage.OPEN if stated is None else stated,
        at_all_hours(Passage.CLOSED if value == "designated" else Passage.OPEN for value in car_pool),
        _size_access(tags, direction, conditions),
        _state_of_repair(tags),
    )


def node_access(tags: Mapping[str, str], conditions: Conditions) -> Passage:
    """The access through a node of a road. A gate is open unless it is locked or its tags say otherwise."""
    is_feature = tags.get("highway") in ("crossing", "bus_stop") or any(key in tags for key in _OWN_FEATURES)
    if "barrier" not in tags and is_feature:
        # Its tags are about the footpath or the car park, and not about the road that passes it.
        return Passage.OPEN
    stated = _stated_access(tags, "forward", conditions)
    access = min(_barrier_access(tags) if stated is None else stated, _size_access(tags, "forward", conditions))
    if "barrier" not in tags:
        return access
    locks = conditions.values(tags, ["locked"])
    return min(
        access,
        at_all_hours(Passage.CLOSED if value == "yes" else Passage.OPEN for value in locks),
        Passage.OPEN if tags.get("opening_hours", "24/7") == "24/7" else Passage.RESTRICTED,
    )


def at_all_hours(accesses: Iterable[Passage]) -> Passage:
    """One access for a road that has each of these at some time."""
    distinct = set(accesses)
    return min(distinct) if len(distinct) == 1 else Passage.RESTRICTED


def listed(value: str) -> set[str]:
    """The items of a value such as `psv;bicycle`. Mappers also part them with commas."""
    return {item.strip() for item in re.split("[;,]", value.lower())} - {""}


def _barrier_access(tags: Mapping[str, str]) -> Passage:
    kinds = listed(tags.get("barrier", "no"))
    is_crossing = tags.get("highway") == "crossing"
    if tags.get("bollard") == "rising" or tags.get("sensory") in ("audible", "audio"):
        return Passage.OPEN
    if kinds & _CLOSED_BARRIERS or ("kerb" in kinds and tags.get("kerb") == "raised" and not is_crossing):
        return Passage.CLOSED
    return Passage.OPEN if kinds & _OPEN_BARRIERS or tags.get("railway") == "level_crossing" else Passage.RESTRICTED


def _stated_access(tags: Mapping[str, str], direction: str, conditions: Conditions) -> Passage | None:
    """None if no tag speaks of cars."""
    keys = []
    for who in _ACCESS_KEYS:
        # One lane that is open, or that is left blank, leaves the decision to the tags of the whole road.
        lanes = next((key for key in (f"{who}:lanes:{direction}", f"{who}:lanes") if key in tags), None)
        if lanes and all(_access_of(lane) != Passage.OPEN for lane in tags[lanes].split("|")):
            keys.append(lanes)
        keys += [f"{who}:{direction}", who]
    values = conditions.values(tags, keys)
    if values == [""]:
        return None
    return at_all_hours(max(map(_access_of, value.split("|"))) for value in values)


def _access_of(value: str) -> Passage:
    if not (items := listed(value)):
        return Passage.OPEN
    items -= OTHER_TRAFFIC | {"no"}
    return Passage.CLOSED if not items else Passage.RESTRICTED if items <= _LOCAL_ONLY else Passage.OPEN


def _size_access(tags: Mapping[str, str], direction: str, conditions: Conditions) -> Passage:
    """Closed if a small car is over a limit, and restricted if only a large one is."""
    access = Passage.OPEN
    for key in {key.partition(":")[0] for key in tags} & _LIMITS.keys():
        for keys in ([*(f"{key}:{who}" for who in (*CAR_KEYS, direction)), key], [f"{key}:physical"]):
            limits = map(metres_or_tonnes, conditions.values(tags, keys))
            fitting = (Passage(sum(limit is None or size <= limit for size in _LIMITS[key])) for limit in limits)
            access = min(access, at_all_hours(fitting))
    return access


def _state_of_repair(tags: Mapping[str, str]) -> Passage:
    if "impassable" in (tags.get("smoothness"), tags.get("status")) or tags.get("impassable") == "yes":
        return Passage.CLOSED
    # These are often stale, or about one lane, so they close nothing that a feed measures.
    is_doubtful = (
        tags.get("smoothness") in ("horrible", "very_horrible")
        or tags.get("construction", "no") not in ("no", "minor", "widening")
        or tags.get("disused") == "yes"
        or (metres_or_tonnes(tags.get("width", "")) or float("inf")) < CAR_SIZES["width"][1]
    )
    return Passage.RESTRICTED if is_doubtful else Passage.OPEN
