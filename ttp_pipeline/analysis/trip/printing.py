"""A trip as text for a person."""

from collections.abc import Mapping, Sequence
from typing import Any, TextIO

import pyarrow as pa

from ttp_pipeline.analysis.query import print_rows
from ttp_pipeline.analysis.trip.answer import End, LinkClosure, Trip

_PATH_COLUMNS = (
    "rank",
    "label",
    "length_m",
    "mean_time_s",
    "win_share",
    "test_win_share",
    "measured_share",
    "is_spare",
)


def print_trip(trip: Trip, stream: TextIO) -> None:
    """The paths, their proof, the driven times and the cost of a closure."""
    stream.write(f"From {spelled_end(trip.origin)}\nTo   {spelled_end(trip.destination)}\n")
    stream.write(f"{trip.month} at {trip.hour:02d}:00, {trip.method}, k = {trip.k}\n\n")
    print_table([{name: getattr(path, name) for name in _PATH_COLUMNS} for path in trip.paths], stream)
    for errors in trip.errors:
        days = "training" if errors.split == "train" else "test"
        stream.write(
            f"On {days} days the best of these trails the fastest path by {errors.mean_error_s:.2f} s on average."
        )
        if errors.is_optimal:
            stream.write(f" That is proved the least for k = {trip.k}.")
        elif errors.lower_bound_s is not None:
            stream.write(f" That is not proved the least: the lower bound is {errors.lower_bound_s:.2f} s.")
        stream.write("\n")
    stream.write(f"\nAs driven in {trip.month}, taking the best of these each time:\n")
    print_table([row.model_dump(exclude={"win_share"}) for row in trip.reliability], stream)
    _print_advice(trip, stream)
    if closure := trip.closure:
        stream.write(
            f"The closure adds {closure.mean_lost_s:.1f} s to the fastest time on average, from "
            f"{closure.open_fastest_s:.1f} to {closure.closed_fastest_s:.1f} s, and {closure.max_lost_s:.1f} s at "
            f"worst.\n{closure.note}\n"
        )
        print_table([row.model_dump() for row in closure.by_day_type], stream)


def _print_advice(trip: Trip, stream: TextIO) -> None:
    if trip.advice:
        stream.write("Next month, to be on time 19 times in 20, take the path of this rank and allow:\n")
        print_table([row.model_dump(exclude={"hour", "is_cautious"}) for row in trip.advice], stream)
        if any(row.is_cautious for row in trip.advice):
            stream.write("This advice is cautious, because there is no earlier month's advice to learn from.\n")
    if leave := trip.leave:
        day = " the day before" if leave.leave_at > leave.arrive_by else ""
        stream.write(
            f"To arrive by {leave.arrive_by} ({leave.day_type}), leave by {leave.leave_at}{day}. The trip typically "
            f"takes {leave.typical_s / 60:.1f} min, and this allows {leave.allow_s / 60:.1f}.\n"
        )
        if not leave.is_latest:
            stream.write("The hours after that have no readings, so a later start might do.\n")
        if leave.is_thin:
            stream.write("That rests on few departures, or mostly on imputed times.\n")


def closures_table(links: Sequence[LinkClosure], *, is_rounded: bool) -> pa.Table:
    """With its columns even if no link is relied on. Those for demand are left out if there is none."""
    rows = [_rounded(link.model_dump()) if is_rounded else link.model_dump() for link in links]
    has_demand = any(link.lost_vehicle_hours is not None for link in links)
    names = [name for name, field in LinkClosure.model_fields.items() if has_demand or field.is_required()]
    return pa.table({name: [row[name] for row in rows] for name in names})


def _rounded(row: Mapping[str, Any]) -> dict[str, Any]:
    """Seconds and metres to a tenth, and ratios to a hundredth."""
    return {
        name: round(value, 1 if name.endswith(("_s", "_m")) else 2) if isinstance(value, float) else value
        for name, value in row.items()
    }


def print_table(rows: Sequence[Mapping[str, Any]], stream: TextIO) -> None:
    """Rounded, with a blank line after it."""
    print_rows(pa.Table.from_pylist([_rounded(row) for row in rows]).to_reader(), "table", stream)
    stream.write("\n")


def spelled_end(end: End) -> str:
    """Where an end lies on the road, and how far it moved."""
    # Quoted by repr, which also shows a name's control characters.
    road = f" on {end.road!r}" if end.road else ""
    asked = repr(end.place.title) if end.place else "the given point"
    return f"{end.lon:.6f},{end.lat:.6f}{road}, {end.snap_m:.0f} m from {asked}"
