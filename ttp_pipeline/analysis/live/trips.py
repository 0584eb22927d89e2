"""Any trip at any hour under the current link times, and the roads that are jammed."""

from collections.abc import Iterable
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from ttp_pipeline.analysis.live.link_times import LiveTimes
from ttp_pipeline.analysis.live.router import Router
from ttp_pipeline.analysis.records import Record
from ttp_pipeline.analysis.trip import Planner
from ttp_pipeline.analysis.trip.answer import ClosedRoad, End, Line
from ttp_pipeline.analysis.trip.points import Where
from ttp_pipeline.traffic import QUARTER_HOUR_S, drive

JAM_RATIO = 1.5
JAM_DELAY_S = 20
"""A link is jammed if it takes that many times its usual time, and at least this much longer."""
_MOST_JAMS = 200


class LiveAnswer(Record):
    """How fresh the link times behind an answer are."""

    month: str
    at: datetime
    """The departure."""
    live_links: int
    too_old_links: int
    """Links whose latest time is too far from the departure, and counts as missing."""
    newest_live_at: datetime | None


class LivePath(Record):
    """One way to make a trip, under the current link times."""

    place: int
    """By `expected_s`, from 1."""
    label: str | None
    """The road that sets it apart from the other paths."""
    is_detour: bool
    """It is the fastest under the live times, and none of the k paths that the month chose."""
    expected_s: float
    """Its time as driven through the usual times plus the present excess, fading."""
    time_s: float
    """Its time with every edge as it is now, or as usual where nothing is known."""
    usual_s: float
    """Its time as driven through the usual times alone."""
    live_share: float
    """The share of its length that has a current time."""
    age_s: float | None
    """How long before the departure its oldest link time was measured."""
    length_m: float
    edge_ids: list[int]
    geometry: Line


class LiveTrip(LiveAnswer):
    """The paths between two points, best first."""

    hour: int
    """The local hour whose paths these are: the departure's, or the nearest that the month has times for."""
    origin: End
    destination: End
    closed: list[ClosedRoad]
    paths: list[LivePath]


class Jam(Record):
    """A link that is far slower than is usual for the time and kind of day."""

    link_id: str
    road: str | None
    time_s: float
    usual_s: float
    age_s: float | None
    geometry: Line


class Jams(LiveAnswer):
    """The jammed links, the longest delay first."""

    count: int
    jams: list[Jam]
    """Up to 200 of them."""


def rank_trip(
    planner: Planner,
    router: Router,
    origin: Where,
    destination: Where,
    times: LiveTimes,
    at: datetime,
    max_age_s: float,
    *,
    k: int | None = None,
    close: Iterable[str] = (),
    close_at: Iterable[Where] = (),
    work_limit: int | None = None,
) -> LiveTrip:
    """Rank the month's k paths for the hour of `at`, and the paths that are fastest under `times`."""
    hour = at.astimezone(ZoneInfo(router.published.timezone)).hour
    view = router._forecast(times.times_s, times.unobserved, times.measured_at, at, max_age_s)
    now_s = np.where(np.isnan(view.live_s), view.usual_s[:, 0], view.live_s)
    found = planner._candidates(
        origin,
        destination,
        hour,
        np.column_stack([now_s, view.expected_s[:, :2]]),
        k=k,
        close=close,
        close_at=close_at,
        work_limit=work_limit,
    )
    legs, leave_s = found.legs, at.timestamp() % QUARTER_HOUR_S
    lengths_m = legs.total_lengths_m()
    figures = {
        "expected_s": drive(legs, view.expected_s, leave_s)[0][:, 0].round(3),
        "time_s": (legs.matrix(len(now_s)) @ now_s).round(3),
        "usual_s": drive(legs, view.usual_s, leave_s)[0][:, 0].round(3),
        "live_share": (legs.matrix(len(now_s), legs.lengths_m) @ ~np.isnan(view.live_s) / lengths_m).round(4),
        "length_m": lengths_m.round(1),
    }
    oldest_s = np.fmin.reduceat(view.measured_s[legs.rows], legs.first[:-1])
    paths = [
        LivePath(
            place=place,
            label=found.labels[path],
            is_detour=path >= found.chosen_count,
            age_s=_age_s(at, oldest_s[path]),
            edge_ids=found.edge_ids[path],
            geometry=found.lines[path],
            **{name: each[path] for name, each in figures.items()},
        )
        for place, path in enumerate(figures["expected_s"].argsort(kind="stable").tolist(), 1)
    ]
    return LiveTrip(
        **_freshness(router, times, at, max_age_s).model_dump(),
        hour=found.hour,
        origin=found.origin,
        destination=found.destination,
        closed=found.closed,
        paths=paths,
    )


def find_jams(planner: Planner, router: Router, times: LiveTimes, at: datetime, max_age_s: float) -> Jams:
    """The links whose observed time in `times` is well over their usual time at `at`."""
    observed_s = {link_id: time_s for link_id, time_s in times.times_s.items() if link_id not in times.unobserved}
    view = router._forecast(observed_s, (), times.measured_at, at, max_age_s)
    live_s, usual_s = view.live_s[: len(view.link_ids)], view.usual_s[: len(view.link_ids), 0]
    jammed = np.flatnonzero((live_s >= JAM_RATIO * usual_s) & (live_s >= usual_s + JAM_DELAY_S))
    jams = []
    for row in jammed[(usual_s - live_s)[jammed].argsort(kind="stable")][:_MOST_JAMS]:
        link = planner.link(view.link_ids[row])
        jams.append(
            Jam(
                link_id=view.link_ids[row],
                road=link.road,
                time_s=live_s[row].round(1),
                usual_s=usual_s[row].round(1),
                age_s=_age_s(at, view.measured_s[row]),
                geometry=link.lines[0],
            )
        )
    return Jams(**_freshness(router, times, at, max_age_s).model_dump(), count=len(jammed), jams=jams)


def _freshness(router: Router, times: LiveTimes, at: datetime, max_age_s: float) -> LiveAnswer:
    too_old = times.too_old(at, max_age_s)
    return LiveAnswer(
        month=router.month,
        at=at.astimezone(UTC),
        live_links=len(times.times_s) - too_old,
        too_old_links=too_old,
        newest_live_at=times.newest_at,
    )


def _age_s(at: datetime, measured_s: float) -> float | None:
    return None if np.isnan(measured_s) else max(round(at.timestamp() - measured_s), 0)
