"""Work files whose arrays are mapped and not read, so that the processes of one machine share one copy of them."""

import io
import json
import mmap
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from ttp_pipeline.storage.locks import locked

_Value = TypeVar("_Value")
_ALIGNMENT = 64
_OWN_MODULES = ("ttp_pipeline.traffic.", "ttp_pipeline.solver.", "ttp_pipeline.network.shapes")
_ARRAY_MAKERS = {"_frombuffer", "_reconstruct", "scalar", "dtype", "ndarray"}


def save_mapped(path: Path, value: object) -> None:
    """Write a value made of arrays, plain data and the classes of `traffic` and `solver`. Nothing else loads again."""
    buffers: list[pickle.PickleBuffer] = []
    blocks = [memoryview(pickle.dumps(value, 5, buffer_callback=buffers.append)), *(each.raw() for each in buffers)]
    unfinished = path.with_suffix(".partial")
    with unfinished.open("wb") as stream:
        stream.write(json.dumps([block.nbytes for block in blocks]).encode() + b"\n")
        for block in blocks:
            stream.write(bytes(-stream.tell() % _ALIGNMENT))
            stream.write(block)
    unfinished.replace(path)


def load_mapped(path: Path) -> Any:
    """What `save_mapped` wrote. A change to one of its arrays is seen by no other process."""
    with path.open("rb") as stream:
        sizes, end, blocks = json.loads(stream.readline()), stream.tell(), []
        # Numba would compile each kernel again for arrays that are read-only.
        content = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY))
    for size in sizes:
        end += -end % _ALIGNMENT + size
        blocks.append(content[end - size : end])
    return _DataUnpickler(io.BytesIO(blocks[0]), buffers=blocks[1:]).load()


def shared_value(path: Path, build: Callable[[], _Value]) -> _Value:
    """The value at `path`. The first process to ask builds it, while the others wait."""
    with locked(path.with_suffix(".building")):
        if not path.exists():
            save_mapped(path, build())
    return cast(_Value, load_mapped(path))


class _DataUnpickler(pickle.Unpickler):
    """A work file may have come through a bucket, and must not be able to run whatever it names."""

    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] == "numpy" and name in _ARRAY_MAKERS:
            return super().find_class(module, name)
        if module.startswith(_OWN_MODULES) and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"a work file may not hold {module}.{name}")
