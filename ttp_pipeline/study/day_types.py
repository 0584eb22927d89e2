"""`holidays` and `weekend`: the one calendar, which says which dates are working days, weekends and holidays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Annotated, Literal, Self, get_args

import holidays
import pytz
from pydantic import AfterValidator, BeforeValidator

DayType = Literal["working", "weekend", "holiday"]
DAY_TYPES: tuple[DayType, ...] = ("working", "weekend", "holiday")
_DayName = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
Weekday = Annotated[_DayName, BeforeValidator(lambda name: name.strip().title() if isinstance(name, str) else name)]

_USUAL_WEEKEND = ("Saturday", "Sunday")
# The library has Hong Kong's statutory rest day, Sunday alone. Its offices and schools close on Saturday too.
_WEEKENDS = {"HK": _USUAL_WEEKEND}


@dataclass(frozen=True)
class Calendar:
    """The holidays and weekend of a country or region, such as `DK` or `GB-ENG`. With none, no day is a holiday."""

    region: str | None = None
    weekend: tuple[str, ...] | None = None
    """The names of its days, if they are not the region's."""

    @classmethod
    def of(cls, region: str | None, timezone: str, weekend: Sequence[str] | None = None) -> Self:
        """The calendar of `region`, or else of the country of `timezone`. `weekend` replaces its weekend's days."""
        return cls(region or _country_of(timezone), None if weekend is None else tuple(weekend))

    def holiday(self, day: date) -> str | None:
        """The name of the holiday on `day`, if there is one."""
        if not self.region:
            return None
        # Swedish law counts every Sunday, which a planner calls a weekend.
        names = [name for name in _holidays(self.region).get_list(day) if name != "Sunday"]
        if self.region.startswith("US-") and day not in _holidays("US"):
            # Most of a state's own days close only its offices.
            names = [name for name in names if re.search("Thanksgiving|Christmas", name)]
        return "; ".join(names) or None

    def is_weekend(self, day: date) -> bool:
        """Whether `day` is in the weekend, and is not worked to make up for a day off."""
        known = _holidays(self.region) if self.region else None
        if known is not None and day not in known and known.is_weekend(day) and known.is_working_day(day):
            return False
        names = _WEEKENDS.get(self.region or "") if self.weekend is None else self.weekend
        if names is None and known is not None:
            return known.is_weekend(day)
        return get_args(_DayName)[day.weekday()] in (_USUAL_WEEKEND if names is None else names)

    def day_type(self, day: date) -> DayType:
        """The kind of `day`. A holiday is `holiday` on any day of the week."""
        return "holiday" if self.holiday(day) else "weekend" if self.is_weekend(day) else "working"


@cache
def _holidays(region: str) -> holidays.HolidayBase:
    country, _, subdivision = region.partition("-")
    usual = holidays.country_holidays(country)
    # Left to the library, names would follow the machine's locale.
    language = "en_US" if "en_US" in usual.supported_languages else usual.default_language
    return holidays.country_holidays(country, subdivision or None, language=language)


@cache
def _country_of(timezone: str) -> str | None:
    countries = [country for country, zones in pytz.country_timezones.items() if timezone in zones]
    if not countries:
        # An older name, such as US/Pacific, is a link to a zone that has a country.
        links = (files("tzdata") / "zoneinfo" / "tzdata.zi").read_text(encoding="utf-8")
        link = re.search(rf"^L (\S+) {re.escape(timezone)}$", links, re.MULTILINE)
        # Names such as CET and EST are rules that many countries share.
        return _country_of(link[1]) if link and not re.fullmatch(r"[A-Z]{2}T(\d[A-Z]{3})?", timezone) else None
    return countries[0] if len(countries) == 1 and hasattr(holidays, countries[0]) else None


def _known_region(region: str) -> str:
    country, dash, subdivision = region.strip().upper().partition("-")
    if len(country) != 2 or not hasattr(holidays, country):
        raise ValueError(f"{region!r} is not a country with known holidays. Use an ISO code such as DK or GB-ENG")
    known = {code.upper(): code for code in holidays.country_holidays(country).subdivisions}
    if dash and subdivision not in known:
        raise ValueError(f"{country} has no region {subdivision!r}. It has: {', '.join(known.values()) or 'none'}")
    return f"{country}-{known[subdivision]}" if dash else country


HolidayRegion = Annotated[str, AfterValidator(_known_region)]
