"""Which of a site's values to use so that each vehicle counts once, and how much each weighs."""

from collections.abc import Container, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

Breakdowns = Mapping[str, Container[str]]
"""By site, the indexes that its table describes as a part of another: one class of vehicle, or one lane of all."""

_LEAST_BLOCK = 4
"""Three classes of length and their total."""


class Value(NamedTuple):
    """One number of a reply."""

    place: str | None
    """Its `index` at its site."""
    quantity: str
    """`travel_time_s`, `speed_kph` or `flow`."""
    number: float
    """-1 if the reply has none, or marks it as an error. NaN if it is no number."""
    vehicles: float | None
    time: str | None


def weighted(values: Sequence[Value], parts: Container[str] | None) -> list[tuple[Value, float | None]]:
    """The times and speeds that are no part of another, each with its lane's flow if that is known.

    `parts` is the site's entry in `Breakdowns`, or None if no table describes its indexes.
    """
    if parts is None:
        return _by_layout(values)
    whole = [value for value in values if value.place not in parts]
    flows = [value.number for value in whole if value.quantity == "flow"]
    speeds = [value for value in whole if value.quantity == "speed_kph"]
    times = [(value, None) for value in whole if value.quantity == "travel_time_s"]
    return [*times, *zip(speeds, flows if len(flows) == len(speeds) else [None] * len(speeds), strict=True)]


def _by_layout(values: Sequence[Value]) -> list[tuple[Value, float | None]]:
    """NDW lists a lane's flows by class and then their total, and its speeds likewise. The sums give that away."""
    chosen: list[tuple[Value, float | None]] = []
    flows: list[float] = []
    for quantity, group in groupby(values, lambda value: value.quantity):
        run = list(group)
        if quantity == "flow":
            flows = [value.number for value in run]
            continue
        has_flows = quantity == "speed_kph" and len(flows) >= len(run)
        own_flows: Sequence[float | None] = flows[-len(run) :] if has_flows else [None] * len(run)
        amounts = [max(flow or 0, 0) or value.vehicles or 0 for value, flow in zip(run, own_flows, strict=True)]
        size = _block_size(amounts) if quantity == "speed_kph" else 1
        chosen += list(zip(run, own_flows, strict=True))[size - 1 :: size]
        flows = []
    return chosen


def _block_size(amounts: Sequence[float]) -> int:
    """The longest blocks in each of which the last amount holds all the others, or 1."""
    for size in range(len(amounts) if any(amounts) else 0, _LEAST_BLOCK - 1, -1):
        ends = range(size - 1, len(amounts), size)
        # Flows are rounded one by one.
        if len(amounts) % size == 0 and all(amounts[end] >= 0.95 * sum(amounts[end - size + 1 : end]) for end in ends):
            return size
    return 1
