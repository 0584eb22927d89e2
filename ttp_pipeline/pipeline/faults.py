"""A run's faults and the errors of its estimates in sentences, for its summary and for `ttp check`."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ttp_pipeline.pipeline.account import Account
from ttp_pipeline.pipeline.run import Run
from ttp_pipeline.steps.measure.links import write_link_periods
from ttp_pipeline.steps.publish import write_run
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.storage.step_tables import EstimateTables, table_file
from ttp_pipeline.warehouse.views import open_unpublished

_KINDS = {
    "frozen": "frozen",
    "wild_reading": "with lone wild readings",
    "level_step": "with a step in level",
    "swapped_ids": "with swapped ids",
    "changed_id": "in a change of id",
    "silent": "silent for a time",
}


def faults_account(run: Run) -> Account:
    """For a run that has got as far as `estimate`.

    Only a trial is compared with the month before here. A real run's summary does that, from the measure step's tables.
    """
    estimated = EstimateTables(run.output("estimate"))
    with tempfile.TemporaryDirectory(prefix="ttp-faults-") as scratch:
        files = {}
        if run.trial:
            files["link_periods"] = write_link_periods(run.study, run.month, estimated.link_times, Path(scratch))
        with open_run(run, files, (), with_history=bool(run.trial)) as connection:
            facts = [("errors", sentence) for sentence in error_sentences(connection, run)] if run.trial else []
            faults = fault_sentences(connection, run)
    return Account("Faults and estimates", facts if faults else [("faults", "none found"), *facts], faults)


@contextmanager
def open_run(run: Run, files: Mapping[str, Path], names: Sequence[str], *, with_history: bool) -> Iterator[Connection]:
    """Open `link_faults`, `quality` and the named views on the estimate step's tables and these others."""
    estimated = EstimateTables(run.output("estimate"))
    with tempfile.TemporaryDirectory(prefix="ttp-run-") as scratch:
        runs = table_file(Path(scratch), "runs")
        write_run(runs, run.study, run_id=run.run_id, started_at=datetime.now(UTC), inputs={}, step_timings_s={})
        own = {**files, "runs": runs, "month_faults": estimated.month_faults, "quality": estimated.quality}
        read = ("link_faults", "quality", *names)
        with open_unpublished(run.study, run.month, own, read, with_history=with_history) as connection:
            yield connection


def fault_sentences(connection: Connection, run: Run) -> list[str]:
    """One for each fault of the whole feed, and one for each kind of the links' faults."""
    rows = execute(connection, "pipeline/faults", month=str(run.month), timezone=run.study.timezone)
    return [_sentence(**row) for row in rows.to_arrow_table().to_pylist()]


def error_sentences(connection: Connection, run: Run) -> list[str]:
    """What the estimate step measured on the test days, if it could."""
    errors = dict(execute(connection, "pipeline/estimate_errors", month=str(run.month)).fetchall())
    texts = {
        "single_readings": "Hidden readings were estimated {single_readings:.1%} off, or {whole_days:.1%} with the "
        "link's whole day hidden; its usual time is {usual_times:.1%} off.",
        "network": "The edges under a well-read link are {network:.1%} off its own mean, with a bias of "
        "{network_bias:+z.1%}.",
        "fastest_path_error": "On the journeys of held-back vehicles, the fastest path's time is "
        "{fastest_path_error:.1%} off, with a bias of {fastest_path_bias:+z.1%}.",
        "mean_spread": "One driver varies by {driver_spread:.0%} about a quarter hour's mean, and that mean by "
        "{mean_spread:.0%} from day to day. Reliability figures are of the mean.",
    }
    return [text.format_map(errors) for needed, text in texts.items() if needed in errors]


def _sentence(kind: str, is_set_aside: bool, links: int, faults: int, readings: int, example: dict[str, Any]) -> str:
    first, last = example["first"], example["last"]
    when = f"from {first:%Y-%m-%d} to {last:%Y-%m-%d}" if first.date() != last.date() else f"on {first:%Y-%m-%d}"
    if not links:
        others = f" That is the longest of {faults:,} such gaps in `link_faults`." * (faults > 1)
        return f"{when.capitalize()}, the feed {example['detail']}.{others}"
    fate = f"{readings:,} reading{'s' * (readings != 1)} {'set aside' if is_set_aside else 'doubted but kept'}"
    counted = f"{links:,} link{'s' * (links > 1)} {_KINDS.get(kind, kind.replace('_', ' '))}"
    return f"{counted}{f' ({fate})' * bool(readings)}: {example['link_id']!r} {example['detail']} {when}."
