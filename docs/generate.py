"""Write the reference pages that come from the source. `make docs` runs this, and a test fails if they are stale."""

import ast
import dataclasses
import inspect
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, groupby, pairwise
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import ttp_pipeline
from ttp_pipeline.cli import app
from ttp_pipeline.study.model import StudySettings
from ttp_pipeline.warehouse.definitions import described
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
    calls = {each.name: f"`{each.name}({each.parameters})`: " for each in macros() if not each.name.startswith("ttp_")}
    for title, openings in (("Views", dict.fromkeys(derived_views(), "")), ("Table macros", calls)):
        yield f"## {title}"
        for name, opening in openings.items():
            comment, columns, *_ = described(name)
            yield f"### {name}\n\n{opening}{comment}"
            alike = groupby(columns, columns.__getitem__)
            yield _table(("Column", "Meaning"), [(_code_list(list(names)), meaning) for meaning, names in alike])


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
    public = {name: getattr(ttp_pipeline, name) for name in sorted(dir(ttp_pipeline), key=str.lower)}
    called = {name: thing for name, thing in public.items() if is_called(thing)}
    errors = {name: thing for name, thing in public.items() if inspect.isclass(thing) and issubclass(thing, Exception)}
    values = {name: thing for name, thing in public.items() if name not in called | errors}
    for title, things in (("Functions and classes", called), ("Values", values)):
        yield f"## {title}"
        for name, thing in things.items():
            yield f"### {name}"
            yield from _described(name, thing)
            # A study's keys have their own page.
            if name in values and name != "Study" and (types := field_types(thing)):
                meanings = _field_docstrings(thing)
                rows = [(f"`{field}`", _type_name(kind), meanings.get(field, "")) for field, kind in types.items()]
                yield _table(("Field", "Type", "Meaning"), rows)
            for key, member in members(thing).items():
                yield f"#### {name}.{key}"
                yield from _described(key, member)
    yield "## Errors"
    yield _table(
        ("Error", "Kind of", "Meaning"),
        [(f"`{name}`", f"`{error.__bases__[0].__name__}`", error.__doc__) for name, error in errors.items()],
    )


def is_called(thing: Any) -> bool:
    """Whether users call it, as against being handed one."""
    if not inspect.isclass(thing):
        return True
    return "__init__" in vars(thing) and not dataclasses.is_dataclass(thing) and not issubclass(thing, Exception)


def members(thing: Any) -> dict[str, Callable[..., Any]]:
    """A class's own public methods, and the functions behind its properties."""
    found = {key: getattr(thing, key) for key in vars(thing) if not key.startswith(("_", "model_"))}
    found = {key: member.fget if isinstance(member, property) else member for key, member in found.items()}
    return {key: member for key, member in found.items() if inspect.isfunction(member) or inspect.ismethod(member)}


def field_types(thing: Any) -> dict[str, Any]:
    """The fields of a model, a dataclass or a named tuple."""
    if fields := getattr(thing, "model_fields", None):
        return {name: field.annotation for name, field in fields.items()}
    return get_type_hints(thing) if inspect.isclass(thing) else {}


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


def _field_docstrings(kind: type) -> dict[str, str]:
    """The text under each field, which Python itself does not keep."""
    found = {}
    for base in (base for base in reversed(kind.__mro__) if base.__module__.startswith("ttp_pipeline")):
        (definition,) = ast.parse(inspect.getsource(base)).body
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


def _described(name: str, thing: Any) -> Iterator[str]:
    """How it is called, and then its docstring, with `Args:` as a table."""
    text, _, result = inspect.cleandoc(thing.__doc__).partition("\n\nReturns:\n")
    text, _, arguments = text.partition("\n\nArgs:\n")
    signature = inspect.signature(thing) if is_called(thing) else None
    if signature:
        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
        owner = getattr(ttp_pipeline, thing.__qualname__.partition(".")[0])
        call = name if isinstance(vars(owner).get(name), property) else f"{name}{inspect.Signature(bare)}"
        returned = None if inspect.isclass(thing) else get_type_hints(thing)["return"]
        # A context manager is annotated with the generator behind it.
        is_shown = returned not in (None, NoneType) and get_origin(returned) is not Iterator
        yield f"`{call}`" + (f" gives {_type_name(returned)}" if is_shown else "")
    yield text
    if listed := re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", arguments, re.MULTILINE):
        yield _table(("Parameter", "Meaning"), [(f"`{key}`", " ".join(meaning.split())) for key, meaning in listed])
    if result:
        yield f"Returns: {' '.join(result.split())}"


def _type_name(kind: Any) -> str:
    """Without the names of modules."""
    text = re.sub(r"\b[\w.]+\.(?=\w)", "", inspect.formatannotation(kind))
    return "`" + re.sub(r"ndarray\[.*dtype\[(\w+)\]\]", r"NDArray[\1]", text) + "`"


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
