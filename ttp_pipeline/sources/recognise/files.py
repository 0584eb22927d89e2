"""Sort the user's files into a map, links and readings, and name their format."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.feeds import Format, format_named
from ttp_pipeline.sources.recognise.columns import SPEED_BAND, candidates, first_of_each, place_columns, time_columns
from ttp_pipeline.sources.recognise.fixes import holds_fixes
from ttp_pipeline.sources.recognise.samples import Sample, is_a, sample_tables
from ttp_pipeline.sources.tables.columns import locate, missing
from ttp_pipeline.study.traffic import FormatName

_MAP = re.compile(r"(?i).*\.(pbf|osm(\.(gz|bz2|xml))?)")
_NO_INPUT = re.compile(r"(?i)[.~].*|.*\.(toml|md|shx|dbf|prj|cpg)")
_SAMPLED_OF_ALIKE = 20


@dataclass
class Files:
    """Each sample stands for the files that have its header."""

    feed: Format
    maps: list[Path]
    pairs: Path | None = None
    places: Path | None = None
    links: Sample | None = None
    readings: Sample | None = None
    link_paths: list[Path] = field(default_factory=list)
    reading_paths: list[Path] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)


def sort_files(given: Sequence[Path]) -> Files:
    """A folder stands for the files in it."""
    paths = list(dict.fromkeys(path for each in given for path in _files_in(each.expanduser().absolute())))
    maps = [path for path in paths if _MAP.fullmatch(path.name)]
    groups, refusals = _grouped_by_header([path for path in paths if path not in maps])
    pairs = next((alike[0] for sample, alike in groups if sample.has("pair_id")), None)
    places = next((alike[0] for sample, alike in groups if _holds_places(sample)), None)
    groups = [(sample, alike) for sample, alike in groups if not (sample.has("pair_id") or _holds_places(sample))]
    if not groups:
        raise InputError(refusals[0] if refusals else f"{given[0]}: there is no table of links or readings here.")
    files = Files(_format_of([sample for sample, _ in groups]), maps, pairs, places, passed_over=refusals)
    for sample, alike in groups:
        is_links, is_readings = _holds_links(files.feed, sample), _holds_readings(files.feed, sample)
        # Readings may describe their links too, but a file of links alone is the better source.
        if is_links and (files.links is None or (files.links is files.readings and not is_readings)):
            files.links, files.link_paths = sample, alike
        if is_readings and (files.readings is None or files.feed.name != "generic"):
            files.readings = files.readings or sample
            files.reading_paths = files.reading_paths + alike
    unused = [(sample, alike) for sample, alike in groups if alike[0] not in (*files.link_paths, *files.reading_paths)]
    unused.sort(key=lambda group: (not time_columns(group[0]), -sum(path.stat().st_size for path in group[1])))
    if unused and files.readings is None and files.feed.name == "generic":
        files.readings, files.reading_paths = unused.pop(0)
    files.passed_over += [f"{alike[0]}: it looks like no more of the links or readings." for _, alike in unused]
    return files


def _files_in(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{path}: no such file.")
    if not path.is_dir():
        return [path]
    inside = (file for file in sorted(path.rglob("*")) if file.is_file())
    return [file for file in inside if not any(map(_NO_INPUT.fullmatch, file.relative_to(path).parts))]


def _grouped_by_header(paths: list[Path]) -> tuple[list[tuple[Sample, list[Path]]], list[str]]:
    """Largest group first. Of many files whose names differ only in their digits, the first speak for the rest."""
    by_name = defaultdict(list)
    for path in paths:
        by_name[re.sub(r"\d+", "", str(path))].append(path)
    groups: dict[object, tuple[Sample, list[Path]]] = {}
    refusals = []
    for alike in by_name.values():
        for batch in [alike] if len(alike) > _SAMPLED_OF_ALIKE else [[path] for path in alike]:
            try:
                for sample in sample_tables(next((each for each in batch if each.stat().st_size > 100), batch[0])):
                    key = frozenset(sample.header) if sample.has_header else len(sample.header)
                    groups.setdefault(key, (sample, []))[1].extend(batch)
            except InputError as error:
                refusals.append(str(error))
    return sorted(groups.values(), key=lambda group: -len(group[1])), refusals


def _format_of(samples: list[Sample]) -> Format:
    """The readings decide, since a publisher's list of links may come with readings that someone has reshaped."""
    timed = [sample for sample in samples if not sample.has_header or time_columns(sample)]
    for feed in map(format_named, get_args(FormatName)):
        own = [
            sample
            for sample in samples
            if any(sample.has(*headers) for headers in feed.signatures)
            or (feed.name == "pems" and _is_pems_day(sample))
        ]
        if any(_holds_readings(feed, sample) for sample in own) or (own and all(sample in own for sample in timed)):
            return feed
    return format_named("traces" if any(map(holds_fixes, samples)) else "generic")


def _is_pems_day(sample: Sample) -> bool:
    row = sample.header
    return len(row) >= 12 and is_a("timestamp", row[0]) and row[4] in ("N", "E", "S", "W") and row[5].isalpha()


def _holds_places(sample: Sample) -> bool:
    return sample.has("place_id", "lon", "lat") and not sample.has("pair_id") and not time_columns(sample)


def _holds_links(feed: Format, sample: Sample) -> bool:
    if feed.link_columns and not missing(feed.link_columns, locate(feed.link_columns, sample.header)):
        return True
    return feed.name in ("generic", "pems", "datex2") and bool(place_columns(sample))


def _holds_readings(feed: Format, sample: Sample) -> bool:
    if feed.name == "traces":
        return holds_fixes(sample)
    if feed.name == "generic":
        measures = candidates(sample, "speed") or candidates(sample, "travel_time") or first_of_each(sample, SPEED_BAND)
        return bool(time_columns(sample) and measures)
    lacking = {column.name for column in missing(feed.reading_columns, locate(feed.reading_columns, sample.header))}
    return lacking <= {"link_id"} or _is_pems_day(sample)
