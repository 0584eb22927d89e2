"""A map's turn restriction relations, as they apply to a private car."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple, cast

import osmium
from osmium.osm import RELATION, Relation

from ttp_pipeline.sources.roads.access import CAR_KEYS, listed
from ttp_pipeline.sources.roads.conditions import Conditions

_RULE_KEYS = (*(f"restriction:{vehicle}" for vehicle in CAR_KEYS), "restriction")


class Restriction(NamedTuple):
    relation_id: int
    is_only: bool
    """Whether it names the one turn that is allowed, and not one that is forbidden."""
    is_timed: bool
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]

    @property
    def way_ids(self) -> list[int]:
        return [*self.from_ways, *self.via_ways, *self.to_ways]


def read_restrictions(file: osmium.io.File, conditions: Conditions) -> tuple[list[Restriction], Counter[str]]:
    """The restrictions in the order of their ids, and how many others were left out, by reason."""
    newest: dict[int, tuple[int, Restriction | str | None]] = {}
    for relation in cast(Iterator[Relation], osmium.FileProcessor(file, RELATION)):
        is_restriction = relation.visible and (relation.tags.get("type") or "").partition(":")[0] == "restriction"
        is_newest = relation.version >= newest.get(relation.id, (0, None))[0]
        if is_newest and (is_restriction or relation.id in newest):
            newest[relation.id] = relation.version, _interpret(relation, conditions) if is_restriction else None
    found = [newest[relation_id][1] for relation_id in sorted(newest)]
    left_out = Counter(each for each in found if isinstance(each, str))
    return [each for each in found if isinstance(each, Restriction)], left_out


def _interpret(relation: Relation, conditions: Conditions) -> Restriction | str:
    tags = dict(relation.tags)
    rules = _rules_for_cars(tags, conditions)
    if not rules:
        return "not_for_cars" if any(key.startswith("restriction") for key in tags) else "broken"
    rule = rules[-1]
    members = [(member.role, member.type, member.ref) for member in relation.members]
    from_ways, via_nodes, via_ways, to_ways = (
        list(dict.fromkeys(ref for role, kind, ref in members if (role, kind) == wanted))
        for wanted in (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
    )
    if not rule.startswith(("no_", "only_")) or not from_ways or not to_ways or len(via_nodes) + bool(via_ways) != 1:
        return "broken"
    is_only = rule.startswith("only_")
    # One way on both sides of a node can only mean turning back, which would close the junction.
    if is_only and via_nodes and from_ways == to_ways and rule != "only_u_turn":
        return "broken"
    is_timed = conditions.values(tags, _RULE_KEYS) != [rule] or "hour_on" in tags or "day_on" in tags
    return Restriction(relation.id, is_only, is_timed, from_ways, via_nodes, via_ways, to_ways)


def _rules_for_cars(tags: Mapping[str, str], conditions: Conditions) -> list[str]:
    """The rules that bind a car at some time of the month, the usual one last."""
    is_excepted = listed(tags.get("except", "")) & {*CAR_KEYS, "car"}
    if is_excepted or tags["type"].partition(":")[2] not in ("", "conditional", *CAR_KEYS):
        return []
    if "date_off" in tags and not conditions.is_in_force(f"{tags.get('date_on', '1970-01-01')} - {tags['date_off']}"):
        return []
    # Some mappers write the condition into the plain tag.
    tags = {f"{key}:conditional" if key in _RULE_KEYS and "@" in value else key: value for key, value in tags.items()}
    # A turn that is forbidden on red is allowed on green.
    rules = conditions.values(tags, _RULE_KEYS)
    return [rule for rule in rules if rule not in ("", "none") and not rule.endswith("_on_red")]
