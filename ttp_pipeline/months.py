"""Calendar months, and the file names that contain them."""

import calendar
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from ttp_pipeline.errors import InputError

# Not calendar.month_abbr, which follows the machine's locale.
_ABBREVIATIONS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_PLACEHOLDERS = ("{year}", "{month}", "{MONYY}")


@dataclass(frozen=True, order=True)
class Month:
    """A calendar month. It becomes a span of time only together with a zone."""

    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Month":
        """Read `text` such as `2014-03`."""
        found = re.fullmatch(r"([12][0-9]{3})-(0[1-9]|1[0-2])", text.strip())
        if found is None:
            raise InputError(f"{text!r} is not a month. Write it as YYYY-MM, such as 2014-03.")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.year:04d}-{self.number:02d}"

    def shifted(self, months: int) -> "Month":
        """The month that is this many `months` later."""
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    @property
    def days(self) -> list[date]:
        """Every date of the month, in order."""
        count = calendar.monthrange(self.year, self.number)[1]
        return [date(self.year, self.number, day) for day in range(1, count + 1)]

    def start(self, timezone: str) -> datetime:
        """The month's first midnight in the IANA zone `timezone`, in UTC."""
        return datetime(self.year, self.number, 1, tzinfo=ZoneInfo(timezone)).astimezone(UTC)

    def end(self, timezone: str) -> datetime:
        """The first moment after the month in `timezone`, in UTC."""
        return self.shifted(1).start(timezone)

    def fill(self, pattern: str) -> str:
        """Replace `{year}`, `{month}` and `{MONYY}` in `pattern`. Other braces stay as they are."""
        values = (f"{self.year:04d}", f"{self.number:02d}", f"{_ABBREVIATIONS[self.number - 1]}{self.year % 100:02d}")
        for placeholder, value in zip(_PLACEHOLDERS, values, strict=True):
            pattern = pattern.replace(placeholder, value)
        return pattern


def names_a_month(pattern: str) -> bool:
    """Whether a file pattern changes with the month."""
    return any(placeholder in pattern for placeholder in _PLACEHOLDERS)


def parse_months(text: str) -> list[Month]:
    """Read `2014-03` or the inclusive range `2014-03..2014-05`."""
    first_text, dots, last_text = text.partition("..")
    first = Month.parse(first_text)
    last = Month.parse(last_text) if dots else first
    if last < first:
        raise InputError(f"The range {text!r} runs backwards. Write {last}..{first}.")
    count = (last.year - first.year) * 12 + last.number - first.number + 1
    return [first.shifted(offset) for offset in range(count)]
