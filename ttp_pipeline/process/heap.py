"""A binary min-heap in two arrays, for the kernels. The caller keeps its size."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.process.compiled import inner_subroutine


@inner_subroutine
def push(keys: NDArray[Any], items: NDArray[np.integer], size: int, key: float, item: Any) -> int:
    """Add an item, and return the new size."""
    position = size
    while position > 0:
        parent = (position - 1) >> 1
        if keys[parent] <= key:
            break
        keys[position], items[position] = keys[parent], items[parent]
        position = parent
    keys[position], items[position] = key, item
    return size + 1


@inner_subroutine
def drop_first(keys: NDArray[Any], items: NDArray[np.integer], size: int) -> int:
    """Remove the item with the least key, and return the new size."""
    size -= 1
    key, item = keys[size], items[size]
    position, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if key <= keys[child]:
            break
        keys[position], items[position] = keys[child], items[child]
        position, child = child, 2 * child + 1
    keys[position], items[position] = key, item
    return size
