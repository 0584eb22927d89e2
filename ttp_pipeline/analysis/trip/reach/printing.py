"""Reach as text for a person."""

from typing import TextIO

from ttp_pipeline.analysis.trip.printing import print_table, spelled_end
from ttp_pipeline.analysis.trip.reach.answer import ReliableReach


def print_reach(reach: ReliableReach, stream: TextIO) -> None:
    """The two areas' sizes, and the places inside them."""
    stream.write(
        f"From {spelled_end(reach.origin)}\n"
        f"Within {reach.minutes:g} minutes, leaving from {reach.hour:02d}:00 to {reach.hour:02d}:45 on "
        f"{reach.days} {reach.day_type} days of {reach.month}\n\n"
    )
    print_table([area.model_dump(exclude={"geometry"}) for area in (reach.reliable, reach.usual)], stream)
    if reach.places:
        print_table([place.model_dump(exclude={"lon", "lat"}) for place in reach.places], stream)
    if given := len(reach.places) + reach.outside_places + len(reach.unplaced_place_ids):
        reliable = sum(place.is_reliable for place in reach.places)
        stream.write(
            f"{reliable:,} of {given:,} places were reached in time at least {reach.on_time:.1%} of the time.\n"
        )
    if unplaced := reach.unplaced_place_ids:
        stream.write(f"{len(unplaced):,} have no road of the study near them, such as {unplaced[0]!r}.\n")
    if reach.is_thin:
        observed = f"{reach.observed_share:.0%} of the roads observed"
        stream.write(f"The evidence is thin: {reach.departures} departures, with {observed}.\n")
    stream.write("This describes that month, for a driver who took the fastest route on the study's roads each time.\n")
