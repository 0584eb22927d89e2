"""How the report names and spells things."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

from ttp_pipeline.months import Month
from ttp_pipeline.sources.feeds import format_named
from ttp_pipeline.study import Study
from ttp_pipeline.warehouse.published import PublishedMonth

# Not calendar.month_name, which follows the machine's locale.
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class MethodStyle(NamedTuple):
    label: str
    colour: str
    symbol: str
    """Tells the methods apart on a page printed in grey."""
    description: str


METHODS = {
    "exact": MethodStyle(
        "Exact",
        "#0b5cad",
        "circle",
        "The paths that together came closest to the fastest one on the training days. Places that they leave free "
        "go to spare paths.",
    ),
    "paper_exact": MethodStyle(
        "Paper's exact", "#56b4e9", "circle-open", "The published exact search, under a work limit. No spare paths."
    ),
    "top_picker": MethodStyle(
        "Top-Picker",
        "#009e73",
        "diamond",
        "The best choice among the paths that were fastest at some training instant.",
    ),
    "k_variance": MethodStyle(
        "K-variance", "#d55e00", "square", "The fastest paths under random draws of each road's time."
    ),
    "y_moderate": MethodStyle(
        "Y-moderate", "#b85c9e", "triangle-up", "The next fastest paths on mean times that do not overlap too much."
    ),
    "penalty": MethodStyle(
        "Penalty", "#c99700", "triangle-down", "The fastest path on mean times, again and again, slowing used roads."
    ),
    "mean_fastest": MethodStyle("Mean-fastest", "#6b7280", "x", "The one path that is fastest on mean times."),
}

STEPS = {
    "clean": "readings in the month's files",
    "fixes": "GPS fixes in the month's files",
    "trace_matching": "fixes of trips to be matched to roads",
    "training_vehicles": "vehicles on the training days",
    "held_back_trips": "trips of the vehicles that were held back",
    "estimate": "quarter hours with a reading that were checked for faults",
    "gaps": "quarter hours without a usable reading",
    "links": "rows in the list of links",
    "conflate": "links to be matched to roads",
    "link_turns": "links checked against the map's turn rules",
    "map": "ways in the map",
    "restrictions": "turn restrictions in the map",
    "instants": "quarter hours of the training and test days",
    "pairs": "journeys",
    "corridors": "corridors",
    "clean_neighbours": "readings in the neighbouring months' files, which finish trips that cross midnight",
}
"""What each step of `quality` counts."""

_OUTCOMES = {
    "other_month": "are of another month",
    "no_vehicles": "saw no vehicle",
    "off_map": "lie off the map",
    "no_route": "have no route on the map",
    "outage_filled": "had no reading at all, and were estimated",
    "filled": "were estimated",
    "poorly_filled": "were estimated from little evidence",
    "missing_coordinates": "have no coordinates",
    "out_of_service": "are of vehicles out of service",
    "parked": "are of parked vehicles",
    "at_rank": "were waiting at a rank",
    "at_depot": "were at a depot",
    "off_road": "have no road near them",
    "trip_start": "start a trip",
    "held_back": "were held back, to check the times on",
    "frozen": "were frozen",
    "wild_reading": "were wild",
    "other_highway_class": "are of a class that the study leaves out",
    "closed_to_cars": "are closed to cars",
}

_FAULTS = {
    "frozen": "repeated one value",
    "wild_reading": "gave wild readings",
    "level_step": "jumped to another level",
    "swapped_ids": "seem to have swapped ids",
    "changed_id": "changed id",
    "silent": "fell silent",
}
"""What links did, by the kind in `link_faults`."""

PERIODS = {
    "morning": "06:00 to 10:00",
    "midday": "10:00 to 16:00",
    "evening": "16:00 to 20:00",
    "night": "20:00 to 06:00",
}

_UNMATCHED = {
    "off_map": "the map has no road near enough",
    "road_not_on_map": "its own road is missing from the map",
    "node_not_on_map": "it names a node that the map lacks",
    "no_road_in_direction": "no road near it runs in its direction",
    "no_route": "the map's roads do not join its ends in its direction",
    "route_too_long": "the only route is a long detour",
    "route_too_short": "the route is much shorter than the link as drawn",
    "length_mismatch": "the route's length is far from the feed's",
    "direction_unknown": "the feed does not say which way it runs",
}

DAY_TYPES = {"working": "working days", "weekend": "weekends", "holiday": "holidays"}


def credit(study: Study, published: PublishedMonth) -> str:
    """Whom the traffic data is from."""
    return study.report.credit or format_named(published.settings.traffic.format).credit


def duration(seconds: float) -> str:
    """Such as `0.04 s`, `7.5 s`, `42 s`, `12.3 min` or `135 min`."""
    size = abs(seconds)
    if size < 0.005:
        return "0\N{NO-BREAK SPACE}s"
    value, unit = (seconds, "s") if size < 59.5 else (seconds / 60, "min")
    decimals = 2 if size < 0.995 else 1 if abs(value) < (9.95 if unit == "s" else 99.95) else 0
    return f"{value:,.{decimals}f}\N{NO-BREAK SPACE}{unit}"


def signed_duration(seconds: float) -> str:
    return ("+" if seconds > 0 else "\N{MINUS SIGN}" if seconds < 0 else "") + duration(abs(seconds))


def figure(value: float) -> str:
    """About three digits, and never an exponent."""
    return f"{value:,.{2 if value < 9.995 else 1 if value < 99.95 else 0}f}"


def percent(share: float) -> str:
    """A share that is not quite none or all is never rounded to either."""
    if 1e-9 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1 - 1e-9:
        return ">99.9%"
    return f"{share:.1%}" if 0.001 <= min(share, 1 - share) < 0.1 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock(hour: int) -> str:
    return f"{hour:02d}:00"


def listed(texts: Iterable[object]) -> str:
    """Such as `a, b and c`."""
    *first, last = map(str, texts)
    return f"{', '.join(first)} and {last}" if first else last


def hour_spans(hours: Iterable[int]) -> str:
    """Hours 7, 8 and 15 as `07:00 to 09:00 and 15:00 to 16:00`."""
    return listed(f"{clock(first)} to {clock(last + 1)}" for first, last in _runs(hours))


def day_name(day: date) -> str:
    return f"{_WEEKDAYS[day.weekday()]} {day.day} {MONTH_NAMES[day.month - 1]}"


def day_list(dates: Sequence[date]) -> str:
    """Dates of one month, such as `3 and 22 to 24 March`."""
    runs = (first if first == last else f"{first} to {last}" for first, last in _runs(day.day for day in dates))
    return f"{listed(runs)} {MONTH_NAMES[dates[0].month - 1]}"


def _runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    runs = (list(run) for _, run in groupby(enumerate(sorted(set(numbers))), lambda each: each[1] - each[0]))
    return [(run[0][1], run[-1][1]) for run in runs]


def month_name(month: Month | str) -> str:
    month = Month.parse(str(month))
    return f"{MONTH_NAMES[month.number - 1]} {month.year}"


def day_span(dates: list[str]) -> str:
    """Such as `1 to 15 March`."""
    first, last = date.fromisoformat(dates[0]), date.fromisoformat(dates[-1])
    return f"{f'{first.day} to ' if first != last else ''}{last.day} {MONTH_NAMES[last.month - 1]}"


def words(code: str | None) -> str:
    """`no_route_found` as `No route found`."""
    text = (code or "unknown").replace("_", " ")
    return text[:1].upper() + text[1:]


def counted_things(step: str) -> str:
    return STEPS.get(step, f"things counted as “{words(step).lower()}”")


def outcome(code: str) -> str:
    return _OUTCOMES.get(code, f"are marked “{words(code).lower()}”")


def fault(kind: str) -> str:
    return _FAULTS.get(kind, f"had the fault “{words(kind).lower()}”")


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


def unmatched_reason(code: str | None) -> str:
    return f"{words(code)}: {_UNMATCHED[code]}" if code in _UNMATCHED else words(code)


_SPELLINGS = (
    *(duration, signed_duration, figure, percent, counted, clock, listed, hour_spans, day_name, day_list, month_name),
    *(day_span, words, counted_things, outcome, fault, sentence, unmatched_reason),
)
FILTERS: dict[str, Callable[..., str]] = {spell.__name__: spell for spell in _SPELLINGS}
FILTERS |= {"number": "{:,.0f}".format, "days": DAY_TYPES.__getitem__, "period": PERIODS.__getitem__}
"""For the templates."""
