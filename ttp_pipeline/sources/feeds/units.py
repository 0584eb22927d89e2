"""The unit that a header states, such as `Speed (mph)`, so that a column is not read in another."""

import re
from collections.abc import Iterator

from ttp_pipeline.sources.tables import Table

# For each quantity: our column in each unit, and how headers spell that unit. The first that fits counts.
_UNITS = {
    "speed": {
        "speed_mph": r"mph|mi(les?)? (per )?h(ou)?r?",
        "speed_kph": r"kph|kmp?h|km (per )?(h(ou)?r?|t|u)",
        "speed_mps": r"mps|m (per )?s(ec)?",
    },
    "travel_time": {
        "travel_time_ms": r"ms|millis(econds)?",
        "travel_time_minutes": r"minutes?|mins|(?<=\w )min$",
        "travel_time_s": r"seconds?|secs?|(?<=\w )s$",
        "travel_time_hours": r"hours|hrs",
    },
    "length": {
        "length_miles": r"miles?|mi",
        "length_km": r"km|kilomet(re|er)s?",
        "length_ft": r"ft|feet",
        "length_m": r"met(re|er)s?|m",
    },
}


def stated_unit(quantity: str, header: str) -> str | None:
    """The name of the column for `speed`, `travel_time` or `length` in the unit that a header states, if it does."""
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header).lower()))
    return next((name for name, unit in _UNITS[quantity].items() if re.search(rf"\b({unit})\b", words)), None)


def unit_doubts(table: Table) -> Iterator[str]:
    """A sentence for each column whose header states another unit than the one that it is read in."""
    for quantity, units in _UNITS.items():
        for column in units.keys() & table.positions.keys():
            header = table.header_of(column)
            if (stated := stated_unit(quantity, header)) not in (None, column):
                unit = str(stated).removeprefix(f"{quantity}_")
                is_ours = unit not in ("ms", "hours", "ft")
                fix = f"Name it as `{stated}` in `[traffic.columns]`" if is_ours else "Convert it"
                yield f"the column `{header}` says {unit}, and is read as `{column}`. {fix}."
