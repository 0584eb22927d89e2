"""What was understood of a fleet's files. Nothing here names a vehicle or a place."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

from ttp_pipeline.errors import InputError
from ttp_pipeline.network.fixes import LONGEST_STEP_S
from ttp_pipeline.steps.clean.batches import TableNote
from ttp_pipeline.study.traffic import DateOrder

_FAULTS = {
    "malformed_row": "do not have the header's number of cells",
    "unreadable_time": "have no time that can be read. It needs a date and a time of day, or seconds since 1970",
    "nonexistent_time": "have a time that the clocks skipped. If the files keep UTC, set `traffic.timezone`",
    "no_vehicle": "name no vehicle",
    "unreadable_mark": "have an `is_in_service` that is neither yes nor no",
    "no_position": "have no position",
    "not_degrees": "are not in degrees. If they are in a projected CRS, set `traffic.crs`",
    "swapped": "have a latitude beyond 90. Longitude and latitude are swapped: exchange them in `[traffic.columns]`",
    "jump": "are further from the fix before than `traffic.max_speed_kph` allows. Does `vehicle_id` name one vehicle?",
    "repeat": "have the vehicle and time of another. Are rows given twice, or have the times lost their seconds?",
    "lone_fix": f"have no other fix of their vehicle and trip within {LONGEST_STEP_S:.0f} seconds",
}
_DOUBT_FROM = 0.1


@dataclass
class FixFindings:
    name: str
    """Of the files."""
    tables: list[TableNote] = field(default_factory=list)
    outcomes: Counter[str] = field(default_factory=Counter)
    """Of every row."""
    clocks: list[str] = field(default_factory=list)
    """How the times were read, in words."""
    date_order: DateOrder | None = None
    days: list[date] = field(default_factory=list)
    vehicles: int = 0
    trips: int = 0
    median_step_s: float | None = None
    depots: int = 0
    ranks: int = 0

    def doubts(self) -> list[str]:
        """The faults that a tenth of the month's rows or more have, the commonest first."""
        rows = self.outcomes.total() - self.outcomes["other_month"]
        return [
            f"{count:,} of {rows:,} rows {_FAULTS[outcome]}{'' if _FAULTS[outcome].endswith('?') else '.'}"
            for outcome, count in self.outcomes.most_common()
            if outcome in _FAULTS and count and count >= _DOUBT_FROM * rows
        ]

    def refuse_unusable(self) -> None:
        """Raise InputError if there is no trip, or if more fixes jump than are kept."""
        if self.trips and self.outcomes["jump"] < self.outcomes["kept"] + self.outcomes["thinned"]:
            return
        counts = ", ".join(f"{count:,} {outcome}" for outcome, count in self.outcomes.most_common() if count)
        cause = next(iter(self.doubts()), f"The rows are: {counts}.")
        raise InputError(f"{self.name}: the fixes make no usable trips. {cause}")
