"""The files that a location of a study names: on disk, on the web or in a bucket."""

import difflib
import glob
import hashlib
import os
import re
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import unquote

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.download import AbsentError, Downloader, Request, is_url, open_downloader, redact
from ttp_pipeline.storage.bucket import mirror, objects
from ttp_pipeline.storage.bucket.objects import Listed
from ttp_pipeline.storage.cache import file_sha256
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study
from ttp_pipeline.study.storage_path import BucketPath, is_in_bucket, local_copy

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_EXTRAS = (*_SHAPEFILE_PARTS, ".sbn", ".sbx", ".qix", ".qmd")
# What desktops, editors and unfinished downloads leave beside the data.
_LITTER = re.compile(r"(?i)\..*|~\$.*|.*~|thumbs\.db|desktop\.ini|.*\.(part|partial|crdownload|tmp)")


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


def find_files(study: Study, location: str) -> list[SourceFile]:
    """The files that a location names, in order. A name that exists as it stands is not read as a glob."""
    path = _anchored(study, location)
    try:
        found = [path] if path.is_file() else _search(study, path)
        return [SourceFile(file, _name(study, location, file), _sha256(file)) for file in found]
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read ({error.strerror}).") from None


def describe_absence(study: Study, location: str) -> str:
    """Say that a location names no file, and which near miss there is."""
    path = _anchored(study, location)
    if path.is_dir():
        return f"{os.path.normpath(path)}: this folder holds no file."
    message = f"{os.path.normpath(path)}: {'no file matches' if '*' in location else 'no such file'}."
    # Other months' files are near in spelling, and are not what was meant.
    names = {entry.name.lower(): entry.name for entry in sorted(path.parent.glob("*"))}
    alike = [name for name in names if re.findall(r"\d+", name) == re.findall(r"\d+", path.name)]
    near = difflib.get_close_matches(path.name.lower(), alike, n=1, cutoff=0.85)
    return f"{message} Did you mean {names[near[0]]}?" if near else message


def _anchored(study: Study, location: str) -> Path:
    path = study.folder / os.path.expanduser(location)  # noqa: PTH111 (pathlib's raises on a file named ~old.csv)
    if "\\" in location and not path.exists():
        return study.folder / location.replace("\\", "/")
    return path


def _search(study: Study, path: Path) -> list[Path]:
    root = next(folder for folder in (path, *path.parents) if folder.is_dir())
    pattern = str(path.relative_to(root))
    # Brackets are more often part of a name, as in "export [1]", than a set of letters.
    names = _glob(root, pattern.replace("[", "[[]")) or _glob(root, pattern)
    names += [inner for name in names if (root / name).is_dir() for inner in _glob(root, f"{glob.escape(name)}/**")]
    files = {root / name for name in names if "__MACOSX" not in name}
    # A warehouse inside the searched folder holds results, not inputs.
    results = None if Path(os.path.normpath(root)).is_relative_to(study.local_folder) else study.local_folder
    return sorted(
        file
        for file in files
        if file.is_file()
        and not _LITTER.fullmatch(file.name)
        and not (file.suffix.lower() in _SHAPEFILE_EXTRAS and files & set(_spellings(file, ".shp")))
        and not (results and Path(os.path.normpath(file)).is_relative_to(results))
        and file != study.path
    )


def _glob(root: Path, pattern: str) -> list[str]:
    return glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207 (pathlib's enters hidden folders)


def _name(study: Study, location: str, file: Path) -> str:
    is_relative = not Path(location).is_absolute() and file.is_relative_to(study.folder)
    name = str(file.relative_to(study.folder) if is_relative else file)
    # A name from another system's code page is not text until its stray bytes are spelt out.
    return os.fsencode(name).decode(errors="backslashreplace")


def _sha256(file: Path) -> str:
    if file.suffix.lower() != ".shp":
        return file_sha256(file)
    parts = [part for suffix in _SHAPEFILE_PARTS for part in _spellings(file, suffix) if part.is_file()]
    return hashlib.sha256("".join(map(file_sha256, [file, *parts])).encode()).hexdigest()


def _spellings(file: Path, suffix: str) -> list[Path]:
    return [file.with_suffix(suffix), file.with_suffix(suffix.upper())]


def pull_objects(study: Study, location: str) -> list[SourceFile]:
    """The files at an s3:// address, in order. Raises AbsentError if there are none."""
    try:
        wanted = BucketPath.parse(location)
    except InputError as error:
        raise InputError(f"{study.path}: {error}") from None
    found = {local_copy(listed.path): listed for listed in _candidates(study, wanted)}
    objects.in_parallel(lambda path: mirror.fetch_file(path, found[path]), found)
    # The scratch disk may also hold copies of objects that have since been deleted.
    for shapefile in [path for path in found if path.suffix.lower() == ".shp"]:
        for part in set(shapefile.parent.glob(f"{glob.escape(shapefile.stem)}.???")) - found.keys():
            mirror.fetch_file(part)
    files = [file for file in find_files(study, str(local_copy(wanted))) if file.path in found] if found else []
    if not files:
        raise AbsentError(f"{wanted}: {'no object matches' if '*' in wanted.key else 'no such object'}.")
    return [replace(file, name=str(found[file.path].path)) for file in files]


def _candidates(study: Study, wanted: BucketPath) -> list[Listed]:
    """What the address names or holds, and the other parts of any shapefile."""
    fixed = re.split(r"[*?\[]", wanted.key)[0]
    is_shapefile = wanted.key.lower().endswith(".shp")
    named = objects.look_up(wanted) if wanted.key and fixed == wanted.key and not is_shapefile else None
    # Some stores show a prefix as an empty object.
    if named and named.size_bytes:
        return [named]
    listing = objects.listing(BucketPath(wanted.bucket, fixed[: len(wanted.key) - 3] if is_shapefile else fixed))
    # Such keys would lead out of the scratch folder, or onto another key's file.
    listing = [listed for listed in listing if not {"", ".", ".."} & set(listed.path.key.split("/"))]
    if isinstance(results := study.warehouse, BucketPath) and not wanted.is_under(results):
        listing = [listed for listed in listing if not listed.path.is_under(results)]
    prefixes = {listed.path.parent for listed in listing}
    listing = [listed for listed in listing if listed.path not in prefixes]
    pattern = wanted.key.split("/") if wanted.key else []
    keys = {listed.path.key for listed in listing if _matches(listed.path.key.split("/"), pattern)}
    shapefiles = {key[:-3] for key in keys if key.lower().endswith(".shp")}
    return [listed for listed in listing if listed.path.key in keys or listed.path.key[:-3] in shapefiles]


def _matches(parts: list[str], pattern: list[str]) -> bool:
    """Whether a key, or a prefix that it lies under, fits a glob. Brackets may be part of a name."""
    if not pattern or not parts:
        return not pattern
    if pattern[0] == "**":
        return _matches(parts, pattern[1:]) or _matches(parts[1:], pattern)
    fits = any(fnmatchcase(parts[0], spelling) for spelling in (pattern[0], pattern[0].replace("[", "[[]")))
    return fits and _matches(parts[1:], pattern[1:])
