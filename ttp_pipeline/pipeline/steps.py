"""Each step of a month, from the work files of the steps before it to its own. Any of them is safe to run again."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path
from typing import Literal

from ttp_pipeline.errors import InputError
from ttp_pipeline.network.pairs import check_pairs_file
from ttp_pipeline.pipeline import account
from ttp_pipeline.pipeline.batches import Batch, plan_batches, solvable_pairs, solve_part
from ttp_pipeline.pipeline.faults import faults_account
from ttp_pipeline.pipeline.inputs import NetworkInputs, pull_network
from ttp_pipeline.pipeline.run import Run, discard
from ttp_pipeline.sources.corridors import read_corridors
from ttp_pipeline.sources.demand import read_demand
from ttp_pipeline.steps.clean import clean_readings, needs_matched_lengths, write_readings
from ttp_pipeline.steps.clean.fixes import clean_fixes
from ttp_pipeline.steps.conflate import match_corridors
from ttp_pipeline.steps.estimate import estimate_month
from ttp_pipeline.steps.estimate.traces import estimate_from_traces
from ttp_pipeline.steps.measure import measure_batch, measure_month
from ttp_pipeline.steps.publish import check_replaceable, publish_month, write_run
from ttp_pipeline.steps.pull import pull_feed, pull_file
from ttp_pipeline.steps.slice import Coverage, slice_month, slice_planning
from ttp_pipeline.storage.cache import fetch_entry, fingerprint, prune
from ttp_pipeline.storage.files import FeedFiles, SourceFile
from ttp_pipeline.storage.quality import join_quality
from ttp_pipeline.storage.step_tables import (
    ConflationTables,
    CorridorTables,
    EstimateTables,
    ReadingTables,
    SliceTables,
    SolveTables,
    StepTables,
    table_file,
)
from ttp_pipeline.storage.work_store import sweep_abandoned
from ttp_pipeline.study import Study
from ttp_pipeline.warehouse.kinds import warehouse_at


@dataclass(frozen=True)
class Pulled:
    started_at: datetime
    settings_hash: str
    feed: FeedFiles
    network: NetworkInputs
    pairs_file: SourceFile | None
    most_pairs: int
    corridors_file: SourceFile | None = None
    demand_file: SourceFile | None = None


@dataclass(frozen=True)
class Cached:
    folder: Path


@dataclass(frozen=True)
class Sliced:
    coverage: Coverage
    batches: list[Batch]


def pull(run: Run) -> FeedFiles:
    """Fetch every input, and refuse what can be refused before the long steps. Returns the feed's files as found."""
    study, started_at = run.study, datetime.now(UTC)
    discard(run)
    with run.step("pull") as out:
        check_replaceable(study, run.month)
        if not run.trial:
            warehouse_at(study.warehouse).prepare_to_write()
            sweep_abandoned(study.work_folder)
        pairs_file = pull_file(study, study.pairs.listed) if study.pairs.listed else None
        most_pairs = check_pairs_file(pairs_file, study.pairs) or study.pairs.random
        corridors_file = _pull_checked(study, study.corridors.file, read_corridors)
        demand_file = _pull_checked(study, study.demand.file, read_demand)
        feed = pull_feed(study, run.month)
        network = pull_network(study, feed.links, out, run.month, on_links=lambda read: run.report(account.links(read)))
        pulled = Pulled(started_at, fingerprint(study.result_settings()), feed, network, pairs_file, most_pairs)
        pulled = replace(pulled, corridors_file=corridors_file, demand_file=demand_file)
        run.remember("pull", _carried(run, pulled))
    return feed


def clean(run: Run) -> None:
    """Check the readings, and average them by link and 15 minutes."""
    study, pulled = run.caching_study, _pulled(run, "inputs", "readings")
    with run.step("clean") as folder:
        out = ReadingTables(folder)
        if study.traffic.format == "traces":
            # Fixes are personal data, so they stay out of the cache and go with the run's work files.
            found = clean_fixes(study, run.month, pulled.feed, out)
            run.report(account.fixes(study, run.month, found))
            found.refuse_unusable()
            run.remember("clean", Cached(folder))
            return
        links, link_matches = pulled.network.links, None
        try:
            if needs_matched_lengths(study, pulled.feed, links):
                with run.step("conflate", 0):
                    link_matches = pulled.network.conflated(study).link_matches
        except InputError:
            if run.trial:
                # A wrong map should not hide whether the readings can be read.
                with suppress(InputError):
                    write_readings(study, run.month, pulled.feed, links, None, out)
                    run.report(account.readings(study, run.month, links, out))
            raise
        if run.trial:
            # The cache keeps nothing of readings that are refused, and their account matters most.
            findings = write_readings(study, run.month, pulled.feed, links, link_matches, out)
            run.report(account.readings(study, run.month, links, out))
            findings.refuse_unusable(run.month)
            run.remember("clean", Cached(folder))
        else:
            cleaned = clean_readings(study, run.month, pulled.feed, links, link_matches)
            run.report(account.readings(study, run.month, links, cleaned))
            run.remember("clean", Cached(cleaned.folder))


def conflate(run: Run) -> None:
    """Match the links and the corridors to the map's directed edges."""
    study, pulled = run.caching_study, _pulled(run, "inputs")
    with run.step("conflate") as out:
        conflation = pulled.network.conflated(study)
        shutil.copy(conflation.osm_segments, out)
        if pulled.corridors_file:
            matched = match_corridors(study, pulled.corridors_file, pulled.network.map_file, conflation, run.month)
            shutil.copytree(matched.folder, out, dirs_exist_ok=True)
        run.remember("conflate", Cached(conflation.folder))


def estimate(run: Run) -> None:
    """Set faulty readings aside, fill the gaps, and lay the links' times on the edges."""
    map_file = _pulled(run).network.map_file
    cleaned, conflation = cleaned_tables(run), _conflation(run)
    with run.step("estimate") as folder:
        out = EstimateTables(folder)
        if run.study.traffic.format == "traces":
            estimate_from_traces(run.caching_study, run.month, cleaned, conflation, out)
            run.report(account.matched_fixes(map_file, out))
        else:
            run.report(account.network(run.caching_study, map_file, cleaned, conflation))
            estimate_month(run.caching_study, run.month, cleaned, conflation, out)
    run.report(faults_account(run))


def slice_windows(run: Run) -> list[Batch]:
    """Apply the gate, cut a window per hour, place the pairs and deal them into batches."""
    study, pulled = run.caching_study, _pulled(run, "inputs")
    estimated, conflation = EstimateTables(run.output("estimate")), _conflation(run)
    with run.step("slice") as folder:
        out = SliceTables(folder)
        coverage = slice_month(study, run.month, estimated, conflation, out, pulled.pairs_file)
        solvable = len(solvable_pairs(out))
        run.report(account.coverage(coverage))
        run.report(account.pairs(pulled.pairs_file, solvable, out))
        slice_planning(study, CorridorTables(run.output("conflate")), pulled.corridors_file, pulled.demand_file, out)
        batches = plan_batches(solvable, study.resources)
        run.remember("slice", Sliced(coverage, batches))
    return batches


def most_batches(run: Run) -> int:
    """How many batches there will be if every pair can be solved. It is known from `pull` on."""
    return len(plan_batches(_pulled(run).most_pairs, run.study.resources))


def solve_batch(run: Run, index: int, advance: Callable[[float], None] | None = None) -> None:
    """Choose one batch's paths for every hour, method and k, and measure them. `advance` is told of pairs done."""
    _pulled(run)
    batch, sliced = run.recall("slice", Sliced).batches[index], SliceTables(run.output("slice"))
    with run.step("solve", index) as solved:
        solve_part(run.study, sliced, batch, solved, advance)
    with run.step("measure", index) as out:
        measure_batch(run.study, sliced=sliced, solved=SolveTables(solved), pairs_before=batch.start, out=out)


def measure(run: Run) -> None:
    """Join the batches' errors, journeys and reliability, and measure the links and the corridors."""
    study, pulled, sliced = run.study, _pulled(run), SliceTables(run.output("slice"))
    measured = [run.output("measure", batch.index) for batch in run.recall("slice", Sliced).batches]
    with run.step("measure") as out:
        measure_month(
            study,
            run.month,
            estimated=EstimateTables(run.output("estimate")),
            links=pulled.network.links,
            sliced=sliced,
            batches=measured,
            out=out,
        )


def publish(run: Run) -> None:
    """Make this run's tables the month's results, all at once."""
    study, pulled = run.study, _pulled(run)
    counted = (
        run.output("pull"),
        cleaned_folder(run),
        _conflation(run).folder,
        run.output("estimate"),
        run.output("slice"),
    )
    tables = month_tables(run)
    with run.step("publish") as out:
        join_quality(StepTables(out).quality, [StepTables(folder).quality for folder in counted])
        write_run(
            table_file(out, "runs"),
            study,
            run_id=run.run_id,
            started_at=pulled.started_at,
            inputs=_inputs_by_role(pulled, hides_names=study.traffic.format == "traces"),
            step_timings_s=run.step_timings_s(),
        )
        publish_month(study, run.month, tables | StepTables(out).written(), out)
        for shelf in study.cache_folder.glob("*/"):
            # A download may be the only copy left of its file.
            if shelf.name != "downloads":
                prune(shelf)


def cleaned_folder(run: Run) -> Path:
    """The clean step's result, on this machine. It holds `readings.parquet`."""
    return _cached(run, "clean")


def cleaned_tables(run: Run) -> ReadingTables:
    """The tables of `cleaned_folder`."""
    return ReadingTables(cleaned_folder(run))


def month_tables(run: Run) -> dict[str, Path]:
    """A measured run's files by table, each from the last step that writes it."""
    steps = (StepTables(run.output(step)) for step in ("conflate", "estimate", "slice", "measure"))
    return {table: path for step in steps for table, path in step.written().items()}


def solve(run: Run) -> None:
    """Solve every batch in this process."""
    for batch in run.recall("slice", Sliced).batches:
        solve_batch(run, batch.index)


STEPS: dict[str, Callable[[Run], object]] = {
    "pull": pull,
    "clean": clean,
    "conflate": conflate,
    "estimate": estimate,
    "slice": slice_windows,
    "solve": solve,
    "measure": measure,
    "publish": publish,
}
"""The steps of a month, in order."""


def steps_before(name: str) -> dict[str, Callable[[Run], object]]:
    """The steps that must have finished before the named one starts, in order."""
    return dict(takewhile(lambda step: step[0] != name, STEPS.items()))


def _pull_checked(study: Study, location: str | None, read: Callable[[SourceFile], object]) -> SourceFile | None:
    """A small table that the study may name, read once now so that a fault in it is found before the long steps."""
    if location is None:
        return None
    read(file := pull_file(study, location))
    return file


def _pulled(run: Run, *needed: Literal["inputs", "readings"]) -> Pulled:
    """The pull step's record, with the `needed` files on this machine. `inputs` are all but the readings."""
    pulled = run.recall("pull", Pulled)
    # Under Airflow each task loads the study afresh, so an edit could otherwise mix two studies in one month.
    if pulled.settings_hash != fingerprint(run.study.result_settings()):
        raise InputError(f"{run.study.path}: the study changed during the run of {run.month}. Run it again from pull.")
    for files in needed:
        run.fetched(files, "pull")
    return pulled


def _carried(run: Run, pulled: Pulled) -> Pulled:
    """The readings travel apart, since they are large and only `clean` reads them."""
    readings, neighbours = run.store.carry("readings", (pulled.feed.readings, pulled.feed.neighbours))
    rest = run.store.carry("inputs", replace(pulled, feed=replace(pulled.feed, readings=[], neighbours=[])))
    return replace(rest, feed=replace(rest.feed, readings=readings, neighbours=neighbours))


def _conflation(run: Run) -> ConflationTables:
    return ConflationTables(_cached(run, "conflate"))


def _cached(run: Run, step: str) -> Path:
    folder = run.recall(step, Cached).folder
    if not fetch_entry(folder):
        raise InputError(f"{folder}: the {step} step's result was deleted during the run. Run it again from pull.")
    return folder


def _inputs_by_role(pulled: Pulled, *, hides_names: bool) -> dict[str, list[SourceFile]]:
    single = {"map": pulled.network.map_file, "overrides": pulled.network.overrides, "pairs": pulled.pairs_file}
    single |= {"corridors": pulled.corridors_file, "demand": pulled.demand_file}
    feed = pulled.feed
    if hides_names and len(feed.readings) > 1:
        # Each file may be named after a vehicle.
        own, others = ([replace(file, name="fixes") for file in files] for files in (feed.readings, feed.neighbours))
        feed = replace(feed, readings=own, neighbours=others)
    return {"links": feed.links, "readings": feed.readings, "neighbours": feed.neighbours} | {
        role: [file] for role, file in single.items() if file is not None
    }
