"""What analysts can ask for beyond the stored tables."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from itertools import takewhile

from ttp_pipeline.resources import SQL_FOLDER
from ttp_pipeline.storage.database import literal, statement
from ttp_pipeline.warehouse.layout import SCHEMAS

_MACRO = re.compile(r"(--.*\n)+CREATE OR REPLACE MACRO \w+\((?P<parameters>[^)]*)\) AS(?P<table> TABLE)?")
_USE = re.compile(r"--.*|(?:FROM|JOIN) (\w+)|\b(\w+)\(")


@dataclass(frozen=True)
class Macro:
    """A file of `sql/macros`. Those whose names start with `ttp_` only serve the others."""

    name: str
    parameters: str
    comment: str
    is_table: bool
    definition: str


@cache
def derived_views() -> dict[str, str]:
    """The queries of the views that are computed from the stored tables."""
    analysts = {path.stem: statement(f"views/{path.stem}") for path in sorted((SQL_FOLDER / "views").glob("*.sql"))}
    return {
        "measured_weights": statement("weights/measured_weights"),
        "weights": statement("weights/weights"),
        **analysts,
    }


@cache
def macros() -> list[Macro]:
    """In order of name."""
    paths = sorted((SQL_FOLDER / "macros").glob("*.sql"))
    return [_macro(path.stem, statement(f"macros/{path.stem}")) for path in paths]


def opening_comment(query: str) -> str:
    """As one line."""
    lines = takewhile(lambda line: line.startswith("--"), query.splitlines())
    return " ".join(line.removeprefix("--").strip() for line in lines)


def macro_definitions() -> dict[str, list[str]]:
    """By name, the statements that create each macro and its comment."""
    return {
        macro.name: [
            f"{macro.definition}\n;",
            f"COMMENT ON MACRO {'TABLE ' * macro.is_table}{macro.name} IS {literal(macro.comment)};",
        ]
        for macro in macros()
    }


def creation_order(names: Iterable[str]) -> list[str]:
    """These tables, views and macros, each after all that it reads or calls."""
    uses: dict[str, list[str]] = {}
    waiting = list(names)
    for name in waiting:
        if name not in uses:
            uses[name] = _uses().get(name, [])
            waiting += uses[name]
    return list(TopologicalSorter(uses).static_order())


@cache
def _uses() -> dict[str, list[str]]:
    texts = derived_views() | {macro.name: macro.definition for macro in macros()}
    known = {*SCHEMAS, *texts}
    return {
        name: sorted({read or called for read, called in _USE.findall(text)} & known - {name})
        for name, text in texts.items()
    }


def _macro(name: str, definition: str) -> Macro:
    if not (parts := _MACRO.match(definition)):
        raise ValueError(f"sql/macros/{name}.sql must be a comment and then one CREATE OR REPLACE MACRO.")
    comment = opening_comment(definition).replace("@", "")
    return Macro(name, " ".join(parts["parameters"].split()), comment, bool(parts["table"]), definition)
