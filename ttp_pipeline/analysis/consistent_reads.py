"""Read several tables of a month that may be published again at any moment."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ttp_pipeline.errors import TtpError
from ttp_pipeline.storage.database import Connection, execute
from ttp_pipeline.study.storage_path import StoragePath
from ttp_pipeline.traffic import Clock
from ttp_pipeline.warehouse.published import PublishedMonth
from ttp_pipeline.warehouse.views import open_results

_Result = TypeVar("_Result")
_TRIES = 4


def read_one_run(
    warehouse: str | StoragePath, month: str | None, read: Callable[[Connection, PublishedMonth], _Result]
) -> _Result:
    """Call `read` on the given month or else the latest, and again if a publication came between its queries."""
    for _ in range(_TRIES):
        published = PublishedMonth.read(warehouse, month)
        try:
            with open_results(warehouse, with_comments=False) as connection:
                result = read(connection, published)
        except Exception:  # Tables of two runs can disagree in any way.
            if _is_current(published):
                raise
        else:
            if _is_current(published):
                return result
    raise TtpError(f"{warehouse}: the month was published again during each of {_TRIES} tries to read it.")


def solved_columns(connection: Connection, month: str, clock: Clock) -> dict[tuple[int, str], NDArray[np.int64]]:
    """The rows of `instants` as columns of the month's times, by hour and split."""
    columns: dict[tuple[int, str], list[int]] = {}
    for hour, split, at_s in execute(connection, "live/instants", month=month).fetchall():
        columns.setdefault((hour, split), []).append(at_s)
    return {key: clock.columns(np.array(at_s, "datetime64[s]")) for key, at_s in sorted(columns.items())}


def _is_current(published: PublishedMonth) -> bool:
    return PublishedMonth.read(published.warehouse, published.month) == published
