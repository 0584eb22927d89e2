"""A feed's links, and its readings for one month."""

import logging
from collections.abc import Iterable

from ttp_pipeline.errors import DownloadError, InputError, NotPublishedError
from ttp_pipeline.months import Month, names_a_month
from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.sources.archive.month import month_file
from ttp_pipeline.sources.archive.site_tables import links_are_collected, table_files
from ttp_pipeline.sources.archive.store import Archive
from ttp_pipeline.sources.download import AbsentError, Downloader, Request, open_downloader
from ttp_pipeline.sources.feeds import expand_pattern, feed_format, link_locations, reading_locations
from ttp_pipeline.sources.locations import pull_location
from ttp_pipeline.storage.files import FeedFiles, SourceFile
from ttp_pipeline.study import Study

logger = logging.getLogger(__name__)


def pull_links(study: Study) -> list[SourceFile]:
    """The files that describe the links."""
    with open_downloader(study) as downloader:
        return _links(study, downloader, None)


def pull_feed(study: Study, month: Month) -> FeedFiles:
    """The files for a month. Raises NotPublishedError if its readings are not there."""
    fetch_readings, patterns = feed_format(study).fetch_readings, reading_locations(study)
    with open_downloader(study) as downloader:
        if study.reads_archive:
            readings = [month_file(Archive(study), month)]
            return FeedFiles(_links(study, downloader, month), readings, [])
        links = _links(study, downloader, month)
        if fetch_readings and not patterns:
            return FeedFiles(links, fetch_readings(study, month), [])
        readings = _distinct(_readings(study, downloader, patterns, month, links))
        neighbours = _distinct([*readings, *_neighbours(study, downloader, patterns, month, links)])
    return FeedFiles(links, readings, neighbours[len(readings) :])


def _links(study: Study, downloader: Downloader, month: Month | None) -> list[SourceFile]:
    if links_are_collected(study):
        if versions := table_files(Archive(study), month):
            return versions
        if study.reads_archive:
            raise NotPublishedError(f"{study.archive}: no table of links has been collected yet. Run `ttp collect`.")
    fetch_links, locations = feed_format(study).fetch_links, link_locations(study)
    if fetch_links and not locations:
        return fetch_links(study)
    for location in locations:
        if names_a_month(location):
            raise InputError(f"{study.path}: `traffic.links` serves every month, so it cannot name a month.")
    try:
        return _distinct(file for location in locations for file in pull_location(study, downloader, location))
    except AbsentError as error:
        if feed_format(study).links_in_readings and not study.traffic.links:
            is_monthly = any(map(names_a_month, reading_locations(study)))
            raise (NotPublishedError if is_monthly else InputError)(f"{error} Check `traffic.readings`.") from None
        raise InputError(f"{error} Check `traffic.links`.") from None


def _readings(
    study: Study, downloader: Downloader, patterns: Iterable[str], month: Month, links: list[SourceFile]
) -> list[SourceFile]:
    files: list[SourceFile] = []
    for pattern in patterns:
        try:
            files += _pull_each(study, downloader, expand_pattern(study, pattern, month, links))
        except AbsentError as error:
            if names_a_month(pattern):
                raise NotPublishedError(f"{error} There are no readings for {month}, or not yet.") from None
            raise InputError(f"{error} Check `traffic.readings`.") from None
    return files


def _neighbours(
    study: Study, downloader: Downloader, patterns: Iterable[str], month: Month, links: list[SourceFile]
) -> list[SourceFile]:
    files: list[SourceFile] = []
    for other in _overlapping_months(study, month):
        for pattern in filter(names_a_month, patterns):
            nearest_day = other.days[-1 if other < month else 0]
            locations = expand_pattern(study, pattern, other, links, [nearest_day])
            try:
                files += _pull_each(study, downloader, locations, is_optional=True)
            except AbsentError:
                continue
            except (DownloadError, InputError) as error:
                logger.warning("%s Going on without %s, which may hold a few hours of %s.", error, other, month)
    return files


def _overlapping_months(study: Study, month: Month) -> list[Month]:
    """The other months whose files may hold instants of this one."""
    own_zone = feed_format(study).timezone
    if own_zone is None or study.traffic.time_marks == "end":
        # Such a feed's timestamps may carry any offset, or lie in the month after their reading.
        return [month.shifted(-1), month.shifted(1)]
    feed_zone = study.traffic.timezone or own_zone
    before = [month.shifted(-1)] if month.start(study.timezone) < month.start(feed_zone) else []
    return before + ([month.shifted(1)] if month.end(study.timezone) > month.end(feed_zone) else [])


def _pull_each(
    study: Study, downloader: Downloader, locations: list[str], *, is_optional: bool = False
) -> list[SourceFile]:
    """The files of one pattern, which may be an address for each link or day. Some may be absent, but not all."""
    files: list[SourceFile] = []
    absences: dict[str, AbsentError] = {}
    with progress_bar("Pulling readings", len(locations)) as advance:
        for location in locations:
            try:
                files += pull_location(study, downloader, location, is_optional=is_optional)
            except AbsentError as absence:
                absences[location] = absence
            advance(1)
    first_absence = next(iter(absences.values()), None)
    if not files:
        raise first_absence or InputError(f"{study.path}: `traffic.links` lists no link.")
    if absences and not is_optional:
        logger.warning("%d of %d files of readings are absent. %s", len(absences), len(locations), first_absence)
    for url in absences:
        downloader.do_without(Request(url))
    return files


def _distinct(files: Iterable[SourceFile]) -> list[SourceFile]:
    """A file that two patterns name is read once. Its name counts too, as that may be what tells its link."""
    first: dict[tuple[object, ...], SourceFile] = {}
    for file in files:
        first.setdefault((file.path.resolve(), file.name.rpartition("/")[2]), file)
    return list(first.values())
