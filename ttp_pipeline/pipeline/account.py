"""What was understood of each kind of input. `ttp check` prints it all, and a run logs the warnings."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import shapely

from ttp_pipeline.months import Month
from ttp_pipeline.pipeline.inputs import CleanedLinks
from ttp_pipeline.sources.feeds import feed_format
from ttp_pipeline.steps.clean import Findings, TableNote, doubts_of
from ttp_pipeline.steps.clean.fixes import FixFindings
from ttp_pipeline.steps.slice import Coverage
from ttp_pipeline.storage.database import connect, execute, view_tables
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.quality import read_quality
from ttp_pipeline.storage.step_tables import (
    ConflationTables,
    EstimateTables,
    ReadingTables,
    SliceTables,
    StepTables,
    read_table,
)
from ttp_pipeline.study import Study
from ttp_pipeline.study.solve import SPLITS

_USUAL_KPH = (8, 140)
_NIGHT_HOURS = (22, 23, 0, 1, 2, 3, 4)
_CLEAR_PEAK = 1.1
# Metres a second read as km/h give 0.28.
_LEAST_SHARE_OF_LIMIT = 0.4
_NO_FAULT = ("kept", "repeated", "superseded", "repeated_header", "not_main_line")
_MATCHING_DOUBTS = {
    "off_road": (0.3, "have no road of the map near them. Does the map cover the fleet's area?"),
    "no_route": (0.1, "follow no likely route from the fix before. The map may lack roads, or be of another year."),
    "too_fast": (0.1, "are reached at over twice the speed limits. Check the times and the map."),
}


@dataclass(frozen=True)
class Account:
    title: str
    facts: list[tuple[str, str]]
    new_doubts: list[str] = field(default_factory=list)
    step_doubts: list[str] = field(default_factory=list)
    """Those that the step logs itself."""

    @property
    def doubts(self) -> list[str]:
        return [*self.step_doubts, *self.new_doubts]

    def __str__(self) -> str:
        lines = [*self.facts, *(("warning", doubt) for doubt in self.doubts)]
        return "\n".join([self.title, *(f"  {label:<10} {_printable(text)}" for label, text in lines)])


def links(cleaned: CleanedLinks) -> Account:
    """The links."""
    outcomes = _outcomes(cleaned.tables, "links")
    rows = read_table(cleaned.tables.links, "problem", "length_m", "geometry")
    placed, with_length = rows["problem"].null_count, len(rows) - rows["length_m"].null_count
    lines = [
        *_tables(cleaned.notes),
        ("rows", _counts(outcomes)),
        ("links", f"{len(rows):,} listed, {placed:,} with a place, {with_length:,} with a length"),
    ]
    if len(drawn := rows["geometry"].drop_null()):
        west, south, east, north = shapely.total_bounds(shapely.from_wkb(drawn.to_pylist()))
        lines.append(("extent", f"longitude {west:.4f} to {east:.4f}, latitude {south:.4f} to {north:.4f}"))
    faulty = {outcome: count for outcome, count in outcomes.items() if outcome not in _NO_FAULT}
    doubts = [f"rows that give no usable link: {_counts(faulty)}."] if faulty else []
    if "conflicting_duplicates" in faulty:
        doubts.append("some ids are listed in two places. If those are a road's directions, add a column `direction`.")
    return Account("Links", lines, doubts, doubts_of(cleaned.notes))


def readings(study: Study, month: Month, links_file: Path, cleaned: ReadingTables) -> Account:
    """The readings, from the clean step's folder."""
    findings = Findings.load(cleaned.folder)
    traffic = _facts(study, "check/traffic", links_file, cleaned.hour_profiles)
    clocks = ["as their UTC offsets say"] * findings.has_offsets
    clocks += [f"with no offset, taken as {', '.join(findings.timezones)}"] * findings.has_local_times
    clocks += [findings.date_order.replace("_", " ")] if findings.date_order else []
    clocks += ["marking the end of each interval"] * (study.traffic.time_marks == "end")
    silent = findings.listed_links - findings.known_links
    lines = [
        *_tables(findings.tables),
        ("units", feed_format(study).units),
        ("times", "; ".join(clocks) or "none readable"),
        ("zone", f"hours and days are local to {study.timezone}"),
        ("interval", " or ".join(f"{minutes} minutes" for minutes in findings.intervals_minutes) or "unclear, so 15"),
        ("days", f"{len(findings.days)} of {len(month.days)}: {_ranges(day.day for day in findings.days)}"),
        ("links", f"{findings.known_links:,} known, {findings.unknown_links:,} unknown, {silent:,} listed but absent"),
        ("rows", _counts(findings.outcomes)),
    ]
    if traffic["typical_kph"] is not None:
        lines.append(
            ("traffic", "typically {typical_kph:.0f} km/h, slowest at {slowest_hour:02d}:00".format_map(traffic))
        )
    doubts = [*_calendar_doubts(study, month, findings, traffic["hours"]), *_traffic_doubts(traffic)]
    title = f"Readings of {month}, in the {study.traffic.format} format"
    return Account(title, lines, doubts if findings.days else [], findings.doubts())


def network(study: Study, map_file: SourceFile, cleaned: ReadingTables, conflation: ConflationTables) -> Account:
    """The conflation, and how the readings compare with the speed limits of their roads."""
    outcomes, doubts = _outcomes(conflation, "conflate"), []
    if outcomes.get("kept", 0) < 0.9 * sum(outcomes.values()):
        doubts.append("over a tenth of the links match no road. `ttp conflate` gives each one's reason.")
    tables = cleaned.hour_profiles, conflation.link_edges, conflation.edges
    if (share := _facts(study, "check/against_limits", *tables)["share_of_limit"] or 1) < _LEAST_SHARE_OF_LIMIT:
        doubts.append(
            f"even in its fastest hour, the typical link runs at {share:.0%} of its speed limit. Check the units: "
            "speeds in metres a second are `speed_mps` in `[traffic.columns]`."
        )
    return Account("Map", [("file", map_file.name), ("links", _counts(outcomes))], doubts)


def fixes(study: Study, month: Month, found: FixFindings) -> Account:
    """A fleet's fixes. It names no vehicle and no place."""
    clocks = [*found.clocks, *([found.date_order.replace("_", " ")] if found.date_order else [])]
    lines = [
        *_tables(found.tables),
        ("times", "; ".join(clocks) or "none readable"),
        ("zone", f"hours and days are local to {study.timezone}"),
        ("days", f"{len(found.days)} of {len(month.days)}: {_ranges(day.day for day in found.days)}"),
        ("rows", _counts(found.outcomes)),
    ]
    if found.trips:
        lines += [
            ("trips", f"{found.trips:,} of {found.vehicles:,} vehicles, a fix every {found.median_step_s:.0f} s"),
            ("stands", f"{found.depots:,} depots and {found.ranks:,} ranks, whose waits are not traffic"),
        ]
    doubts = [*found.doubts(), *_day_doubts(study, month, found.days)] if found.trips else []
    return Account(f"Fixes of {month}, in the traces format", lines, doubts)


def matched_fixes(map_file: SourceFile, estimated: EstimateTables) -> Account:
    """How a fleet's trips fit the map."""
    outcomes = _outcomes(estimated, "trace_matching")
    lines = [("file", map_file.name), ("fixes", _counts(outcomes))]
    doubts = [
        f"{outcomes[outcome] / sum(outcomes.values()):.0%} of the trips' fixes {cause}"
        for outcome, (share, cause) in _MATCHING_DOUBTS.items()
        if outcomes.get(outcome, 0) > share * sum(outcomes.values())
    ]
    if not _outcomes(estimated, "journey_check"):
        doubts.append("held-back vehicles made too few direct journeys to check the times against.")
    return Account("Map", lines, doubts)


def coverage(seen: Coverage) -> Account:
    """What the gate saw."""
    lines = [
        ("links", f"{seen.measured_links:,} of {seen.matched_links:,} matched ones have readings on the training days"),
        ("observed", f"{seen.observed_share:.0%} of their times"),
    ]
    return Account("Gate: passed", lines)


def pairs(pairs_file: SourceFile | None, solvable: int, sliced: SliceTables) -> Account:
    """The pairs, from the slice step's folder."""
    outcomes = _outcomes(sliced, "pairs")
    lines = [("file", pairs_file.name if pairs_file else "none, so they are random"), ("rows", _counts(outcomes))]
    skipped = sum(count for outcome, count in outcomes.items() if outcome not in _NO_FAULT)
    doubts = [f"{skipped:,} would be skipped and {solvable:,} solved."] if skipped else []
    return Account("Pairs", lines, step_doubts=doubts)


def _outcomes(tables: StepTables, step: str) -> dict[str, int]:
    return dict(read_quality(tables.quality).get(step, {}))


def _facts(study: Study, query: str, *tables: Path) -> dict[str, Any]:
    with connect(study) as connection:
        view_tables(connection, *tables)
        facts: dict[str, Any] = execute(connection, query).to_arrow_table().to_pylist()[0]
    return facts


def _day_doubts(study: Study, month: Month, days: Iterable[date]) -> Iterator[str]:
    for split in SPLITS:
        if absent := set(study.dates(month, split)) - set(days):
            yield f"`solve.{split}_days` with no readings: {_ranges(day.day for day in absent)}."


def _calendar_doubts(study: Study, month: Month, findings: Findings, hours: list[int]) -> Iterator[str]:
    yield from _day_doubts(study, month, findings.days)
    if unobserved := set(study.solve.hours) - set(hours):
        yield f"`solve.hours` in which nothing is observed: {_ranges(unobserved)}."


def _traffic_doubts(traffic: Mapping[str, Any]) -> Iterator[str]:
    if traffic["typical_kph"] is not None and not _USUAL_KPH[0] <= traffic["typical_kph"] <= _USUAL_KPH[1]:
        yield f"{traffic['typical_kph']:.1f} km/h is an odd typical speed. Check the units of times and lengths."
    if traffic["slowest_hour"] in _NIGHT_HOURS and traffic["peak_slowdown"] > _CLEAR_PEAK:
        yield "traffic is slowest at night. Check `timezone` and `traffic.timezone`."
    if traffic["stuck_links"]:
        yield f"{traffic['stuck_links']:,} links report one and the same time all month."


def _tables(notes: list[TableNote]) -> Iterator[tuple[str, str]]:
    """Tables that were understood alike are told once."""
    alike: dict[tuple[str, str], list[str]] = {}
    for note in notes:
        columns = ", ".join(ours if ours == theirs else f"{ours} = {theirs!r}" for ours, theirs in note.headers.items())
        alike.setdefault((note.description, columns), []).append(note.name)
    for (description, columns), names in alike.items():
        yield "file", names[0] + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")
        yield "spelling", description
        yield "columns", columns


def _counts(outcomes: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {outcome}" for outcome, count in Counter(outcomes).most_common() if count) or "none"


def _ranges(numbers: Iterable[int]) -> str:
    runs = [[number for _, number in run] for _, run in groupby(enumerate(sorted(numbers)), lambda at: at[1] - at[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs) or "none"


def _printable(text: str) -> str:
    """A member's name must not send control codes to the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
