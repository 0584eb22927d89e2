"""What is to be compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month

Span = tuple[date, date]
"""A first and a last local date."""


@dataclass(frozen=True)
class Comparison:
    """The arguments of the macro `before_after`."""

    corridor: str
    """A corridor's or a pair's id."""
    before: Span
    after: Span
    controls: Sequence[str] = ()
    hours: Sequence[int] = ()
    """Local hours of departure. With none, all that were solved."""
    day_types: Sequence[str] = ("working",)
    except_dates: Sequence[date] = ()

    def parameters(self) -> dict[str, Any]:
        """Under the macro's names."""
        spans = dict(
            zip(("before_first", "before_last", "after_first", "after_last"), (*self.before, *self.after), strict=True)
        )
        lists = {"control": self.controls, "hours": self.hours, "day_types": self.day_types}
        chosen = {name: list(values) or None for name, values in lists.items()}
        return {"corridor": self.corridor, **spans, **chosen, "except_dates": list(self.except_dates)}


def parse_span(text: str) -> Span:
    """From `2014-03-01..2014-03-15`. Either end may be a month, and one date or month stands for itself."""
    first, _, last = text.partition("..")
    span = _days(first, text)[0], _days(last or first, text)[-1]
    if span[0] > span[1]:
        raise InputError(f"The span {text} is reversed. Give its first date first.")
    return span


def dates_of(span: Span) -> list[date]:
    """Every date of a span."""
    return [span[0] + timedelta(days) for days in range((span[1] - span[0]).days + 1)]


def _days(end: str, text: str) -> Sequence[date]:
    try:
        return Month.parse(end.strip()).days if end.count("-") == 1 else [date.fromisoformat(end.strip())]
    except (ValueError, InputError):
        raise InputError(f"{text!r} is not a span of dates. Write it as 2014-03-01..2014-03-15.") from None
