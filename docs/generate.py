"""Write the reference pages that come from the source. `make docs` runs this, and a test fails if they are stale."""

import ast
import dataclasses
import inspect
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, get_args

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import ttp_pipeline
from ttp_pipeline.cli import app
from ttp_pipeline.storage.database import connect
from ttp_pipeline.study.model import StudySettings
from ttp_pipeline.warehouse.definitions import TableFiles, view_definitions
from ttp_pipeline.warehouse.derived import derived_views, macros
from ttp_pipeline.warehouse.layout import SCHEMAS

FOLDER = Path(__file__).parent / "reference"
_COLUMN_HEADER = ("Column", "Type", "Meaning")
_OPTION_HEADER = ("Option", "Meaning")
MARK = "<!-- docs/generate.py writes the rest of this page. -->"


def tables() -> Iterator[str]:
    rows = {
        name: [(f"`{column}`", schema.types[column], comment) for column, comment in schema.columns.items()]
        for name, schema in SCHEMAS.items()
    }
    shared = _repeated(rows)
    yield f"## Shared columns\n\n{_table(_COLUMN_HEADER, shared)}"
    yield "## Stored tables"
    for name, schema in SCHEMAS.items():
        yield f"### {name}\n\n{schema.comment} Key: {_code_list(['month', *schema.key])}."
        yield _table(_COLUMN_HEADER, [row for row in rows[name] if row not in shared])
        if others := [row[0] for row in rows[name] if row in shared and row[0].strip("`") not in schema.key]:
            yield f"Also {', '.join(others)}."
    yield "## Views"
    with connect() as connection:
        connection.execute(view_definitions(dict.fromkeys(SCHEMAS, TableFiles())))
        comments = dict(connection.sql("SELECT view_name, comment FROM duckdb_views()").fetchall())
        for name in derived_views():
            yield f"### {name}\n\n{comments[name]}\n\nColumns: {_code_list(connection.view(name).columns)}."
    yield "## Table macros"
    for macro in sorted(macros(), key=lambda macro: macro.name):
        if not macro.name.startswith("ttp_"):
            yield f"### {macro.name}\n\n`{macro.name}({macro.parameters})`: {macro.comment}"


def commands() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    rows = {
        name: [
            (_option(each), _option_help(each))
            for each in command.params
            if each.param_type_name == "option" and each.name != "warehouse"
        ]
        for name, command in group.commands.items()
    }
    shared = _repeated(rows)
    yield f"## Shared options\n\n{_table(_OPTION_HEADER, shared)}"
    for name, command in group.commands.items():
        arguments = [_argument(each) for each in command.params if each.param_type_name == "argument"]
        options = [row[0].split()[0].strip("`") for row in rows[name] if row in shared]
        usage = " ".join([f"ttp {name}", *arguments])
        yield f"## {name}\n\n`{usage}`: {' '.join(command.help.split())}"
        if own := [row for row in rows[name] if row not in shared]:
            yield _table(_OPTION_HEADER, own)
        if options:
            yield f"Shared: {_code_list(options)}."


def python() -> Iterator[str]:
    for name in sorted(ttp_pipeline.__all__, key=str.lower):
        thing = getattr(ttp_pipeline, name)
        is_called = inspect.isfunction(thing) or ("__init__" in vars(thing) and not dataclasses.is_dataclass(thing))
        yield f"## {name}"
        if is_called:
            yield f"`{_call(name, thing)}`"
        yield inspect.cleandoc(thing.__doc__)
        if name == "Study":  # Its keys have their own page.
            continue
        named = getattr(thing, "__dataclass_fields__", getattr(thing, "model_fields", ()))
        if fields := [field for field in named if not field.startswith("_")]:
            yield f"Fields: {_code_list(fields)}."
        members = vars(thing).items() if inspect.isclass(thing) else ()
        described = [
            f"- `{_call(key, member) if inspect.isfunction(member) else key}`: {' '.join(member.__doc__.split())}"
            for key, member in members
            if not key.startswith("_")
            and (inspect.isfunction(member) or isinstance(member, property))
            and member.__doc__
        ]
        if described:
            yield "\n".join(described)


def keys(section: type[BaseModel] = StudySettings, prefix: str = "") -> Iterator[str]:
    meanings, fields = _field_docstrings(section), section.model_fields
    inner = {
        name: field.annotation
        for name, field in fields.items()
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
    }
    rows = [
        (f"`{prefix}{name}`", meanings.get(name, ""), _default(fields[name])) for name in fields if name not in inner
    ]
    yield _table(("Key", "Meaning", "Default"), rows)
    for name, kind in inner.items():
        yield f"## {prefix}{name}"
        yield from keys(kind, f"{prefix}{name}.")


PAGES = {"keys.md": keys, "tables.md": tables, "commands.md": commands, "python.md": python}


def page_text(name: str) -> str:
    """The page's own introduction, then what the source says today."""
    introduction, _ = (FOLDER / name).read_text(encoding="utf-8").split(MARK)
    return "\n\n".join([introduction + MARK, *PAGES[name]()]) + "\n"


def _repeated(rows: Mapping[str, Sequence[tuple[str, ...]]]) -> list[tuple[str, ...]]:
    """The rows that several tables have, one for each name."""
    counts = Counter(chain(*rows.values())).most_common()
    return sorted({row[0]: row for row, count in reversed(counts) if count > 1}.values())


def _field_docstrings(section: type[BaseModel]) -> dict[str, str]:
    """The text under each field, which Python itself does not keep."""
    (definition,) = ast.parse(inspect.getsource(section)).body
    found = {}
    for statements in pairwise(getattr(definition, "body", ())):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "unset" if value in (None, (), {}) else f"`{json.dumps(value)}`"


def _call(name: str, function: Callable[..., Any]) -> str:
    listed = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in listed if each.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def _argument(argument: Any) -> str:
    shown = argument.metavar or argument.name.upper()
    return shown if argument.required or shown.startswith("[") else f"[{shown}]"


def _option(option: Any) -> str:
    if option.is_flag:
        return f"`{option.opts[0]}`"
    # Typer's older releases keep the choices in Click's type.
    choices = get_args(option.type_descriptor.annotation) if hasattr(option, "type_descriptor") else None
    return f"`{option.opts[0]} {option.metavar or '/'.join(choices or option.type.choices)}`"


def _option_help(option: Any) -> str:
    text = re.sub(r"\[default: (.*)\]", r"Default: \1.", option.help or "")
    if option.required:
        return f"{text} Required."
    return text if option.is_flag or option.default is None else f"{text} Default: `{option.default}`."


def _code_list(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(header: tuple[str, ...], rows: list[Any]) -> str:
    lines = (" | ".join(cell.replace("|", r"\|").replace("<", "&lt;").strip() for cell in row) for row in rows)
    return "\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *(f"| {line} |" for line in lines)])


if __name__ == "__main__":
    for page in PAGES:
        (FOLDER / page).write_text(page_text(page), encoding="utf-8")
