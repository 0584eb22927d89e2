"""Traffic-tolerant paths: the k routes that together stay closest to the fastest one, day after day."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

# The stub lists the public names. Each is loaded on first use, so that `ttp --help` and DAG parsing do not pay for
# Numba or DuckDB.
_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_MODULE_OF = {name: module for module, name in re.findall(r"^from (\.\S+) import (\w+)", _STUB, re.MULTILINE)}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
