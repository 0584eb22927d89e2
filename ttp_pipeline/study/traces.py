"""`[traffic.traces]`: what a fleet's GPS fixes may reveal, and how their times are checked."""

from typing import Any

from pydantic import Field

from ttp_pipeline.study.section import Section


class TracesSettings(Section):
    min_vehicles: int = Field(default=3, ge=3, le=100, strict=True)
    """No road, place or quarter hour gets a figure of its own from fewer vehicles."""
    held_back_share: float = Field(default=0.1, ge=0, le=0.5)
    """The share of the vehicles that shape no time, so that their journeys can check the times."""
    scale_to_journeys: bool = Field(default=True, strict=True)
    """Raise all times until fastest paths take as long as the fleet's journeys. Turn it off to study fixed routes."""


def with_trace_defaults(keys: dict[str, Any]) -> dict[str, Any]:
    """A study file's keys, as they are unless its format is `traces`.

    A fleet may drive any road, so all are kept. Most see no vehicle in most quarter hours, so the gate does not ask it.
    """
    traffic, network, gate = (keys.get(name, {}) for name in ("traffic", "network", "gate"))
    if not all(isinstance(section, dict) for section in (traffic, network, gate)) or traffic.get("format") != "traces":
        return keys
    roads = "all" if network.get("roads", "measured") == "measured" else network["roads"]
    return keys | {"network": network | {"roads": roads}, "gate": {"min_observed_share": 0.0} | gate}
