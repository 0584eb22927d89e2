"""Read a study file, or say in one message what is wrong with it."""

import codecs
import difflib
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ttp_pipeline.errors import InputError
from ttp_pipeline.study.model import Study, StudySettings
from ttp_pipeline.study.resources import ResourceSettings
from ttp_pipeline.study.storage_path import StoragePath, storage_path


def load_study(
    path: str | Path,
    *,
    warehouse: str | StoragePath | None = None,
    workers: int | None = None,
    memory_limit: str | None = None,
) -> Study:
    """Read and check a study file. Raises InputError, naming the file and the key, if it is wrong.

    Args:
        path: The study's TOML file.
        warehouse: Replaces its `warehouse`: a folder, relative to the current one, or `s3://bucket/prefix`.
        workers: Replaces its `resources.workers`, the number of processes that solve.
        memory_limit: Replaces its `resources.memory_limit`, a size such as `4GB`.

    Returns:
        The study, with its defaults filled in.
    """
    path = _absolute(path)
    try:
        settings = StudySettings.model_validate(_read_toml(path))
    except ValidationError as error:
        raise InputError(f"{path}: {_explain(error)}") from None
    overrides = {"workers": workers, "memory_limit": memory_limit}
    try:
        resources = ResourceSettings.model_validate(
            settings.resources.model_dump() | {key: value for key, value in overrides.items() if value is not None}
        )
    except ValidationError as error:
        raise InputError(_explain(error)) from None
    try:
        folder = storage_path(settings.warehouse, relative_to=path.parent) if warehouse is None else None
    except InputError as error:
        raise InputError(f"{path}: `warehouse`: {error}") from None
    folder = folder or storage_path(warehouse or "")
    if isinstance(folder, Path) and folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: the warehouse must be a folder, and this is a file.")
    return Study.model_validate(dict(settings) | {"path": path, "warehouse": folder, "resources": resources})


def study_keys(section: type[BaseModel] = StudySettings, prefix: str = "") -> Iterator[str]:
    """Every key that a study file may hold, dotted."""
    for name, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from study_keys(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


def _absolute(path: str | Path) -> Path:
    return Path(os.path.normpath(Path(path).expanduser().absolute()))


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the study file ({error.strerror}).") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8. Save the study file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        hint = " Write paths with / or in 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


def _explain(error: ValidationError) -> str:
    # A misspelt key also makes the right one missing; the misspelling is the cause.
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    return _explain_one(problems[0])


def _explain_one(problem: ErrorDetails) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        return f"unknown key `{key}`. Did you mean `{_nearest_key(key)}`?"
    if problem["type"] == "missing" and isinstance(problem["loc"][-1], str):
        return f"the key `{key}` is required."
    reason = "the list is too short" if problem["type"] == "missing" else problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "literal_error":
        reason += f", not {problem['input']!r}"
    return f"`{key}`: {reason.rstrip('.')}."


def _nearest_key(key: str) -> str:
    keys = [*study_keys(), *StudySettings.model_fields]
    leaf = key.rpartition(".")[2].lower()

    def likeness(known: str) -> float:
        # The last part counts most, which also finds a right key under the wrong section.
        whole = difflib.SequenceMatcher(None, key.lower(), known).ratio()
        return whole + 2 * difflib.SequenceMatcher(None, leaf, known.rpartition(".")[2]).ratio()

    return max(keys, key=likeness)
