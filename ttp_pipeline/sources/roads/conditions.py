"""OpenStreetMap's conditional tags and size limits, as they bear on a private car with only its driver in it."""

import operator
import re
from collections.abc import Iterable, Mapping
from datetime import datetime, time
from enum import IntEnum

from opening_hours import OpeningHours, ParserError, State  # type: ignore[attr-defined]

from ttp_pipeline.months import Month

OTHER_TRAFFIC = frozenset(
    {"agricultural", "forestry", "military", "emergency", "emergency_vehicle", "official", "restricted", "foot"}
    | {"psv", "bus", "minibus", "taxi", "share_taxi", "hgv", "goods", "hov", "hazmat", "trailer", "caravan"}
    | {"private", "permit", "permit_holder", "license", "customers", "delivery", "disabled", "employees", "staff"}
)
"""Users and vehicles that our driver is not."""

# A small car and a large one, in metres and tonnes. The large one is OSRM's.
CAR_SIZES = {
    "width": (1.6, 1.9),
    "height": (1.6, 2.0),
    "length": (3.5, 4.8),
    "weight": (1.0, 2.0),
    "weightrating": (1.4, 2.8),
    "axleload": (0.5, 1.2),
}
_CAR_PROPERTIES = CAR_SIZES | {"occupants": (1, 1), "occupancy": (1, 1), "axles": (2, 2), "wheels": (4, 4)}
_METRES_OR_TONNES = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres", "t", "ton", "tons", "tonne", "tonnes"), 1.0),
    **dict.fromkeys(("'", "ft", "feet"), 0.3048),
    **dict.fromkeys(('"', "''", "in"), 0.0254),
    **dict.fromkeys(("lb", "lbs"), 0.000_453_6),
    "cm": 0.01,
    "kg": 0.001,
    "st": 0.9072,
    "lt": 1.016,
}
_AMOUNT = re.compile(r"""(\d+(?:\.\d+)?)\s*([a-z]+|''|['"]|)\s*""")
_CLAUSE = re.compile(r"([^@;]+)@\s*(\((?:[^()]|\([^()]*\))*\)?|[^;]*)")
_COMPARISON = re.compile(r"(?:max)?([a-z]+)\s*(<=|>=|<|>|=)\s*(.+)")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAME = re.compile(rf"\b({'|'.join(_MONTHS)})[a-z]*")
_YEAR = re.compile(r"\b20(?!00)\d\d\b")  # Mappers write 1900-2000 for an hour.
_ISO_DATE = re.compile(r"\b(\d{4})-(0[1-9]|1[0-2])-(\d\d)\b")
# Every stated end has passed by then, while seasons and open ends still come round.
_FAR_YEAR = (datetime(2400, 1, 1), datetime(2401, 1, 1))  # noqa: DTZ001


class Holds(IntEnum):
    NEVER = 0
    SOMETIMES = 1
    """At some hours, in some weather, or for some cars."""
    ALWAYS = 2


class Conditions:
    """Judges conditions for one month or, with none, for the lasting network, which has no temporary rule."""

    def __init__(self, month: Month | None = None) -> None:
        self._span = _FAR_YEAR
        if month:
            self._span = datetime.combine(month.days[0], time.min), datetime.combine(month.days[-1], time.max)
        self.dated: dict[str, bool] = {}
        """Each condition met so far that names a date, and whether it is in force."""

    def values(self, tags: Mapping[str, str], keys: Iterable[str]) -> list[str]:
        """Every value that applies at some time, of `keys` from the most specific on. The usual one, or "", is last."""
        values = []
        for key in keys:
            # Of the clauses that hold, the last decides.
            clauses = tags.get(f"{key}:conditional")
            for value, condition in reversed(_CLAUSE.findall(clauses)) if clauses else ():
                if holds := self.holds(condition):
                    values.append(value.strip().lower())
                if holds == Holds.ALWAYS:
                    return values
            if usual := tags.get(key, "").strip().lower():
                return [*values, usual]
        return [*values, ""]

    def holds(self, condition: str) -> Holds:
        parts = re.split(r"(?i)\s+and\s+", condition.strip("() "))
        return min(self._part_holds(part.strip("() ")) for part in parts)

    def is_in_force(self, dates: str) -> bool:
        """Whether a condition in the syntax of opening hours holds at any time of the month."""
        if dates not in self.dated:
            self.dated[dates] = _overlaps(dates, *self._span)
        return self.dated[dates]

    def _part_holds(self, part: str) -> Holds:
        lower = part.lower()
        if (compared := _COMPARISON.fullmatch(lower)) and compared[1] in _CAR_PROPERTIES:
            if (limit := metres_or_tonnes(compared[3])) is None:
                return Holds.NEVER if ">" in compared[2] else Holds.SOMETIMES
            return Holds(sum(_OPERATORS[compared[2]](size, limit) for size in _CAR_PROPERTIES[compared[1]]))
        if {name.strip().partition(":")[0] for name in re.split("[;,]", lower)} <= OTHER_TRAFFIC:
            return Holds.NEVER
        if _MONTH_NAME.search(lower) or _YEAR.search(lower):
            return Holds.SOMETIMES if self.is_in_force(part) else Holds.NEVER
        return Holds.ALWAYS if part == "24/7" else Holds.SOMETIMES


def metres_or_tonnes(text: str) -> float | None:
    """Read `2.1`, `2,1 m`, `6'6"` or `7500 kg`. None for `default`, `none` and all else that states no amount."""
    text = re.sub(r"(?<=\d),(?=\d{3}\b)", "", text.strip().lower()).replace(",", ".")
    terms = _AMOUNT.findall(text)
    if _AMOUNT.sub("", text) or any(unit not in _METRES_OR_TONNES for _, unit in terms):
        return None
    # The inches of 6'6 often lack their mark.
    units = [unit or ("in" if at else "") for at, (_, unit) in enumerate(terms)]
    return sum(float(term[0]) * _METRES_OR_TONNES[unit] for term, unit in zip(terms, units, strict=True)) or None


def _overlaps(dates: str, start: datetime, end: datetime) -> bool:
    spelled = _ISO_DATE.sub(lambda day: f"{day[1]} {_MONTHS[int(day[2]) - 1]} {day[3]}", dates)
    spelled = re.sub(_MONTH_NAME.pattern, lambda name: name[1].title(), spelled, flags=re.IGNORECASE)
    try:
        # Whose holidays are meant is not known, so any day may be one.
        intervals = OpeningHours(re.sub(r"\b[PS]H\b", "Mo-Su", spelled)).intervals(start, end)
        return any(state != State.CLOSED for _, _, state, _ in intervals)
    except ParserError:
        # Four digits may also be a time of day, but no two dates are then spelled with a month's name.
        years = [int(year) for year in _YEAR.findall(dates)] if _MONTH_NAME.search(spelled.lower()) else []
        return len(years) < 2 or min(years) <= start.year <= max(years)
