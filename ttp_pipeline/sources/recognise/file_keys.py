"""The keys that name the files of links and readings."""

import re
from pathlib import Path

from ttp_pipeline.sources.recognise.column_keys import is_wide, readings_id_column
from ttp_pipeline.sources.recognise.columns import sampled_months, time_columns
from ttp_pipeline.sources.recognise.draft import Draft
from ttp_pipeline.sources.recognise.file_patterns import (
    common_glob,
    dated_patterns,
    relative_name,
    with_link_ids,
    with_own_month,
)
from ttp_pipeline.sources.recognise.files import Files
from ttp_pipeline.sources.tables.columns import locate

_MOST_NAMES_LISTED = 6


def name_files(draft: Draft, files: Files, folder: Path, listed: set[str]) -> None:
    link_names, names = ([relative_name(p, folder) for p in paths] for paths in (files.link_paths, files.reading_paths))
    if link_names and not files.feed.links_in_readings:
        draft.set("traffic.links", _compact(link_names))
    elif not link_names and not files.feed.fetch_links:
        question = "No file says where the links are: by their ends, lines, points or OSM nodes. Which file does?"
        draft.ask(question, ("traffic.links", files.feed.default_links[0] if files.feed.default_links else "links.csv"))
    if (readings := files.readings) is None:
        example = (*files.feed.default_readings, "readings.csv")[0]
        draft.ask(
            "No file holds readings: times with speeds or travel times. Where are they?", ("traffic.readings", example)
        )
        return
    has_ids = "link_id" in locate(files.feed.reading_columns, readings.header) or readings_id_column(readings, listed)
    if (
        readings.has_header
        and not has_ids
        and not is_wide(readings, listed)
        and (by_id := with_link_ids(names, listed))
    ):
        draft.guess("traffic.readings", by_id[0], "the files' names hold the links' ids")
        return
    dated = dated_patterns(names)
    times = next(iter(time_columns(readings)), {})
    needs_date = len(times) == 1 and readings.holds(times["time"], "time_of_day")
    # Within a month, only the order that keeps the month the same is likely.
    if len(dated) == 2 and len(names) > 1:
        dated = [patterns for patterns in dated if len(_months_in(names, patterns)) == 1] or dated
    if len(dated) == 1 and (needs_date or len(names) > 1):
        draft.guess("traffic.readings", _compact(dated[0]), "the files' names hold their dates")
        draft.month = min(_months_in(names, dated[0]), default=None)
    elif needs_date and dated:
        answers = (("traffic.readings", _compact(patterns)) for patterns in dated)
        draft.ask("The rows have no date. Does the day or the month come first in the files' names?", *answers)
    elif len(names) == 1 and (monthly := with_own_month(names[0], sampled_months(readings))):
        draft.guess("traffic.readings", monthly[0], "the file's name holds its month, so other months' will be found")
        draft.month = monthly[1]
    else:
        draft.set("traffic.readings", _compact(names))
        if needs_date:
            draft.ask("The rows have a time of day but no date. Can the files be named by {year}, {month} and {day}?")


def _months_in(names: list[str], patterns: list[str]) -> set[str]:
    groups = {"year": r"(?P<year>\d{4})", "month": r"(?P<month>\d\d)", "day": r"\d\d"}
    regexes = [re.sub(r"\\\{(year|month|day)\\\}", lambda part: groups[part[1]], re.escape(each)) for each in patterns]
    matches = (re.fullmatch(regex, name) for regex in regexes for name in names)
    return {f"{match['year']}-{match['month']}" for match in matches if match}


def _compact(names: list[str]) -> str | list[str]:
    return names if 1 < len(names) <= _MOST_NAMES_LISTED else common_glob(names)
