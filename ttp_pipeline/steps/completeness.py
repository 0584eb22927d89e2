"""Whether the publisher has delivered the whole of a month."""

import glob
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from ttp_pipeline.months import Month
from ttp_pipeline.sources.feeds import feed_format
from ttp_pipeline.storage.database import connect, execute, view_parquet
from ttp_pipeline.study import Study
from ttp_pipeline.warehouse.kinds import warehouse_at

# Detectors fail and feeds have outages, so no real month has everything.
_ENOUGH = Fraction(2, 3)


@dataclass(frozen=True)
class Shortfall:
    message: str
    has_most_days: bool
    """Whether an outage could explain it."""


def find_shortfall(study: Study, month: Month, readings: Path) -> Shortfall | None:
    """None if the month is whole: its days, its last day and its last period each have two thirds of the usual."""
    end, file_zone = month.end(study.timezone), study.traffic.timezone or feed_format(study).timezone or "UTC"
    with connect(study) as connection:
        view_parquet(connection, "readings", readings)
        bounds = {"start": month.start(study.timezone), "end": end, "file_ends": [min(end, month.end(file_zone))]}
        result = execute(connection, "completeness/month_end", timezone=study.timezone, **bounds)
        (seen,) = result.to_arrow_table().to_pylist()
    if not seen["days_with_readings"]:
        return Shortfall(f"{month} is not whole: no link has readings on the training days.", has_most_days=False)
    what = "vehicles" if study.traffic.format == "traces" else "links"
    checks = {
        "{} of {} days have readings": (seen["days_with_readings"], seen["days"]),
        "{} of the usual {} {} report on the last day": (seen["last_day_links"], seen["usual_last_day_links"]),
        "{} of the usual {} {} report in the last period": (
            seen["last_period_links"],
            seen["usual_last_period_links"],
        ),
    }
    lacks = [text.format(count, usual, what) for text, (count, usual) in checks.items() if count < _ENOUGH * usual]
    if not lacks:
        return None
    return Shortfall(
        f"{month} is not whole: {lacks[0]}, and the readings end at {seen['readings_end']:%Y-%m-%d %H:%M}.",
        has_most_days=seen["days_with_readings"] >= _ENOUGH * seen["days"],
    )


def find_loss(study: Study, month: Month, readings: Path, *, is_short: bool) -> str | None:
    """What the published month would lose to these readings: a third of its own or more, or any if they are short."""
    warehouse = warehouse_at(study.warehouse)
    if not (published := warehouse.month_files(month).get("link_times")):
        return None
    with connect(study) as connection:

        def observed(path: object) -> tuple[int, ...]:
            bound = {"path": glob.escape(str(path)), "timezone": study.timezone}
            return execute(connection, "completeness/observed", **bound).fetchall()[0]

        new, new_days = observed(readings)
        with warehouse.readable_from(connection):
            old, old_days = observed(published)
    if new >= (old if is_short else _ENOUGH * old):
        return None
    return (
        f"{month} is published with {old:,} readings on {old_days} days, and these files have only {new:,} on "
        f"{new_days} days."
    )
