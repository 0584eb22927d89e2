"""One pair's ranking, as `ttp route` prints it and the service sends it."""

import logging
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow as pa

from ttp_pipeline.analysis.live.link_times import LiveTimes, judge_rows, parse_moment, read_rows
from ttp_pipeline.analysis.live.router import Router
from ttp_pipeline.analysis.records import Record
from ttp_pipeline.errors import InputError
from ttp_pipeline.study import Study

log = logging.getLogger(__name__)

_DECIMALS = {"time_s": 3, "live_share": 4, "mean_time_s": 3, "length_m": 1, "expected_s": 3, "age_s": 0}


class PlacedPath(Record):
    """A stored path under the current link times."""

    place: int
    """By `time_s`, from 1."""
    rank: int
    """Which path it is, as in `paths`."""
    time_s: float
    """Its time with every edge as it is now."""
    live_share: float
    """The share of its length that has a current time."""
    mean_time_s: float
    length_m: float
    edge_ids: list[int]
    expected_place: int
    """By `expected_s`, from 1."""
    expected_s: float
    """Its time as driven through the usual times plus the present excess, fading."""
    age_s: float | None
    """How long before the departure its oldest link time was measured."""


class PairRanking(Record):
    """A pair's stored paths by `place`, and how fresh the link times are."""

    month: str
    pair_id: str
    hour: int
    at: datetime
    """The departure."""
    live_links: int
    too_old_links: int
    """Links whose latest time is too far from the departure, and counts as missing."""
    newest_live_at: datetime | None
    paths: list[PlacedPath]


def rank_pair(router: Router, pair_id: str, hour: int, times: LiveTimes, at: datetime, max_age_s: float) -> PairRanking:
    """Rank one pair's paths for a departure at `at`."""
    require_solved(router, pair_id)
    paths = router.rank(
        times.times_s, hour=hour, unobserved=times.unobserved, at=at, measured_at=times.measured_at, max_age_s=max_age_s
    )[pair_id]
    rows = [
        asdict(path) | {name: round(s, n) for name, n in _DECIMALS.items() if (s := getattr(path, name)) is not None}
        for path in paths
    ]
    by_expected = sorted(rows, key=lambda row: (row["expected_s"], row["rank"]))
    too_old = times.too_old(at, max_age_s)
    return PairRanking(
        month=router.month,
        pair_id=pair_id,
        hour=hour,
        at=at.astimezone(UTC),
        live_links=len(times.times_s) - too_old,
        too_old_links=too_old,
        newest_live_at=times.newest_at,
        paths=[
            PlacedPath(place=place, expected_place=by_expected.index(row) + 1, **row)
            for place, row in enumerate(rows, 1)
        ],
    )


def rank_by_file(
    study: Study, router: Router, pair_id: str, hour: int, live: Path, at: str | None, max_age_s: float
) -> pa.Table:
    """The pair's paths, fastest first. What became of the file's rows, and how fresh they are, is logged."""
    rows = read_rows(live, str(live), study.traffic.columns)
    zone, feed_zone = ZoneInfo(router.published.timezone), study.traffic.timezone or study.timezone
    asked = None if at is None else parse_moment(at, zone.key)
    times, outcomes = judge_rows(rows, router.links, str(live), feed_zone, rules=study.traffic, near=asked)
    departure = asked or times.newest_at or datetime.now(zone).replace(hour=hour, second=0, microsecond=0)
    ranking = rank_pair(router, pair_id, hour, times, departure, max_age_s)

    outcomes.update({"used": -ranking.too_old_links, "too old": ranking.too_old_links})
    counts = ", ".join(f"{outcome} {count:,}" for outcome, count in (+outcomes).most_common()) or "none"
    log.info("Paths of %s, %s, k = %d. Rows of %s: %s.", router.month, router.method, router.k, live, counts)
    undated = len(times.times_s) - len(times.measured_at)
    log.info(
        "Leaving %s.%s%s",
        f"{departure.astimezone(zone):%a %Y-%m-%d %H:%M}",
        f" The newest time is of {times.newest_at.astimezone(zone):%Y-%m-%d %H:%M}." if times.newest_at else "",
        f" {undated:,} rows have no `time`, and are taken as current." if undated else "",
    )
    if not any(path.live_share for path in ranking.paths):
        log.warning("%s covers none of these paths, so they are ranked by history alone.", live)
    return pa.Table.from_pylist([path.model_dump() for path in ranking.paths])


def require_solved(router: Router, pair_id: str) -> None:
    """Refuse a pair that the month lacks or skipped."""
    router.published.require("pair", pair_id, router.why_skipped)
    if why := router.why_skipped[pair_id]:
        raise InputError(
            f"{router.published.warehouse}: pair {pair_id!r} has no paths in {router.month}. It was skipped: {why}."
        )
