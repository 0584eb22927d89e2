"""`[solve]`: what is solved, and which days train and test it."""

from datetime import date
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from ttp_pipeline.months import Month
from ttp_pipeline.study.day_types import Calendar
from ttp_pipeline.study.section import OneOrMany, Section

MAX_K = 50
_PAPERS_K = 5
_PLAIN_CALENDAR = Calendar()

Method = Literal["exact", "paper_exact", "top_picker", "k_variance", "y_moderate", "penalty", "mean_fastest"]
Split = Literal["train", "test"]
SPLITS: tuple[Split, ...] = ("train", "test")

_Item = TypeVar("_Item")


def _distinct(values: tuple[_Item, ...]) -> tuple[_Item, ...]:
    if not values:
        raise ValueError("give at least one value")
    return tuple(dict.fromkeys(values))


_Distinct = AfterValidator(_distinct)
_K = Annotated[int, Field(ge=1, le=MAX_K, strict=True)]
_Hour = Annotated[int, Field(ge=0, le=23, strict=True)]
_Day = Annotated[int, Field(ge=1, le=31, strict=True)]


class SolveSettings(Section):
    k: Annotated[tuple[_K, ...], OneOrMany, _Distinct] = (5,)
    """Paths per pair: a number or a list."""
    hours: Annotated[tuple[_Hour, ...], OneOrMany, _Distinct] = tuple(range(24))
    """Local hours."""
    methods: Annotated[tuple[Method, ...], OneOrMany, _Distinct] = (
        "exact",
        "top_picker",
        "k_variance",
        "y_moderate",
        "penalty",
        "mean_fastest",
    )
    """The methods that choose paths. `paper_exact` is the only other."""
    train_days: tuple[_Day, _Day] = (1, 15)
    """The first and last day of the month that choose the paths."""
    test_days: tuple[_Day, _Day] = (16, 31)
    """The first and last day that test them. The two ranges may not overlap."""
    day_types: Literal["all", "working", "weekdays", "weekends"] = "all"
    """`all`, `weekdays`, `weekends`, or `working`: weekdays that are not holidays."""
    journey_times: Literal["all", "best"] = "all"
    """`best` keeps only the best of the k in `journey_times`, for studies with very many pairs."""
    work_limit: int = Field(default=10_000_000_000, ge=0, le=10**18, strict=True)
    """Steps that a search may take for one pair, hour and k before it returns its best so far."""
    skip_outages: bool = Field(default=False, strict=True)
    """Leave out the instants at which the whole feed was silent."""

    @model_validator(mode="after")
    def _days_are_apart(self) -> Self:
        for key, (first, last) in (("train_days", self.train_days), ("test_days", self.test_days)):
            if first > last:
                raise ValueError(f"{key} is a first and a last day, so [{first}, {last}] runs backwards")
        if self.train_days[0] <= self.test_days[1] and self.test_days[0] <= self.train_days[1]:
            raise ValueError(
                f"train_days {list(self.train_days)} and test_days {list(self.test_days)} overlap, "
                "so the test would not be on unseen days"
            )
        return self

    def dates(self, month: Month, split: Split, calendar: Calendar = _PLAIN_CALENDAR) -> list[date]:
        """The local dates of `month` that belong to a split."""
        first, last = self.train_days if split == "train" else self.test_days
        days = [day for day in month.days if first <= day.day <= last]
        if self.day_types == "working":
            return [day for day in days if calendar.day_type(day) == "working"]
        is_kept = {"all": (False, True), "weekdays": (False,), "weekends": (True,)}[self.day_types]
        return [day for day in days if calendar.is_weekend(day) in is_kept]

    @property
    def main_method(self) -> Method:
        """The method to drive and to show when nobody names one."""
        return "exact" if "exact" in self.methods else self.methods[0]

    @property
    def main_k(self) -> int:
        """The k to drive and to show when nobody names one: the paper's, or else the largest."""
        return _PAPERS_K if _PAPERS_K in self.k else max(self.k)
