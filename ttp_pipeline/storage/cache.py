"""Results kept under a hash of everything that they were made from."""

import ast
import errno
import hashlib
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

from ttp_pipeline.resources import PACKAGE_FOLDER, SQL_FOLDER
from ttp_pipeline.storage.bucket import mirror, objects
from ttp_pipeline.storage.locks import Timeout, locked
from ttp_pipeline.study.storage_path import bucket_original

_UNUSED_FOR_S = 90 * 86_400
_RENEW_AFTER_S = 30 * 86_400


def file_sha256(path: Path) -> str:
    """The hash of a file's content."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(*parts: object) -> str:
    """A short hash of values that JSON or `str` can spell."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:24]


@cache
def code_fingerprint(*folders: str) -> str:
    """A hash of the code that the package's named folders can run, so that an upgrade never reuses a stale result."""
    return fingerprint(library_versions(), [file_sha256(path) for path in source_files(*folders)])


@cache
def library_versions() -> dict[str, str]:
    """The installed version of every library that the package depends on."""
    versions = {}
    for requirement in requires("ttp-pipeline") or ():
        name = re.split(r"[^\w.-]", requirement)[0]
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


def source_files(*folders: str) -> list[Path]:
    """The folders' modules, all that those import from the package, and each folder of `sql/` that they name."""
    pending = []
    for folder in folders:
        if not (modules := list((PACKAGE_FOLDER / folder).rglob("*.py"))):
            raise FileNotFoundError(errno.ENOENT, "the package has no such folder of code", folder)
        pending += modules
    found: set[Path] = set()
    while pending:
        if (path := pending.pop()) in found or not path.is_file():
            continue
        found.add(path)
        if path.suffix == ".py":
            pending += _used_by(path)
    return sorted(found)


@cache
def _used_by(module: Path) -> list[Path]:
    source = module.read_text(encoding="utf-8")
    used = [path for folder, paths in _sql_files().items() if f'"{folder}/' in source for path in paths]
    package = module.parent.relative_to(PACKAGE_FOLDER.parent).parts
    for first, *others in _imported(_parsed_to_last_import(source), package):
        if first == PACKAGE_FOLDER.name:
            path = PACKAGE_FOLDER.joinpath(*others)
            used += [path.with_suffix(".py"), path / "__init__.py"]
    return used


def _parsed_to_last_import(source: str) -> ast.Module:
    """Every run pays for this, and parsing whole modules takes several times as long."""
    last = source.rfind("import")
    try:
        return ast.parse(source[: last + 1] + source[last + 1 :].partition("\n\n")[0])
    except SyntaxError:
        return ast.parse(source)


def _imported(node: ast.AST, package: tuple[str, ...]) -> Iterator[list[str]]:
    """The parts of each dotted name that is imported, at any depth. Some name a module's member, and no file."""
    if isinstance(node, ast.Import):
        yield from (alias.name.split(".") for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = [*package[: len(package) + 1 - node.level]] if node.level else []
        base += node.module.split(".") if node.module else []
        yield from (base, *([*base, alias.name] for alias in node.names))
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _imported(child, package)


@cache
def _sql_files() -> dict[str, list[Path]]:
    return {folder.name: list(folder.rglob("*.sql")) for folder in SQL_FOLDER.iterdir() if folder.is_dir()}


def cached_folder(shelf: Path, key: Sequence[object], build: Callable[[Path], object]) -> Path:
    """Return the folder under `shelf` for `key`, calling `build` on an empty one if it is not there yet.

    The folder appears whole or not at all. Of several processes that want it, one builds and the others wait. If the
    shelf stands for one in a bucket, the folder is looked for there before it is built, and is left there.
    """
    entry = shelf / fingerprint(*key)
    if not entry.is_dir():
        shelf.mkdir(parents=True, exist_ok=True)
        with locked(entry.with_suffix(".lock")):
            if not fetch_entry(entry):
                _build_whole(entry, build)
    os.utime(entry)
    if packed := mirror.packed_original(entry):
        # Only writing an object again changes its date, and the date is all that `prune` can see of its use.
        listed = objects.look_up(packed)
        if listed is None or time.time() - listed.modified.timestamp() > _RENEW_AFTER_S:
            mirror.share_folder(entry)
    return entry


def fetch_entry(entry: Path) -> bool:
    """Bring a folder that `cached_folder` gave on any machine to this one. False if it is gone."""
    return entry.is_dir() or mirror.fetch_folder(entry)


def prune(shelf: Path) -> None:
    """Remove what killed builds left behind, and entries that no run has used for 90 days."""
    for entry in sorted(shelf.glob("*/")):
        try:
            with locked(entry.with_suffix(".lock"), wait=False):
                if entry.suffix == ".partial" or time.time() - entry.stat().st_mtime > _UNUSED_FOR_S:
                    # Renamed first: a half-removed entry must not pass for a whole one.
                    shutil.rmtree(entry.rename(entry.with_suffix(".partial")))
        except (Timeout, OSError):
            continue
    if original := bucket_original(shelf):
        oldest = time.time() - _UNUSED_FOR_S - _RENEW_AFTER_S
        objects.delete(listed.path for listed in objects.listing(original / "") if listed.modified.timestamp() < oldest)


def _build_whole(entry: Path, build: Callable[[Path], object]) -> None:
    partial = entry.with_suffix(".partial")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir()
    try:
        build(partial)
        partial.rename(entry)
    except BaseException:
        shutil.rmtree(partial, ignore_errors=True)
        raise
