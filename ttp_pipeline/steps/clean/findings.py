"""What the readings turned out to be, and whether that is a month to work with."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pydantic import TypeAdapter

from ttp_pipeline.errors import InputError, NotPublishedError
from ttp_pipeline.months import Month
from ttp_pipeline.steps.clean.batches import TableNote, doubts_of

_NO_DATE = "It has no date: name a `date` column, or put {year}, {month} and {day} in `traffic.readings`"
_OUTSIDE_THE_MONTH = ("other_month", "repeated_header")
# Every real feed has a few of these.
_USUAL_SHARES = {"impossibly_fast": 0.005, "impossibly_slow": 0.005}
_UNUSABLE = {
    "nonexistent_time": "have a time that the clocks skipped. If the feed keeps UTC, set `traffic.timezone`",
    "speed_without_length": "give a speed on a link that has neither a length nor a match",
    "detector_without_speed": "give a travel time and no speed for a link that is only a point. Name a column of "
    "speeds, or the links' lines as `geometry`, in `[traffic.columns]`",
}
_EMPTY = {
    "missing_value": "have a time or speed that is empty, zero, negative or in `traffic.missing_values`",
    "missing_link_id": "name no link",
    "unknown_link": "name a link that is not listed",
    "no_vehicles": "count no vehicles",
    "publisher_has_no_data": "say that nothing was measured",
    "other_month": "lie in another month",
}


@dataclass(frozen=True, kw_only=True)
class Findings:
    name: str
    tables: list[TableNote]
    outcomes: Counter[str]
    """Of the rows of the month's own files."""
    days: list[date]
    """The local days that have usable readings."""
    date_order: str | None
    first_day: date | None
    last_day: date | None
    has_offsets: bool
    has_local_times: bool
    has_repeated_hour: bool
    has_hours_from_one: bool
    """The hours are numbered 1 to 24, and are taken as starts."""
    unreadable_time: str | None
    timezones: list[str]
    intervals_minutes: list[int]
    listed_links: int
    known_links: int
    unknown_links: int
    listed_examples: list[str]
    unknown_examples: list[str]
    mixed_ids: list[str]
    """Those whose readings give several directions, while the links list one."""
    undirected_examples: list[str]
    """Links that share an id, and got its readings because these give no direction."""
    speed_unit_ratio: float | None
    """Speed times time over the links' length, if that is much the same for all links and is not 1."""

    def save(self, folder: Path) -> None:
        (folder / "findings.json").write_bytes(TypeAdapter(Findings).dump_json(self))

    @staticmethod
    def load(folder: Path) -> "Findings":
        """From the folder of a cleaned month."""
        return TypeAdapter(Findings).validate_json((folder / "findings.json").read_bytes())

    def doubts(self) -> list[str]:
        """A sentence for each sign that the files are misread, or that rows are lost."""
        faults = (f"{self.name}: {fault}" for fault in (*self.faults().values(), *self._row_doubts()))
        return [*faults, *self._unit_doubts()]

    def faults(self) -> dict[str, str]:
        """The outcomes that point to a misread file, each with what to look at."""
        malformed = next((f"{note.first_malformed!r}" for note in self.tables if note.first_malformed), "")
        examples = (f", such as {text!r} in `{name}`" for note in self.tables for name, text in note.unreadable.items())
        example = next(examples, "")
        explanations = {
            "malformed_row": f"do not have the header's number of cells, such as {malformed}",
            "unreadable_time": f"have a time that cannot be read, such as {self.unreadable_time!r}. "
            + (_NO_DATE if re.match(r"\d\d?:\d\d", self.unreadable_time or "") else "Write times as 2014-03-01 08:15"),
            "unreadable_value": f"have a travel time or speed that is not a number{example}",
            "unreadable_mark": f"have a mark for observed or imputed that cannot be read{example}. "
            "A score above 1 needs `traffic.min_confidence`",
            "impossibly_fast": "are faster than `traffic.max_speed_kph`. Check the units of times and lengths",
            "impossibly_slow": "take hours at less than walking pace. Check the units of times and lengths",
        }
        return {
            outcome: f"{self.outcomes[outcome]:,} of {self.outcomes.total():,} rows {explanation}."
            for outcome, explanation in explanations.items()
            if self.outcomes[outcome] > self.outcomes["kept"] * _USUAL_SHARES.get(outcome, 0)
        }

    def _unit_doubts(self) -> list[str]:
        """Signs that a column is read in the wrong unit."""
        doubts = doubts_of(self.tables)
        if self.speed_unit_ratio:
            doubts.append(
                f"{self.name}: speed times travel time is {self.speed_unit_ratio:.2f} times the length of most links, "
                "so it is not used to check them. Check the units of speeds, times and lengths."
            )
        return doubts

    def _row_doubts(self) -> Iterator[str]:
        if self.unknown_links:
            examples = ", ".join(map(repr, self.unknown_examples))
            yield f"readings of {self.unknown_links:,} links that are not listed are left out, such as {examples}."
        if (conflicts := self.outcomes["conflicting_repeat"]) and self.mixed_ids:
            yield (
                f"{len(self.mixed_ids):,} ids have readings in several directions, such as {self.mixed_ids[0][:60]!r}, "
                "and these are averaged. List each id once for each `direction` among the links."
            )
        elif conflicts:
            yield (
                f"{conflicts:,} rows differ from another of the same link and time, and are averaged with it. That "
                "suits lanes. If one id serves both directions, give links and readings a column `direction`."
            )
        if self.undirected_examples:
            yield (
                "the links list some ids in several directions, and readings that give none of these go to the first, "
                f"such as {self.undirected_examples[0][:60]!r}. Give the readings a column `direction`."
            )
        if self.has_hours_from_one:
            yield 'the hours run from 1 to 24. If 1 is the hour that ends at 01:00, set `traffic.time_marks = "end"`.'
        if self.has_repeated_hour:
            yield "times that happened twice carry no UTC offset, and count for the first of the two."
        for outcome in filter(self.outcomes.__getitem__, _UNUSABLE):
            yield f"{self.outcomes[outcome]:,} rows {_UNUSABLE[outcome]}."

    def refuse_unusable(self, month: Month) -> None:
        """Raise if nothing is left of the month, or if more rows look misread than were kept."""
        faults = self.faults()
        in_month = self.outcomes.total() - sum(self.outcomes[outcome] for outcome in _OUTSIDE_THE_MONTH)
        sound = sum(self.outcomes[outcome] for outcome in ("kept", "repeated", "conflicting_repeat"))
        # A row with no time may belong to any month, so it is weighed against them all.
        unplaced = self.outcomes["malformed_row"] + self.outcomes["unreadable_time"]
        misread = sum(self.outcomes[outcome] for outcome in faults) - unplaced
        if unplaced > self.outcomes.total() / 2 or misread > sound:
            raise InputError(f"{self.name}: {faults[max(faults, key=self.outcomes.__getitem__)]}")
        if sound:
            return
        if in_month == unplaced:
            held = f"Its rows run from {self.first_day} to {self.last_day}." if self.first_day else "It has no rows."
            raise NotPublishedError(f"{self.name}: no readings in {month}. {held}")
        if not self.known_links and self.unknown_links:
            raise InputError(
                f"{self.name}: none of its link ids, such as {self.unknown_examples}, is among the links', "
                f"such as {self.listed_examples}."
            )
        meanings = _UNUSABLE | _EMPTY
        counts = "; ".join(
            f"{count:,} {outcome}, which {meanings.get(outcome, 'cannot be used')}"
            for outcome, count in self.outcomes.most_common()
            if count
        )
        raise InputError(f"{self.name}: no usable readings in {month}. Its rows are: {counts}.")
