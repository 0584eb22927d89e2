"""Files in a bucket: an object, a prefix or a glob. They are copied to the scratch disk, and found there."""

import glob
import re
from dataclasses import replace
from fnmatch import fnmatchcase

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.download import AbsentError
from ttp_pipeline.sources.locations.local import find_files
from ttp_pipeline.storage.bucket import mirror, objects
from ttp_pipeline.storage.bucket.objects import Listed
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study
from ttp_pipeline.study.storage_path import BucketPath, local_copy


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
