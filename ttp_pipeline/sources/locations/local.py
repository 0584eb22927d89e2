"""Files on disk: a path, a folder or a glob, relative to the study file."""

import difflib
import glob
import hashlib
import os
import re
from pathlib import Path

from ttp_pipeline.errors import InputError
from ttp_pipeline.storage.cache import file_sha256
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_EXTRAS = (*_SHAPEFILE_PARTS, ".sbn", ".sbx", ".qix", ".qmd")
# What desktops, editors and unfinished downloads leave beside the data.
_LITTER = re.compile(r"(?i)\..*|~\$.*|.*~|thumbs\.db|desktop\.ini|.*\.(part|partial|crdownload|tmp)")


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
