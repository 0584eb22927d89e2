"""The service's questions with their limits, and the answers that only it gives."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt

from ttp_pipeline.analysis.records import Record
from ttp_pipeline.analysis.trip.answer import Place, StoredPair
from ttp_pipeline.analysis.trip.reach.finder import MAX_MINUTES
from ttp_pipeline.study.day_types import DayType
from ttp_pipeline.study.solve import Method

MAX_K = 10
MAX_CLOSED = 20
MAX_WORK = 1_000_000_000
"""Of one solve, in the steps of `solve.work_limit`."""

_Text = Annotated[str, Field(min_length=1, max_length=300)]
_Hour = Annotated[int, Field(ge=0, le=23)]


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    month: _Text | None = Field(None, exclude=True)
    """A published month, as YYYY-MM. By default the one that the service follows."""


class _EndsQuestion(Question):
    origin: _Text = Field(alias="from")
    """LON,LAT, or the name of a street or place."""
    destination: _Text = Field(alias="to")
    """LON,LAT, or the name of a street or place."""
    k: Annotated[int, Field(ge=1, le=MAX_K)] | None = None
    close: Annotated[list[_Text], Field(max_length=MAX_CLOSED)] = []
    """Links to take out."""
    close_at: Annotated[list[_Text], Field(max_length=MAX_CLOSED)] = []
    """Points, as LON,LAT, at which the nearest road is closed both ways."""


class TripQuestion(_EndsQuestion):
    hour: _Hour
    """The local hour of departure."""
    method: Method | None = None
    arrive_by: _Text | None = None
    """A local time as HH:MM. The answer then says when to leave on a day of `day_type`."""
    day_type: DayType = "working"


class ReachQuestion(Question):
    origin: _Text = Field(alias="from")
    """LON,LAT, or the name of a street or place."""
    hour: _Hour
    """The local hour of departure."""
    minutes: Annotated[float, Field(gt=0, le=MAX_MINUTES)]
    on_time: Annotated[float, Field(gt=0, lt=1)] = 0.95
    day_type: DayType = "working"


class MomentQuestion(Question):
    at: _Text | None = None
    """The departure in ISO 8601, local to the study unless it has an offset. By default now."""


class LiveTripQuestion(MomentQuestion, _EndsQuestion):
    pass


class RoadQuestion(Question):
    at: _Text
    """LON,LAT."""


class NameQuestion(Question):
    name: _Text
    """All or part of a name. Case and accents do not matter."""


class PairsQuestion(Question):
    offset: Annotated[int, Field(ge=0, le=10**9)] = 0
    limit: Annotated[int, Field(ge=1, le=1000)] = 1000


class PathsQuestion(Question):
    pair: _Text
    hour: _Hour


class RankingQuestion(MomentQuestion):
    pair: _Text
    hour: _Hour | None = None
    """Whose paths are ranked. By default the local hour of `at`."""


class LinkTime(BaseModel):
    """One link's current time or speed."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    link_id: _Text | StrictInt
    travel_time_s: float | None = None
    speed_kph: float | None = None
    samples: float | None = None
    """0 means that nothing was measured."""
    is_observed: StrictBool | None = None
    """False marks an estimate."""
    time: Annotated[str, Field(max_length=64)] | None = None
    """When it was measured, in ISO 8601. By default the time of the upload."""


class Uploaded(Record):
    rows: dict[str, int]
    """What became of the rows. Each is counted once."""


class Pairs(Record):
    count: int
    pairs: list[StoredPair]


class Health(Record):
    status: Literal["ok", "behind"]
    """`behind` when the warehouse cannot be read, so that a newer month would be missed."""
    problem: str | None
    month: str
    run_id: str
    published_at: datetime
    live_links: int
    """How many links have a time that is not too old."""
    newest_live_at: datetime | None


class MonthFacts(Record):
    study: str
    month: str
    run_id: str
    months: list[str]
    """Those that a request may name."""
    timezone: str
    hours: list[int]
    day_types: list[str]
    method: str
    k: int


class Refusal(Record):
    detail: str
    name_given: str | None = None
    """A name that fits several places."""
    matches: list[Place] = Field(default_factory=list)
    """Those places."""
