"""What a run found, in a few lines."""

import logging
from dataclasses import dataclass
from typing import Any

import duckdb

from ttp_pipeline.errors import TtpError
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import faults
from ttp_pipeline.pipeline.run import Run
from ttp_pipeline.pipeline.steps import Sliced, month_tables
from ttp_pipeline.steps.slice import Coverage
from ttp_pipeline.storage.database import create_table, execute
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.warehouse.layout import CATALOG_FILE

log = logging.getLogger(__name__)

_READ = ("edges", "errors", "instants", "journey_reliability", "ttp_advice")
"""What `sql/pipeline` reads. Defining only these saves a part of a second."""


@dataclass(frozen=True)
class MethodError:
    """How much time one method's paths lost to the fastest path, as a mean over pairs and hours."""

    method: str
    k: int
    train_error_s: float
    test_error_s: float | None
    """None when the test days have no readings."""
    proved_share: float
    """The share of its answers that were proved optimal."""


@dataclass(frozen=True)
class BusiestHour:
    """Driven times on working days, at the hour when journeys are furthest from free flow."""

    hour: int
    mean_s: float
    p95_s: float
    """Like every mean and percentile here, it describes the month that was run, on the best of the k paths."""
    worst_name: str
    """The journey whose 95th percentile was furthest over its mean then."""
    worst_mean_s: float
    worst_p95_s: float


@dataclass(frozen=True)
class MonthAdvice:
    """For working days of the month ahead, as on the report's first screen."""

    hour: int
    """The one in which the average journey needs most time."""
    typical_s: float
    allow_s: float
    is_cautious: bool
    """Whether there was no earlier advice to learn from."""
    thin_journeys: int
    worst_name: str
    """The journey that needs the most slack at any hour. Those with few readings come last."""
    worst_hour: int
    worst_typical_s: float
    worst_allow_s: float

    def __str__(self) -> str:
        thin = f" Journeys with few readings then: {self.thin_journeys:,}." if self.thin_journeys else ""
        return (
            f"On working days next month, allow {_duration(self.allow_s)} for the average journey at "
            f"{self.hour:02d}:00, to be on time 19 times in 20. It typically takes {_duration(self.typical_s)}.{thin}\n"
            f"{self.worst_name} at {self.worst_hour:02d}:00 needs the most slack: it takes "
            f"{_duration(self.worst_typical_s)}, so allow {_duration(self.worst_allow_s)}."
        ) + "\nThis advice is cautious, because there is no earlier month's advice to learn from." * self.is_cautious


@dataclass(frozen=True)
class AdviceCheck:
    """How the advice of the month before fared in this one: on working days, or else on the commonest day type."""

    day_type: str
    departures: int
    on_time_share: float

    def __str__(self) -> str:
        days = {"working": "working days", "weekend": "weekends", "holiday": "holidays"}[self.day_type]
        return f"Last month's advice was enough {self.on_time_share:.0%} of the time on {days}; it aims for 95%."


@dataclass(frozen=True)
class Summary:
    """What a run published. Printing it gives the text that `ttp run` shows."""

    study_name: str
    month: Month
    warehouse: StoragePath
    coverage: Coverage
    pairs: int
    solved_pairs: int
    measured_share: float | None
    """The mean share of a path's length on measured roads."""
    test_instants: int
    test_outages: int
    errors: list[MethodError]
    busiest_hour: BusiestHour | None = None
    """None when no journey has enough observed departures on working days."""
    main_error: MethodError | None = None
    """The one of `errors` with the study's main method and k."""
    advice: MonthAdvice | None = None
    """None when no journey was driven on a working day."""
    advice_check: AdviceCheck | None = None
    """None unless the month before is published, with some of the same journeys."""
    faults: tuple[str, ...] = ()
    """What `link_faults` holds, in sentences."""
    estimate_errors: tuple[str, ...] = ()
    """How far off the run's estimates were, in sentences."""

    def brief(self) -> str:
        """The month in a few sentences, for a planner."""
        lines = [
            f"{self.study_name}, {self.month}: paths found for {self.solved_pairs:,} of {self.pairs:,} journeys, "
            f"with {self.coverage.observed_share:.0%} of the link times observed."
        ]
        lines += [f"  {sentence}" for sentence in (*self._advice(), *self.faults)]
        if (main := self.main_error) and main.test_error_s is not None:
            single = [each.test_error_s for each in self.errors if each.method == "mean_fastest" and each.k == main.k]
            against = f", against {_duration(single[0])} on one path" if main.k > 1 and single and single[0] else ""
            paths = f"the best of {main.k} paths" if main.k > 1 else "the chosen path"
            lines.append(
                f"  On unseen days {paths} lost {_duration(main.test_error_s)} a trip to the fastest possible{against}."
            )
        return "\n".join(lines)

    def __str__(self) -> str:
        coverage = self.coverage
        lines = [
            f"{self.study_name}, {self.month}",
            f"  Links matched   {coverage.matched_links:,} of {coverage.links:,}"
            f" ({coverage.measured_links:,} with readings on the training days)",
            f"  Times observed  {coverage.observed_share:.1%}",
            f"  Pairs solved    {self.solved_pairs:,} of {self.pairs:,}",
        ]
        if self.measured_share is not None:
            lines[-1] += f" ({self.measured_share:.0%} of their paths' length is measured)"
        if self.test_outages:
            lines.append(
                f"  Feed outages    {self.test_outages:,} of {self.test_instants:,} test instants are wholly filled,"
                " which flatters every method; solve.skip_outages leaves them out"
            )
        for label, sentences in (("Faults", self.faults), ("Estimates", self.estimate_errors)):
            lines += [f"  {'' if place else label:<16}{sentence}" for place, sentence in enumerate(sentences)]
        if advice := self._advice():
            lines += ["", *(f"  {sentence}" for sentence in advice)]
        if self.errors:
            lines += ["", "  Method          k  Test error  Training error  Proved optimal"]
            lines += [_error_line(error) for error in self.errors]
        return "\n".join([*lines, "", f"  Tables  {self.warehouse}", f"  Views   {self.warehouse / CATALOG_FILE}"])

    def _advice(self) -> list[str]:
        return [line for part in (self.advice, self.advice_check) if part for line in str(part).splitlines()]


def summarise(run: Run) -> Summary:
    """Read the figures from a measured run's own files, which no other run can replace, and from earlier months."""
    try:
        return _summarise(run, with_history=True)
    except (duckdb.Error, TtpError) as error:
        # A damaged month must not stop later ones from being published.
        summary = _summarise(run, with_history=False)
        log.warning("%s: this summary's advice leaves out earlier months, which cannot be read. %s", run.month, error)
        return summary


def _summarise(run: Run, *, with_history: bool) -> Summary:
    study, month = run.study, str(run.month)
    with faults.open_run(run, month_tables(run), _READ, with_history=with_history) as connection:

        def rows(name: str) -> list[dict[str, Any]]:
            return list(execute(connection, f"pipeline/{name}", month=month).to_arrow_table().to_pylist())

        create_table(connection, "advised", "figures/advised", first=str(run.month.shifted(-1)), last=month)
        create_table(connection, "road_names", "traffic/road_names", month=month)
        create_table(connection, "pair_names", "figures/pair_names", month=month)
        (totals,), errors = rows("totals"), [MethodError(**row) for row in rows("method_errors")]
        busiest, advice, checked = rows("working_days"), rows("advice"), rows("advice_check")
        found, off = faults.fault_sentences(connection, run), faults.error_sentences(connection, run)
    main = study.solve.main_method, study.solve.main_k
    return Summary(
        study.name,
        run.month,
        study.warehouse,
        run.recall("slice", Sliced).coverage,
        **totals,
        errors=errors,
        busiest_hour=BusiestHour(**busiest[0]) if busiest else None,
        main_error=next((error for error in errors if (error.method, error.k) == main), None),
        advice=MonthAdvice(**advice[0]) if advice else None,
        advice_check=AdviceCheck(**checked[0]) if checked else None,
        faults=tuple(found),
        estimate_errors=tuple(off),
    )


def _duration(time_s: float) -> str:
    return f"{time_s:.1f} s" if time_s < 60 else f"{time_s / 60:.{1 if time_s < 6000 else 0}f} min"


def _error_line(error: MethodError) -> str:
    test = "no test days" if error.test_error_s is None else f"{error.test_error_s:.2f} s"
    return f"  {error.method:<14}{error.k:>3}{test:>12}{error.train_error_s:>14.2f} s{error.proved_share:>16.1%}"
