"""One location of a study file, on disk, on the web or in a bucket."""

import re
from urllib.parse import unquote

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.download import AbsentError, Downloader, Request, is_url, open_downloader, redact
from ttp_pipeline.sources.locations.bucket import pull_objects
from ttp_pipeline.sources.locations.local import describe_absence, find_files
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study
from ttp_pipeline.study.storage_path import is_in_bucket


def pull_file(study: Study, location: str) -> SourceFile:
    """The one file at a path, glob or URL."""
    with open_downloader(study) as downloader:
        files = pull_location(study, downloader, location)
    if len(files) > 1:
        raise InputError(
            f"{study.path}: {location} must name one file, and it names {len(files)}, "
            f"such as {files[0].name} and {files[1].name}."
        )
    return files[0]


def pull_location(
    study: Study, downloader: Downloader, location: str, *, is_optional: bool = False
) -> list[SourceFile]:
    """The files at a location. Raises AbsentError if there are none."""
    if is_url(location):
        return [downloader.current_file(Request(location), retry_unreachable=not is_optional)]
    if is_in_bucket(location):
        return pull_objects(study, location)
    if location.lower().startswith("file:///"):
        location = unquote(location[len("file://") :])
    if re.match(r"[A-Za-z][\w+.-]+://", location) or "\0" in location:
        raise InputError(
            f"{study.path}: {redact(location)!r} is neither a path, an http(s) address nor s3://bucket/key."
        )
    files = find_files(study, location)
    if not files:
        raise AbsentError(describe_absence(study, location))
    return files
